//! Puts a farm's steps together from reports that arrive in order for each turbine, and in any
//! order between turbines.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::{FarmState, Report, Reports, Roster};
use crate::wind::{Slot, TurbineId};

/// `Mark` tells where and when a report came.
pub(crate) struct Step<Mark> {
    pub reports: Reports,
    /// That of its first report.
    pub mark: Mark,
}

pub(crate) struct WindowBuffer<Mark> {
    steps: BTreeMap<Slot, Step<Mark>>,
    /// Each turbine's latest report. It will send no earlier one.
    heard: HashMap<TurbineId, Slot>,
    reports: usize,
}

impl<Mark> Default for WindowBuffer<Mark> {
    fn default() -> Self {
        Self { steps: BTreeMap::new(), heard: HashMap::new(), reports: 0 }
    }
}

impl<Mark> WindowBuffer<Mark> {
    pub(crate) fn add(&mut self, turbine: TurbineId, report: Report, mark: Mark) {
        self.heard.insert(turbine.clone(), report.slot);
        let step = self.steps.entry(report.slot).or_insert(Step { reports: Reports::new(), mark });
        self.reports += usize::from(step.reports.insert(turbine, report).is_none());
    }

    /// Oldest first.
    pub(crate) fn steps(&self) -> impl Iterator<Item = (Slot, &Step<Mark>)> {
        self.steps.iter().map(|(slot, step)| (*slot, step))
    }

    /// How many reports wait.
    pub(crate) fn len(&self) -> usize {
        self.reports
    }

    /// Whether every turbine has either reported `slot`, or gone past it.
    pub(crate) fn is_complete(&self, slot: Slot, state: Option<&FarmState>, roster: &Roster) -> bool {
        let mut expected =
            roster.listed.keys().chain(state.into_iter().flat_map(|state| state.expected_at(slot)));
        expected.all(|turbine| self.heard.get(turbine).is_some_and(|heard| *heard >= slot))
    }

    pub(crate) fn take_oldest(&mut self) -> Option<(Slot, Reports)> {
        let (slot, step) = self.steps.pop_first()?;
        self.reports -= step.reports.len();
        if self.steps.is_empty() {
            self.heard.clear();
        }
        Some((slot, step.reports))
    }
}
