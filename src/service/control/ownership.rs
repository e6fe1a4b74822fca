//! Tells the other loops what the forecaster and the roll-up of this process are responsible for.

use hashbrown::HashSet;
use parking_lot::Mutex;

use crate::service::kafka::Offsets;
use crate::wind::{FarmId, TurbineId};

/// It stands until the next assignment, so a forecaster that keeps failing shows as stalled.
///
/// A turbine or farm is added once its model has been looked for. From then on the refitter keeps that
/// model up to date, and the turbine or farm never waits for storage again.
#[derive(Default)]
pub(in crate::service) struct Ownership {
    turbines: Mutex<HashSet<TurbineId>>,
    farms: Mutex<HashSet<FarmId>>,
    /// The forecaster has committed each of its input partitions up to here.
    positions: Mutex<Offsets>,
}

impl Ownership {
    /// Takes a new assignment's positions, and lets go of all turbines but `kept`.
    pub(in crate::service) fn assign(&self, positions: Offsets, kept: &HashSet<TurbineId>) {
        *self.positions.lock() = positions;
        self.turbines.lock().retain(|turbine| kept.contains(turbine));
    }

    pub(in crate::service) fn advance(&self, positions: impl IntoIterator<Item = (i32, i64)>) {
        self.positions.lock().extend(positions);
    }

    pub(in crate::service) fn positions(&self) -> Offsets {
        self.positions.lock().clone()
    }

    pub(in crate::service) fn add_turbines(&self, turbines: impl IntoIterator<Item = TurbineId>) {
        self.turbines.lock().extend(turbines);
    }

    pub(in crate::service) fn has_turbine(&self, turbine: &TurbineId) -> bool {
        self.turbines.lock().contains(turbine)
    }

    pub(in crate::service) fn turbines(&self) -> Vec<TurbineId> {
        self.turbines.lock().iter().cloned().collect()
    }

    pub(in crate::service) fn add_farms(&self, farms: impl IntoIterator<Item = FarmId>) {
        self.farms.lock().extend(farms);
    }

    pub(in crate::service) fn keep_farms(&self, is_kept: impl Fn(&FarmId) -> bool) {
        self.farms.lock().retain(is_kept);
    }

    pub(in crate::service) fn farms(&self) -> Vec<FarmId> {
        self.farms.lock().iter().cloned().collect()
    }
}
