//! All that is remembered of one farm.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::aggregate::{Accumulator, FarmAggregate};
use super::report::{Report, Reports};
use super::turbine::FarmTurbine;
use crate::forecast::fleet::Roster;
use crate::forecast::inputs::turbine::WARM_UP_STEPS;
use crate::wind::{STEPS_PER_DAY, Slot, TurbineId};

/// How many steps of its past a farm remembers.
pub(crate) const RECENT_STEPS: usize = STEPS_PER_DAY as usize;

/// A farm's recent past, which each closed step moves on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FarmState {
    slot: Slot,
    turbines: BTreeMap<TurbineId, FarmTurbine>,
    /// The last day, oldest first, up to `slot`.
    recent: VecDeque<Option<FarmAggregate>>,
}

impl FarmState {
    /// Returns the latest step that is closed.
    pub(crate) fn slot(&self) -> Slot {
        self.slot
    }

    /// Counts the turbines that it knows.
    pub(crate) fn turbines(&self) -> usize {
        self.turbines.len()
    }

    /// Moves on to `slot`, which is later than any before. Turbines without a report are silent.
    pub(crate) fn advance(&mut self, slot: Slot, reports: &Reports, roster: &Roster) {
        let mut sums = Accumulator::default();
        for (id, report) in reports {
            sums.add(self.observe(id, report), report);
        }
        self.turbines.retain(|id, turbine| is_remembered(turbine, slot) || roster.listed.contains_key(id));

        let missing = ((slot - self.slot).max(1) as usize - 1).min(RECENT_STEPS);
        self.recent.extend(std::iter::repeat_n(None, missing));
        self.recent.push_back(sums.aggregate());
        self.recent.drain(..self.recent.len().saturating_sub(RECENT_STEPS));
        self.slot = slot;
    }

    /// A report that came after its step still shows that the turbine is there. This tells whether
    /// the report was news.
    pub(crate) fn note_late(&mut self, id: &TurbineId, report: &Report) -> bool {
        let is_news = self.turbines.get(id).is_none_or(|turbine| turbine.slot < report.slot);
        if is_news {
            self.observe(id, report);
        }
        is_news
    }

    /// Forgets turbines that the settings have moved elsewhere.
    pub(crate) fn keep_only(&mut self, belongs: impl Fn(&TurbineId) -> bool) {
        self.turbines.retain(|id, _| belongs(id));
    }

    /// Returns the turbines that the step of `slot` should hear from, besides the listed ones.
    pub(super) fn expected_at(&self, slot: Slot) -> impl Iterator<Item = &TurbineId> {
        self.turbines.iter().filter(move |(_, turbine)| is_remembered(turbine, slot)).map(|(id, _)| id)
    }

    pub(in crate::forecast) fn known_turbines(&self) -> &BTreeMap<TurbineId, FarmTurbine> {
        &self.turbines
    }

    /// Returns one item for each step of the last day, oldest first.
    pub(in crate::forecast) fn recent(
        &self,
    ) -> impl DoubleEndedIterator<Item = Option<FarmAggregate>> + Clone {
        self.recent.iter().copied()
    }

    fn observe(&mut self, id: &TurbineId, report: &Report) -> &FarmTurbine {
        let turbine = self.turbines.entry(id.clone()).or_insert_with(|| FarmTurbine::new(report.slot));
        turbine.observe(report);
        turbine
    }
}

/// An unlisted turbine is taken to be gone when a warm-up would no longer find it.
fn is_remembered(turbine: &FarmTurbine, now: Slot) -> bool {
    now - turbine.slot <= WARM_UP_STEPS
}

/// Builds a farm's state from the history, one turbine at a time.
pub(crate) struct WarmUp {
    first: Slot,
    turbines: BTreeMap<TurbineId, FarmTurbine>,
    recent: [Accumulator; RECENT_STEPS],
}

impl WarmUp {
    /// Starts the state of a farm whose `first` step is still to come.
    pub(crate) fn before(first: Slot) -> Self {
        Self { first, turbines: BTreeMap::new(), recent: [Accumulator::default(); _] }
    }

    /// Turbines must come in the order of their ids, and their reports in time order.
    pub(crate) fn add(&mut self, id: &TurbineId, reports: impl IntoIterator<Item = Report>) {
        let mut known = None;
        for report in reports.into_iter().filter(|report| report.slot < self.first) {
            let turbine = known.get_or_insert_with(|| FarmTurbine::new(report.slot));
            turbine.observe(&report);

            let steps_ago = (self.first - report.slot) as usize;
            if let Some(step) = RECENT_STEPS.checked_sub(steps_ago) {
                self.recent[step].add(turbine, &report);
            }
        }
        if let Some(turbine) = known {
            self.turbines.insert(id.clone(), turbine);
        }
    }

    pub(crate) fn finish(self) -> FarmState {
        FarmState {
            slot: self.first - 1,
            turbines: self.turbines,
            recent: self.recent.iter().map(Accumulator::aggregate).collect(),
        }
    }
}
