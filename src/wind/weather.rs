//! Weather runs: what a weather model expected of one site's wind, and when that became known.

use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};

use super::direction::Direction;
use super::ids::SourceId;
use super::speed::Speed;

/// No step of a run lies further after its issue time. Global models reach 16 days.
pub(crate) const LONGEST_REACH: TimeDelta = TimeDelta::days(17);

/// What a run expects at one instant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct WeatherStep {
    pub valid: DateTime<Utc>,
    pub speed: Speed,
    pub direction: Option<Direction>,
}

/// One forecast of one weather model for one site.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Run {
    /// When the run became available, which is hours after the time that its model started from.
    pub issued: DateTime<Utc>,
    pub source: Option<SourceId>,
    /// The height above the ground that its speeds are for.
    pub height_m: Option<f32>,
    /// They are in time order, and no two are for the same instant.
    steps: Vec<WeatherStep>,
}

impl Run {
    /// The `steps` may come in any order. Of two for the same instant, the later in the list counts.
    pub(crate) fn new(
        issued: DateTime<Utc>,
        source: Option<SourceId>,
        height_m: Option<f32>,
        mut steps: Vec<WeatherStep>,
    ) -> Self {
        // The sort is stable, and the first of each group of equals is kept.
        steps.reverse();
        steps.sort_by_key(|step| step.valid);
        steps.dedup_by_key(|step| step.valid);
        Self { issued, source, height_m, steps }
    }

    /// Returns its steps in time order.
    pub(crate) fn steps(&self) -> &[WeatherStep] {
        &self.steps
    }

    /// Tells it from the other runs of its site, and orders them from the oldest to the newest.
    fn identity(&self) -> (DateTime<Utc>, Option<&SourceId>) {
        (self.issued, self.source.as_ref())
    }

    /// Returns this run with the steps that have come `again` in place of its own.
    fn corrected_by(&self, again: &Self) -> Self {
        let steps = [self.steps(), again.steps()].concat();
        Self::new(self.issued, self.source.clone(), again.height_m.or(self.height_m), steps)
    }
}

/// The runs of one site, oldest first. A clone shares the runs themselves.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Runs(Vec<Arc<Run>>);

impl Runs {
    /// Returns the runs of a site that has none.
    pub(crate) fn none() -> &'static Self {
        static NONE: Runs = Runs(Vec::new());
        &NONE
    }

    /// Steps that come again for the same source and issue time replace the earlier ones, and the other
    /// steps of that run stay.
    pub(crate) fn add(&mut self, run: impl Into<Arc<Run>>) {
        let run = run.into();
        match self.place_of(&run) {
            Ok(known) => self.0[known] = Arc::new(self.0[known].corrected_by(&run)),
            Err(place) => self.0.insert(place, run),
        }
    }

    /// Returns the run that `run` would correct if it were added.
    pub(crate) fn earlier_copy_of(&self, run: &Run) -> Option<&Run> {
        self.place_of(run).ok().map(|known| &*self.0[known])
    }

    fn place_of(&self, run: &Run) -> Result<usize, usize> {
        self.0.binary_search_by(|known| known.identity().cmp(&run.identity()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &Arc<Run>> + ExactSizeIterator {
        self.0.iter()
    }

    /// Returns the runs that were issued by `time`, oldest first. Every use of weather goes through this,
    /// so that no forecast sees a run from its future.
    pub(crate) fn issued_by(&self, time: DateTime<Utc>) -> &[Arc<Run>] {
        &self.0[..self.0.partition_point(|run| run.issued <= time)]
    }
}

impl FromIterator<Run> for Runs {
    fn from_iter<I: IntoIterator<Item = Run>>(runs: I) -> Self {
        let mut all = Self::default();
        for run in runs {
            all.add(run);
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(hour: i64) -> DateTime<Utc> {
        DateTime::UNIX_EPOCH + TimeDelta::days(20_000) + TimeDelta::hours(hour)
    }

    fn run(issued: i64, source: &str, speeds_by_hour: &[(i64, f64)]) -> Run {
        let step = |(hour, mps): &(i64, f64)| WeatherStep {
            valid: at(*hour),
            speed: Speed::clamped(*mps),
            direction: None,
        };
        Run::new(at(issued), source.parse().ok(), None, speeds_by_hour.iter().map(step).collect())
    }

    #[test]
    fn steps_that_come_again_replace_their_own_run_s_and_leave_the_rest() {
        let runs = Runs::from_iter([
            run(0, "icon", &[(2, 5.0), (1, 9.0), (1, 4.0)]),
            run(0, "gfs", &[(2, 7.0)]),
            run(0, "icon", &[(2, 6.0), (3, 8.0)]),
        ]);
        let expected = [run(0, "gfs", &[(2, 7.0)]), run(0, "icon", &[(1, 4.0), (2, 6.0), (3, 8.0)])];
        assert!(runs.iter().map(Arc::as_ref).eq(&expected));
    }

    #[test]
    fn a_run_is_known_from_the_instant_of_its_issue() {
        let runs = Runs::from_iter([run(6, "", &[(7, 5.0)]), run(0, "", &[(7, 4.0)])]);
        assert_eq!(runs.issued_by(at(6) - TimeDelta::milliseconds(1)).len(), 1);
        assert_eq!(runs.issued_by(at(6)).last().unwrap().issued, at(6));
    }
}
