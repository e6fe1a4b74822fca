//! What the service shows of itself: metrics, health and the latest forecasts.

mod farms;
mod health;
mod latest;
mod metrics;
mod skill;
mod snapshot;
mod throttle;
mod turbines;

pub(crate) use health::Loop;
pub(crate) use latest::{Entry, Row, Situation};
pub(crate) use metrics::{KeyProblem, RecordOutcome};
pub(crate) use throttle::Throttle;

use std::sync::Arc;

use chrono::{DateTime, Utc};

use crate::codec::messages::{Health, MetricsMessage, ModelFigures, RecordCounts};
use crate::config::Settings;
use crate::engine::Forecaster;
use crate::forecast::Fleet;
use farms::LatestEnergy;
use health::Status;
use latest::LatestForecasts;
use metrics::Metrics;
use skill::Skill;
use snapshot::Snapshot;

pub(crate) struct Telemetry {
    pub board: LatestForecasts,
    pub farms: LatestEnergy,
    pub metrics: Metrics,
    pub skill: Skill,
    pub status: Status,
    pub engine: Arc<Forecaster>,
    pub fleet: Fleet,
    max_turbine_series: usize,
}

fn silent(rows: &[Row]) -> impl Iterator<Item = &Row> {
    rows.iter().filter(|row| row.situation == Situation::Silent)
}

impl Telemetry {
    pub(crate) fn new(settings: &Settings, engine: Arc<Forecaster>) -> prometheus::Result<Self> {
        Ok(Self {
            board: LatestForecasts::new(settings.input.stale_after),
            farms: LatestEnergy::new(&settings.forecast_spec),
            metrics: Metrics::new(settings)?,
            skill: Skill::new(&settings.forecast_spec),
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

    pub(crate) fn to_text(&self, now: DateTime<Utc>) -> prometheus::Result<String> {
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
