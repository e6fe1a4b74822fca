use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::wind::{STEPS_PER_DAY, Speed};

/// The last day's speeds. Speeds rather than states, so that they outlive a change of the states.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RecentWind {
    /// In mm/s, oldest first.
    speeds: VecDeque<u16>,
}

const MISSING: u16 = u16::MAX;

impl RecentWind {
    pub(super) const STEPS: usize = STEPS_PER_DAY as usize;

    /// Adds `speed`, which comes after `missing` intervals without one.
    pub(super) fn push(&mut self, missing: usize, speed: Speed) {
        // Doubling would leave nearly half of the room unused.
        self.speeds.reserve_exact(Self::STEPS.saturating_sub(self.speeds.len()));
        let added = std::iter::repeat_n(MISSING, missing.min(Self::STEPS)).chain([speed.millimetres()]);
        for value in added {
            if self.speeds.len() >= Self::STEPS {
                self.speeds.pop_front();
            }
            self.speeds.push_back(value);
        }
    }

    /// One per interval, oldest first.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = Option<Speed>> + ExactSizeIterator {
        self.speeds.iter().map(|mm| (*mm != MISSING).then_some(Speed::from_millimetres(*mm)))
    }

    pub(super) fn latest(&self) -> Option<Speed> {
        self.iter().next_back().flatten()
    }
}
