use std::collections::{BTreeMap, HashSet};

use parking_lot::Mutex;

use crate::wind::{FarmId, TurbineId};

/// What the forecaster and the roll-up of this process are responsible for, as the other loops see it.
///
/// It stands until the next assignment, so a forecaster that keeps failing shows as stalled.
#[derive(Default)]
pub(super) struct Ownership {
    turbines: Mutex<HashSet<TurbineId>>,
    farms: Mutex<Vec<FarmId>>,
    /// The next offset of each input partition.
    positions: Mutex<BTreeMap<i32, i64>>,
}

impl Ownership {
    pub(super) fn assign(&self, positions: BTreeMap<i32, i64>, turbines: HashSet<TurbineId>) {
        *self.positions.lock() = positions;
        *self.turbines.lock() = turbines;
    }

    pub(super) fn add_turbines(&self, turbines: impl IntoIterator<Item = TurbineId>) {
        self.turbines.lock().extend(turbines);
    }

    pub(super) fn advance(&self, positions: impl IntoIterator<Item = (i32, i64)>) {
        self.positions.lock().extend(positions);
    }

    pub(super) fn turbines(&self) -> Vec<TurbineId> {
        self.turbines.lock().iter().cloned().collect()
    }

    pub(super) fn set_farms(&self, farms: impl IntoIterator<Item = FarmId>) {
        *self.farms.lock() = farms.into_iter().collect();
    }

    pub(super) fn farms(&self) -> Vec<FarmId> {
        self.farms.lock().clone()
    }

    pub(super) fn positions(&self) -> BTreeMap<i32, i64> {
        self.positions.lock().clone()
    }
}
