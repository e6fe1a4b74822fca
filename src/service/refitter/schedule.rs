//! Decides which models are worth a refit now, so that no attempt is repeated in vain.

use std::collections::HashMap;
use std::time::Duration;

use chrono::{DateTime, Utc};

use crate::config::RefitSettings;
use crate::engine::RefitStatus;
use crate::forecast::ModelKey;

const RETRY_FAILED_AFTER: Duration = Duration::from_secs(60);

/// It changes whenever the history does.
pub(super) type Fingerprint = u64;

/// The last attempt for a model that is still due.
#[derive(Clone, Copy)]
enum Attempt {
    TooLittle { history: Fingerprint, rows: usize },
    Failed(DateTime<Utc>),
}

pub(super) struct Schedule {
    settings: RefitSettings,
    attempts: HashMap<ModelKey, Attempt>,
}

impl Schedule {
    pub(super) fn new(settings: RefitSettings) -> Self {
        Self { settings, attempts: HashMap::new() }
    }

    pub(super) fn is_due(
        &self,
        key: &ModelKey,
        status: RefitStatus,
        history: Fingerprint,
        now: DateTime<Utc>,
    ) -> bool {
        let needs_refit = match status {
            RefitStatus::Lacking => true,
            RefitStatus::CheckedAt(at) => at + self.settings.every <= now,
            RefitStatus::Pinned => false,
        };
        let is_worth_trying = match self.attempts.get(key) {
            None => true,
            Some(Attempt::TooLittle { history: before, .. }) => *before != history,
            Some(Attempt::Failed(at)) => *at + RETRY_FAILED_AFTER.min(self.settings.every) <= now,
        };
        needs_refit && is_worth_trying
    }

    /// Tells from the number of a model's `rows` whether they are worth reading, which costs far more
    /// than counting them.
    pub(super) fn is_worth_reading(&mut self, key: &ModelKey, rows: usize, history: Fingerprint) -> bool {
        let last_attempt = self.attempts.get(key);
        let is_unchanged =
            matches!(last_attempt, Some(Attempt::TooLittle { rows: before, .. }) if *before == rows);
        let may_be_enough = rows >= self.settings.min_records && !is_unchanged;
        if !may_be_enough {
            self.note_too_little(key, rows, history);
        }
        may_be_enough
    }

    pub(super) fn note_too_little(&mut self, key: &ModelKey, rows: usize, history: Fingerprint) {
        self.attempts.insert(key.clone(), Attempt::TooLittle { history, rows });
    }

    pub(super) fn note_failure(&mut self, key: &ModelKey, now: DateTime<Utc>) {
        self.attempts.insert(key.clone(), Attempt::Failed(now));
    }

    pub(super) fn note_success(&mut self, key: &ModelKey) {
        self.attempts.remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wind::{STEPS_PER_DAY, Slot};

    fn schedule() -> Schedule {
        let min_records = 14 * STEPS_PER_DAY as usize;
        Schedule::new(RefitSettings { every: Duration::from_hours(24), window_steps: 100_000, min_records })
    }

    fn key() -> ModelKey {
        ModelKey::Turbine("a".parse().unwrap())
    }

    #[test]
    fn a_new_turbine_is_first_fitted_after_two_weeks_and_then_daily() {
        let mut schedule = schedule();
        let mut status = RefitStatus::Lacking;
        let mut refit_days = Vec::new();
        for step in 0..18 * STEPS_PER_DAY {
            let now = (Slot::at("2015-03-01T00:00:00Z") + step).start();
            // The archiver writes once an hour.
            let rows = (step / 6 * 6) as usize;
            let history = rows as Fingerprint;
            if schedule.is_due(&key(), status, history, now)
                && schedule.is_worth_reading(&key(), rows, history)
            {
                schedule.note_success(&key());
                status = RefitStatus::CheckedAt(now);
                refit_days.push(f64::from(step) / f64::from(STEPS_PER_DAY));
            }
        }
        assert_eq!(refit_days, [14.0, 15.0, 16.0, 17.0]);
    }

    #[test]
    fn unusable_rows_are_read_again_only_when_there_are_more_of_them() {
        let mut schedule = schedule();
        let now = Slot::at("2015-03-01T00:00:00Z").start();
        schedule.note_too_little(&key(), 5000, 1);
        assert!(!schedule.is_due(&key(), RefitStatus::Lacking, 1, now));
        assert!(schedule.is_due(&key(), RefitStatus::Lacking, 2, now));
        assert!(!schedule.is_worth_reading(&key(), 5000, 2));
        assert!(schedule.is_worth_reading(&key(), 5001, 3));
    }

    #[test]
    fn a_failure_is_tried_again_after_a_minute_and_a_pinned_model_never() {
        let mut schedule = schedule();
        let now = Slot::at("2015-03-01T00:00:00Z").start();
        schedule.note_failure(&key(), now);
        assert!(!schedule.is_due(&key(), RefitStatus::Lacking, 1, now + Duration::from_secs(59)));
        assert!(schedule.is_due(&key(), RefitStatus::Lacking, 1, now + Duration::from_secs(60)));
        assert!(!schedule.is_due(&key(), RefitStatus::Pinned, 1, now + Duration::from_hours(1000)));
    }
}
