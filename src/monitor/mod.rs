//! What the service shows of itself: metrics, health and pages.

pub(crate) mod pages;

mod board;
mod farms;
mod health;
mod http;
mod metrics;
mod skill;
mod snapshot;
mod throttle;
mod turbines;

pub(crate) use board::Entry;
pub(crate) use health::Loop;
pub(crate) use http::serve;
pub(crate) use metrics::{KeyProblem, RecordOutcome};
pub(crate) use throttle::Throttle;

use std::sync::Arc;

use chrono::{DateTime, Utc};

use crate::config::Settings;
use crate::engine::Forecaster;
use crate::forecast::Fleet;
use crate::formats::messages::{Health, MetricsMessage, ModelFigures, RecordCounts};
use board::{Board, Row, Situation};
use farms::FarmBoard;
use health::Status;
use metrics::Metrics;
use skill::Skill;
use snapshot::Snapshot;

pub(crate) struct Monitor {
    pub board: Board,
    pub farms: FarmBoard,
    pub metrics: Metrics,
    pub skill: Skill,
    pub status: Status,
    engine: Arc<Forecaster>,
    fleet: Fleet,
    max_turbine_series: usize,
}

fn silent(rows: &[Row]) -> impl Iterator<Item = &Row> {
    rows.iter().filter(|row| row.situation == Situation::Silent)
}

impl Monitor {
    pub(crate) fn new(settings: &Settings, engine: Arc<Forecaster>) -> prometheus::Result<Self> {
        Ok(Self {
            board: Board::new(settings.input.stale_after),
            farms: FarmBoard::new(&settings.outlook),
            metrics: Metrics::new(settings)?,
            skill: Skill::new(&settings.outlook),
            status: Status::new(settings.unhealthy_after),
            engine,
            fleet: settings.fleet.clone(),
            max_turbine_series: settings.max_turbine_series,
        })
    }

    /// The forecaster has lost its partitions, and another process may report on them at any moment.
    pub(crate) fn stop_serving(&self) {
        self.status.set_serving(false);
        self.metrics.partitions.set(0);
        self.board.clear();
    }

    fn to_text(&self, now: DateTime<Utc>) -> prometheus::Result<String> {
        let (rows, snapshot) = (self.board.rows(now), Snapshot::default());
        self.metrics.stale_turbines.set(silent(&rows).count() as i64);
        self.metrics.ready.set(self.status.why_not_ready().is_empty().into());
        self.metrics.healthy.set(self.status.why_unhealthy().is_empty().into());
        self.skill.gather(&snapshot);
        self.farms.gather(&snapshot);
        self.gather_turbines(&snapshot, &rows, now);
        let families = Vec::from_iter(self.metrics.gather().into_iter().chain(snapshot.families()));
        prometheus::TextEncoder::new().encode_to_string(&families)
    }

    /// The figures of `/metrics`, `/healthz` and `/readyz`, for the metrics topic.
    pub(crate) fn message(&self, instance: &str, now: DateTime<Utc>) -> MetricsMessage {
        let Self { board, metrics, skill, status, .. } = self;
        let rows = board.rows(now);
        let (unhealthy, unready) = (status.why_unhealthy(), status.why_not_ready());
        let health = Health {
            healthy: unhealthy.is_empty(),
            ready: unready.is_empty(),
            problems: [unhealthy, unready].concat(),
            uptime_seconds: status.uptime().as_secs(),
            partitions: metrics.partitions.get() as u64,
            lag_records: metrics.lag.get() as u64,
            archive_failing: metrics.archive_failing.get() > 0,
            corrupt_objects: metrics::by_label(&metrics.corrupt).values().sum(),
            stale_turbines: silent(&rows).count() as u64,
            stale_turbine_ids: silent(&rows).take(100).map(|row| row.turbine.clone()).collect(),
        };
        let records = RecordCounts {
            by_outcome: metrics::by_label(&metrics.records),
            rejected_by_reason: metrics::by_label(&metrics.rejections)
                .into_iter()
                .filter(|(_, count)| *count > 0)
                .collect(),
            key_problems: metrics::by_label(&metrics.key_problems),
            archived: metrics.archived.get(),
        };
        let models = ModelFigures {
            turbines_by_source: metrics::by_label(&metrics.turbines),
            refits_by_outcome: metrics::by_label(&metrics.refits),
            oldest_age_seconds: metrics.oldest_model_age.get() as u64,
        };
        MetricsMessage::new(instance, now, health, records, models, skill.figures())
    }
}
