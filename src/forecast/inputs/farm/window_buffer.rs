//! Puts a farm's steps together from reports that arrive in order for each turbine, and in any
//! order between turbines.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::report::{Report, Reports};
use super::state::FarmState;
use crate::forecast::fleet::Roster;
use crate::wind::{Slot, TurbineId};

/// A step that is still open.
pub(crate) struct Step<Mark> {
    pub reports: Reports,
    /// The mark of its first report.
    pub mark: Mark,
}

/// The open steps of one farm. A `Mark` tells where and when a report came.
pub(crate) struct WindowBuffer<Mark> {
    steps: BTreeMap<Slot, Step<Mark>>,
    /// The interval of each turbine's latest report. It will send no earlier one.
    latest: HashMap<TurbineId, Slot>,
    report_count: usize,
}

impl<Mark> Default for WindowBuffer<Mark> {
    fn default() -> Self {
        Self { steps: BTreeMap::new(), latest: HashMap::new(), report_count: 0 }
    }
}

impl<Mark> WindowBuffer<Mark> {
    pub(crate) fn add(&mut self, turbine: TurbineId, report: Report, mark: Mark) {
        self.latest.insert(turbine.clone(), report.slot);
        let step = self.steps.entry(report.slot).or_insert(Step { reports: Reports::new(), mark });
        if step.reports.insert(turbine, report).is_none() {
            self.report_count += 1;
        }
    }

    /// Returns the open steps, oldest first.
    pub(crate) fn steps(&self) -> impl Iterator<Item = (Slot, &Step<Mark>)> {
        self.steps.iter().map(|(slot, step)| (*slot, step))
    }

    /// Counts the reports that wait.
    pub(crate) fn len(&self) -> usize {
        self.report_count
    }

    /// Tells whether every turbine has either reported `slot`, or gone past it.
    pub(crate) fn is_complete(&self, slot: Slot, state: Option<&FarmState>, roster: &Roster) -> bool {
        let remembered = state.into_iter().flat_map(|state| state.expected_at(slot));
        let mut expected = roster.listed.keys().chain(remembered);
        expected.all(|turbine| self.latest.get(turbine).is_some_and(|latest| *latest >= slot))
    }

    pub(crate) fn take_oldest(&mut self) -> Option<(Slot, Reports)> {
        let (slot, step) = self.steps.pop_first()?;
        self.report_count -= step.reports.len();
        if self.steps.is_empty() {
            self.latest.clear();
        }
        Some((slot, step.reports))
    }
}
