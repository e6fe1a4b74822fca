//! Gets a farm ready that this process has not served: it loads its models, and if no state was saved,
//! builds one from its history. Other farms go on meanwhile.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;

use super::closing::Needs;
use super::farms::OwnedFarms;
use crate::engine::FarmForecaster;
use crate::forecast::{FarmState, WarmUp};
use crate::service::control::{Notify, Ownership};
use crate::service::stage::{Loader, StorageReads};
use crate::wind::{FarmId, Slot, TurbineId};

struct Loaded {
    models: Vec<FarmId>,
    turbines: Vec<TurbineId>,
    states: Vec<(FarmId, Slot, FarmState)>,
}

pub(super) struct ColdStart<'a> {
    engine: &'a Arc<FarmForecaster>,
    ownership: &'a Ownership,
    refit_due: &'a Notify,
    loader: Loader<Loaded>,
}

impl<'a> ColdStart<'a> {
    pub(super) fn new(
        engine: &'a Arc<FarmForecaster>,
        ownership: &'a Ownership,
        refit_due: &'a Notify,
    ) -> Self {
        Self { engine, ownership, refit_due, loader: Loader::default() }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.loader.is_busy()
    }

    /// It does nothing while it is busy, since a farm states its needs again at every turn.
    pub(super) fn start(&mut self, needs: Needs) -> Result<()> {
        if self.is_busy() || needs == Needs::default() {
            return Ok(());
        }
        let engine = Arc::clone(self.engine);
        self.loader.start(Instant::now(), move |reads| read(&engine, needs, reads))
    }

    /// Lets the farms go on whose needs are met, and makes them this process's to refit.
    pub(super) fn finish(&mut self, farms: &mut OwnedFarms) -> Result<()> {
        let Some(Loaded { models, turbines, states }) = self.loader.take_outcome(Instant::now())? else {
            return Ok(());
        };
        for farm in &models {
            farms.note_model(farm);
        }
        farms.note_turbine_models(&turbines);
        self.ownership.note_farm_turbines_loaded(&turbines);
        for (farm, first, state) in states {
            farms.start_from(&farm, first, state);
        }
        self.ownership.add_farms(models);
        self.refit_due.notify();
        Ok(())
    }
}

fn read(engine: &FarmForecaster, needs: Needs, reads: &StorageReads) -> Loaded {
    reads.attempt("the general energy model serves for now", || {
        Ok(engine.registry.load_energy_models(&needs.models)?)
    });
    if !needs.turbines.is_empty() {
        reads.attempt("the next best wind model serves for now", || {
            Ok(engine.registry.load_wind_models(&needs.turbines, &|| reads.is_wanted())?)
        });
    }
    let mut states = Vec::new();
    for (farm, first) in needs.histories {
        let otherwise = format!("farm {farm} starts without its history");
        let state = reads.attempt(&otherwise, || engine.warm_up(&farm, first));
        states.push((farm, first, state.unwrap_or_else(|| WarmUp::before(first).finish())));
    }
    Loaded { models: needs.models, turbines: needs.turbines, states }
}
