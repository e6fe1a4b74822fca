//! A turbine's wind speeds over the last day.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::wind::{STEPS_PER_DAY, Speed};

/// Stands for an interval without a speed.
const MISSING: u16 = u16::MAX;

/// The last day's wind. It holds speeds rather than states, so that it outlives a change of the states.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RecentWind {
    /// The speeds in mm/s, oldest first.
    speeds: VecDeque<u16>,
}

impl RecentWind {
    pub(super) const STEPS: usize = STEPS_PER_DAY as usize;

    /// Adds `speed`, which comes after `missing` intervals without one.
    pub(super) fn push(&mut self, missing: usize, speed: Speed) {
        // Growth by doubling would leave nearly half of the room unused.
        self.speeds.reserve_exact(Self::STEPS.saturating_sub(self.speeds.len()));

        let gap = std::iter::repeat_n(MISSING, missing.min(Self::STEPS));
        for value in gap.chain([speed.millimetres()]) {
            if self.speeds.len() >= Self::STEPS {
                self.speeds.pop_front();
            }
            self.speeds.push_back(value);
        }
    }

    /// Returns one item for each interval, oldest first.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = Option<Speed>> + ExactSizeIterator {
        self.speeds.iter().map(|mm| (*mm != MISSING).then_some(Speed::from_millimetres(*mm)))
    }

    pub(super) fn latest(&self) -> Option<Speed> {
        self.iter().next_back().flatten()
    }
}
