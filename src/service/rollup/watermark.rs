//! Tells a silent turbine from one whose records wait in a backlog.
//!
//! The watermark is a time by which all that was in the input has reached the roll-up. To advance it, the
//! roll-up notes where the input ends, waits until the forecasters of all processes have committed that
//! far, and then until it has itself read all that they wrote.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use chrono::{DateTime, Utc};

use crate::service::kafka::Offsets;

/// A forecaster that is stuck holds up the farms for no longer than this.
const LONGEST_WAIT_WITHOUT_PROGRESS: Duration = Duration::from_secs(60);
/// After this long without progress, it is worth asking whether only transaction markers are left.
const LOOK_CLOSER_AFTER: Duration = Duration::from_millis(500);

/// Answers how far each step of the pipeline has come.
pub(super) trait Progress {
    fn input_ends(&self) -> Result<Offsets>;

    /// Returns how far the forecasters have committed in these partitions of the input.
    fn forecasters(&self, partitions: &[i32]) -> Result<Offsets>;

    /// Tells whether the input holds a record in `partition` from `start` up to `end`.
    fn has_records(&self, partition: i32, start: i64, end: i64) -> Result<bool>;

    /// Returns the ends of the roll-up's own partitions of the reports.
    fn report_ends(&self) -> Result<Offsets>;

    /// Returns how far the roll-up has read the reports.
    fn roll_up(&self) -> Offsets;
}

#[derive(Default)]
pub(super) struct Watermark {
    passed: Option<DateTime<Utc>>,
    next: Option<Candidate>,
}

/// A time that will be the watermark once the pipeline has caught up with it.
struct Candidate {
    time: DateTime<Utc>,
    awaited: Awaited,
    last_progress: DateTime<Utc>,
}

enum Awaited {
    Forecasters(BTreeMap<i32, Lag>),
    RollUp(Offsets),
}

#[derive(Clone, Copy, PartialEq)]
struct Lag {
    position: i64,
    end: i64,
}

impl Watermark {
    pub(super) fn time(&self) -> Option<DateTime<Utc>> {
        self.passed
    }

    pub(super) fn is_advancing(&self) -> bool {
        self.next.is_some()
    }

    /// Goes on with an advance that has begun, or begins one if it `is_wanted`.
    pub(super) fn advance(&mut self, is_wanted: bool, now: DateTime<Utc>, progress: &impl Progress) {
        if let Err(error) = self.try_to_advance(is_wanted, now, progress) {
            // An outage is not a stuck forecaster, so the wait starts afresh. The reporter tells of it.
            tracing::debug!("the watermark waits: {error:#}");
        }
    }

    fn try_to_advance(
        &mut self,
        is_wanted: bool,
        now: DateTime<Utc>,
        progress: &impl Progress,
    ) -> Result<()> {
        let mut candidate = match self.next.take() {
            Some(candidate) => candidate,
            None if is_wanted => Candidate::at(now, progress.input_ends()?),
            None => return Ok(()),
        };
        candidate.follow_forecasters(now, progress)?;
        let read = progress.roll_up();
        match &candidate.awaited {
            Awaited::RollUp(ends) if ends.iter().all(|(partition, end)| read.get(partition) >= Some(end)) => {
                self.passed = Some(candidate.time);
            }
            _ => self.next = Some(candidate),
        }
        Ok(())
    }
}

impl Candidate {
    fn at(time: DateTime<Utc>, input_ends: Offsets) -> Self {
        let lags = input_ends.into_iter().map(|(partition, end)| (partition, Lag { position: 0, end }));
        Self { time, awaited: Awaited::Forecasters(lags.collect()), last_progress: time }
    }

    fn follow_forecasters(&mut self, now: DateTime<Utc>, progress: &impl Progress) -> Result<()> {
        let Awaited::Forecasters(lags) = &mut self.awaited else { return Ok(()) };
        let before = lags.clone();
        let partitions: Vec<i32> = lags.keys().copied().collect();
        let positions = progress.forecasters(&partitions)?;
        let looks_closer = now > self.last_progress + LOOK_CLOSER_AFTER;
        for (partition, Lag { position, end }) in lags.iter_mut() {
            *position = positions.get(partition).copied().unwrap_or(0).max(*position);
            if looks_closer && position < end && !progress.has_records(*partition, *position, *end)? {
                *position = *end;
            }
        }
        lags.retain(|_, lag| lag.position < lag.end);

        if *lags != before {
            self.last_progress = now;
        } else if now > self.last_progress + LONGEST_WAIT_WITHOUT_PROGRESS {
            tracing::warn!(
                "input partitions {:?} make no progress; the farms go on without them",
                lags.keys()
            );
            lags.clear();
        }
        if lags.is_empty() {
            self.awaited = Awaited::RollUp(progress.report_ends()?);
        }
        Ok(())
    }
}
