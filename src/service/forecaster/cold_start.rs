//! Gets a turbine ready that this process has not served: it loads its model, and if no state was saved,
//! builds one from its history.
//!
//! The turbine's records wait meanwhile, so that its forecasts do not depend on how fast storage is. If
//! storage fails, it starts with the next best model and without its history.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;

use super::input::{Input, records};
use super::turbines::{Readiness, Turbines};
use crate::engine::TurbineForecaster;
use crate::forecast::TurbineState;
use crate::service::control::{Notify, Ownership};
use crate::service::stage::{Loader, StorageReads};
use crate::wind::{Slot, TurbineId};

/// What to read for some cold turbines.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Request {
    pub places: Vec<(i32, TurbineId)>,
    /// Each turbine without a state gets one from its history before this interval.
    pub first_slots: BTreeMap<TurbineId, Slot>,
}

impl Request {
    /// Asks for the cold turbines among `waiting`.
    pub(super) fn for_inputs(waiting: &[Input], turbines: &mut Turbines) -> Self {
        let mut request = Self::default();
        for (input, record) in records(waiting) {
            let turbine = turbines.entry(input.partition, &record.turbine);
            if turbine.readiness != Readiness::Cold {
                continue;
            }
            turbine.readiness = Readiness::Loading;
            request.places.push((input.partition, record.turbine.clone()));
            if turbine.state.is_none() {
                request.first_slots.entry(record.turbine.clone()).or_insert(record.reading.slot);
            }
        }
        request
    }

    /// Asks for the restored turbines whose models this process does not have. The rest are ready at once.
    pub(super) fn for_restored(turbines: &mut Turbines, has_model: impl Fn(&TurbineId) -> bool) -> Self {
        let restored: Vec<_> = turbines.iter().map(|(partition, id, _)| (partition, id.clone())).collect();
        let mut request = Self::default();
        for (partition, id) in restored {
            let turbine = turbines.entry(partition, &id);
            if has_model(&id) {
                turbine.readiness = Readiness::Ready;
            } else {
                turbine.readiness = Readiness::Loading;
                request.places.push((partition, id));
            }
        }
        request
    }

    /// Lets the request's turbines go on, with those `states` that could be built.
    pub(super) fn fulfil(&self, mut states: HashMap<TurbineId, TurbineState>, turbines: &mut Turbines) {
        for (partition, id) in &self.places {
            // A turbine can move to another partition while it is loading.
            if turbines.get(*partition, id).is_none_or(|turbine| turbine.readiness != Readiness::Loading) {
                continue;
            }
            let turbine = turbines.entry(*partition, id);
            turbine.readiness = Readiness::Ready;
            if turbine.state.is_none() {
                turbine.state = states.remove(id);
            }
        }
    }

    fn turbines(&self) -> impl Iterator<Item = &TurbineId> {
        self.places.iter().map(|(_, turbine)| turbine)
    }
}

pub(super) struct ColdStart<'a> {
    engine: &'a Arc<TurbineForecaster>,
    ownership: &'a Ownership,
    refit_due: &'a Notify,
    loader: Loader<(Request, HashMap<TurbineId, TurbineState>)>,
}

impl<'a> ColdStart<'a> {
    pub(super) fn new(
        engine: &'a Arc<TurbineForecaster>,
        ownership: &'a Ownership,
        refit_due: &'a Notify,
    ) -> Self {
        Self { engine, ownership, refit_due, loader: Loader::default() }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.loader.is_busy()
    }

    pub(super) fn start(&mut self, request: Request) -> Result<()> {
        if request.places.is_empty() {
            return Ok(());
        }
        let engine = Arc::clone(self.engine);
        self.loader.start(Instant::now(), move |reads| {
            let states = read(&engine, &request, reads);
            (request, states)
        })
    }

    /// Lets the turbines go on whose request has been answered, and makes them this process's to refit.
    pub(super) fn finish(&mut self, turbines: &mut Turbines) -> Result<()> {
        if let Some((request, states)) = self.loader.take_outcome(Instant::now())? {
            request.fulfil(states, turbines);
            self.ownership.add_turbines(request.turbines().cloned());
            self.refit_due.notify();
        }
        Ok(())
    }
}

fn read(
    engine: &TurbineForecaster,
    request: &Request,
    reads: &StorageReads,
) -> HashMap<TurbineId, TurbineState> {
    let is_wanted = || reads.is_wanted();
    reads.attempt("the next best models serve for now", || {
        Ok(engine.registry.load_wind_models(request.turbines(), &is_wanted)?)
    });
    if request.first_slots.is_empty() {
        return HashMap::new();
    }
    let warm_up = || engine.warm_up(&request.first_slots, &is_wanted);
    reads.attempt("new turbines start without their history", warm_up).unwrap_or_default()
}
