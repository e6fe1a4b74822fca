//! Tells the other loops what the forecaster and the roll-up of this process are responsible for.

use hashbrown::{HashMap, HashSet};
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
    /// The roll-up forecasts these turbines of declared farms, and each says whether its model has been
    /// looked for. Their models are refitted by whichever process reads their records.
    farm_turbines: Mutex<HashMap<TurbineId, bool>>,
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

    /// Keeps the turbine's model in memory for the roll-up from now on, and tells whether it is there yet.
    pub(in crate::service) fn claim_for_farm(&self, turbine: &TurbineId) -> bool {
        let mut claimed = self.farm_turbines.lock();
        *claimed.entry(turbine.clone()).or_insert_with(|| self.has_turbine(turbine))
    }

    pub(in crate::service) fn note_farm_turbines_loaded(&self, turbines: &[TurbineId]) {
        self.farm_turbines.lock().extend(turbines.iter().map(|turbine| (turbine.clone(), true)));
    }

    pub(in crate::service) fn keep_farm_turbines(&self, is_kept: impl Fn(&TurbineId) -> bool) {
        self.farm_turbines.lock().retain(|turbine, _| is_kept(turbine));
    }

    pub(in crate::service) fn farm_turbines(&self) -> Vec<TurbineId> {
        self.farm_turbines.lock().keys().cloned().collect()
    }

    /// Hands `use_them` the forecaster's `own` turbines and the roll-up's. No claim can come in meanwhile,
    /// so the models of all others can be freed.
    pub(in crate::service) fn with_model_users(
        &self,
        own: &HashSet<TurbineId>,
        use_them: impl FnOnce(Vec<&TurbineId>),
    ) {
        let claimed = self.farm_turbines.lock();
        use_them(own.iter().chain(claimed.keys()).collect());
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
