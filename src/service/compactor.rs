//! The compactor, which merges the small files of the history and the weather, and deletes
//! the months past their retention.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;

use super::control::{Notify, Ownership, Phase, Shutdown, rest_after};
use crate::store::Store;
use crate::telemetry::{HistoryWork, Telemetry, Throttle};
use crate::wind::Slot;

/// Files that another process or an import has written are noticed this soon.
const LOOK_EVERY: Duration = Duration::from_secs(5);

pub(super) struct CompactorLoop {
    pub store: Arc<Store>,
    pub ownership: Arc<Ownership>,
    pub history_changed: Notify,
    pub shutdown: Shutdown,
    pub telemetry: Arc<Telemetry>,
    pub retention_steps: Option<i32>,
}

impl CompactorLoop {
    pub(super) fn run(self) -> Result<()> {
        let failure_log = Throttle::default();
        let mut tidy_fingerprint = None;
        while !self.shutdown.is_requested() {
            // One process is enough, though more would do no harm.
            let is_in_charge = self.ownership.positions().contains_key(&0);
            let outcome = if is_in_charge { self.turn(&mut tidy_fingerprint) } else { Ok(Duration::ZERO) };
            self.telemetry.health.set_failing(HistoryWork::Compaction, outcome.is_err());
            let rest = outcome.unwrap_or_else(|error| {
                self.telemetry.metrics.compactions.with_label_values(&["failed"]).inc();
                if let Some(unlogged) = failure_log.admit() {
                    tracing::error!(unlogged, "cannot compact the history: {error:#}");
                }
                LOOK_EVERY
            });
            if !self.shutdown.comes_within(rest) {
                self.history_changed.take_within(LOOK_EVERY);
            }
        }
        Ok(())
    }

    /// `tidy_fingerprint` is that of the files when they last needed no work. Returns how long to rest.
    fn turn(&self, tidy_fingerprint: &mut Option<u64>) -> Result<Duration> {
        let compaction = &self.store.compaction;
        let started = Instant::now();
        let fingerprint = compaction.fingerprint()?;
        let rest = rest_after(started.elapsed());
        if *tidy_fingerprint == Some(fingerprint) {
            return Ok(rest);
        }

        if let Some(steps) = self.retention_steps {
            let expired = compaction.expire(Slot::containing(Utc::now()) - steps)?;
            if expired > 0 {
                tracing::info!("deleted {expired} files that were past storage.retention");
            }
        }
        for files in compaction.due()? {
            if self.shutdown.is_requested() {
                return Ok(rest);
            }
            let _phase = Phase::begin("compaction");
            compaction.merge(&files)?;
            self.telemetry.metrics.compactions.with_label_values(&["done"]).inc();
        }
        *tidy_fingerprint = Some(fingerprint);
        Ok(rest)
    }
}
