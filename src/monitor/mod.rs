//! What the service shows of itself: metrics, health and pages.

pub(crate) mod pages;

mod board;
mod farms;
mod health;
mod http;
mod metrics;
mod skill;
mod throttle;

pub(crate) use health::Loop;
pub(crate) use http::serve;
pub(crate) use metrics::{KeyProblem, RecordOutcome};
pub(crate) use throttle::Throttle;

use chrono::{DateTime, Utc};

use crate::config::Settings;
use crate::formats::messages::{Health, MetricsMessage, ModelFigures, RecordCounts};
use board::Board;
use farms::FarmBoard;
use health::Status;
use metrics::Metrics;
use skill::Skill;

pub(crate) struct Monitor {
    pub board: Board,
    pub farms: FarmBoard,
    pub metrics: Metrics,
    pub skill: Skill,
    pub status: Status,
}

impl Monitor {
    pub(crate) fn new(settings: &Settings) -> prometheus::Result<Self> {
        let (skill, status) = (Skill::new(&settings.outlook), Status::new(settings.unhealthy_after));
        Ok(Self {
            board: Board::new(settings.input.stale_after),
            farms: FarmBoard::new(&settings.outlook),
            metrics: Metrics::new()?,
            skill,
            status,
        })
    }

    fn to_text(&self) -> prometheus::Result<String> {
        self.metrics.stale_turbines.set(self.board.stale(Utc::now()).len() as i64);
        prometheus::TextEncoder::new()
            .encode_to_string(&[self.metrics.gather(), self.skill.gather()?, self.farms.gather()?].concat())
    }

    /// The figures of `/metrics`, `/healthz` and `/readyz`, for the metrics topic.
    pub(crate) fn message(&self, instance: &str, now: DateTime<Utc>) -> MetricsMessage {
        let Self { board, metrics, skill, status, .. } = self;
        let stale = board.stale(now);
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
            stale_turbines: stale.len() as u64,
            stale_turbine_ids: stale.into_iter().take(100).collect(),
        };
        let records = RecordCounts {
            by_outcome: metrics::by_label(&metrics.records),
            rejected_by_reason: metrics::by_label(&metrics.rejections),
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
