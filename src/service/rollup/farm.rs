//! One farm in the roll-up, and when its oldest step is due.

use std::time::Duration;

use chrono::{DateTime, Utc};
use hashbrown::HashMap;

use super::arrival::Arrival;
use super::unanswered::Unanswered;
use super::uncommitted::Uncommitted;
use crate::codec::stored::SavedFarm;
use crate::evaluate::{EnergyScorer, LiveScorer};
use crate::forecast::{FarmState, Report, Roster, WindowBuffer};
use crate::wind::{STEPS_PER_DAY, Slot, TurbineId};

/// A new farm whose turbines are neither listed nor in the history waits this long to see who they are.
const ROLL_CALL: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Due {
    Now,
    /// It is due once the watermark has passed this time, so that a backlog is never taken for silence.
    AtWatermark(DateTime<Utc>),
}

#[derive(Default)]
pub(super) struct Farm {
    pub state: Option<FarmState>,
    pub is_unsaved: bool,
    /// Whether its own model has been looked for. Until then it publishes nothing.
    pub has_model: bool,
    has_no_history: bool,
    pub waiting: WindowBuffer<Arrival>,
    pub unanswered: Unanswered,
    /// These turbines have records here, and their models have not been looked for.
    pub lacking_models: Vec<TurbineId>,
    pub publishing: Publishing,
}

/// What a publisher keeps for one farm: its live scorers, and the work that is not committed yet. None of
/// it is saved, so after a restart scoring starts again.
#[derive(Default)]
pub(super) struct Publishing {
    pub energy_scorer: EnergyScorer,
    pub turbine_scorers: HashMap<TurbineId, LiveScorer>,
    /// This is `None` if the farm has no part in the open transaction.
    pub uncommitted: Option<Box<Uncommitted>>,
}

impl Farm {
    pub(super) fn restored(saved: SavedFarm) -> Self {
        let unanswered = Unanswered::after(saved.answered.into_owned());
        Self { state: Some(saved.state.into_owned()), unanswered, ..Self::default() }
    }

    pub(super) fn receive(&mut self, turbine: TurbineId, report: Report, arrival: Arrival) {
        match &mut self.state {
            Some(state) if report.slot <= state.slot() => {
                self.is_unsaved |= state.note_late(&turbine, &report)
            }
            _ => self.waiting.add(turbine, report, arrival),
        }
    }

    /// Takes the state that the history gives, unless there must first be a roll call.
    pub(super) fn start_from(&mut self, state: FarmState, roster: &Roster) {
        if roster.is_open && state.turbines() == 0 && !self.has_no_history {
            self.has_no_history = true;
        } else {
            self.state = Some(state);
        }
    }

    /// Returns the oldest open step. With none, it is where the records that wait outside any step are.
    pub(super) fn next_slot(&self) -> Option<Slot> {
        self.waiting.steps().next().map(|(slot, _)| slot).or_else(|| self.unanswered.first_slot())
    }

    /// Returns the offset of the oldest message that a new owner would have to read again.
    pub(super) fn oldest_offset(&self) -> Option<i64> {
        let arrivals = self.waiting.steps().map(|(_, step)| step.mark).chain(self.unanswered.arrivals());
        arrivals.map(|arrival| arrival.offset).min()
    }

    /// Returns `None` if no step waits, or only one that a later step must bear out.
    pub(super) fn due(&self, roster: &Roster, grace: Duration, now: DateTime<Utc>) -> Option<Due> {
        let (slot, step) = self.waiting.steps().next()?;
        let arrived = step.mark.at;
        let state = self.state.as_ref();
        if roster.is_open && state.is_none() {
            let roll_call = if self.has_no_history { grace.min(ROLL_CALL) } else { Duration::ZERO };
            return Some(Due::AtWatermark(arrived + roll_call));
        }
        if self.waiting.is_complete(slot, state, roster) {
            // A turbine that is new to the farm may be in a partition that lags.
            let may_gain_turbines = roster.is_open && now < arrived + grace;
            return Some(if may_gain_turbines { Due::AtWatermark(arrived) } else { Due::Now });
        }

        let expected = roster.listed.len().max(state.map_or(0, FarmState::turbines));
        if 2 * step.reports.len() > expected {
            return Some(Due::AtWatermark(arrived + grace));
        }
        // One turbine's wrong stamp or fast clock must not make all the others late.
        let is_leap = state.is_some_and(|state| slot - state.slot() > STEPS_PER_DAY);
        if is_leap && self.waiting.steps().nth(1).is_none() {
            return None;
        }
        Some(Due::AtWatermark(arrived.max((slot + 1).start()) + grace))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::WarmUp;
    use crate::wind::{Following, Limits, Reading, Slot};

    const GRACE: Duration = Duration::from_mins(2);

    fn noon() -> Slot {
        Slot::at("2015-03-01T12:00:00Z")
    }

    /// Reports come as the interval of noon ends.
    fn due(is_open: bool, is_new: bool, reports: &[(&str, i32)]) -> Option<i64> {
        let now = (noon() + 1).start();
        let listed = ["a", "b", "c"].map(|id| (id.parse().unwrap(), None)).into();
        let roster = Roster { listed, is_open };
        let mut farm = Farm::default();
        // An open farm without history takes its state only at the second time, after its roll call.
        for _ in 0..if is_new { 1 } else { 2 } {
            farm.start_from(WarmUp::before(noon()).finish(), &roster);
        }
        for (turbine, steps) in reports {
            let reading = Reading::of_speed(noon() + *steps, 8.0);
            let report =
                Report::of_past([reading], Limits::new(3.0, 22.0, 25.0).unwrap(), None, Following::Off)
                    .next()
                    .unwrap();
            farm.receive(turbine.parse().unwrap(), report, Arrival { offset: 0, at: now });
        }
        farm.due(&roster, GRACE, now).map(|due| match due {
            Due::Now => -1,
            Due::AtWatermark(time) => (time - now).num_seconds(),
        })
    }

    #[test]
    fn a_step_waits_for_those_that_may_still_report_it() {
        let all = [("a", 0), ("b", 0), ("c", 0)];
        assert_eq!(due(false, true, &all), Some(-1));
        assert_eq!(due(false, false, &[("a", 0), ("b", 0), ("c", 300)]), Some(-1));
        assert_eq!(due(false, false, &all[..2]), Some(120));
        assert_eq!(due(true, false, &all), Some(0));
        assert_eq!(due(true, true, &all), Some(10));
        assert_eq!(due(false, false, &[("a", -1)]), None);
    }

    #[test]
    fn a_lone_report_days_ahead_waits_for_a_second() {
        assert_eq!(due(false, false, &[("a", 1440)]), None);
        assert_eq!(due(false, false, &[("a", 1440), ("a", 1441)]), Some(864_000 + 120));
        assert_eq!(due(false, false, &[("a", 1440), ("b", 1440)]), Some(120));
    }

    #[test]
    fn a_lone_report_from_the_future_waits_for_its_time() {
        assert_eq!(due(false, false, &[("a", 6)]), Some(3600 + 120));
        assert_eq!(due(false, false, &[("a", 6), ("b", 6)]), Some(120));
    }
}
