//! Gives a turbine without saved state its model, and a state from its history.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::batch::Batch;
use super::partitions::Partitions;
use crate::engine::Forecaster;
use crate::service::Shared;
use crate::store::StoreError;
use crate::telemetry::Loop;
use crate::wind::TurbineId;

/// After a failure storage is left alone for this long, so that an outage cannot slow every batch.
const REST: Duration = Duration::from_secs(30);

pub(super) struct Newcomers<'a> {
    shared: &'a Shared,
    failed_at: Option<Instant>,
}

impl<'a> Newcomers<'a> {
    pub(super) fn new(shared: &'a Shared) -> Self {
        Self { shared, failed_at: None }
    }

    pub(super) fn welcome(&mut self, batch: &Batch, partitions: &mut Partitions) -> Result<()> {
        let new: Vec<_> = batch
            .records()
            .filter(|(input, record)| partitions.slot(input.partition, &record.turbine).is_none())
            .collect();
        if new.is_empty() {
            return Ok(());
        }
        let (shared, first) = (self.shared, Forecaster::first_slots(new.iter().map(|(_, record)| *record)));
        self.adopt(first.keys())?;
        let mut states = self
            .with_storage("new turbines start without their history", |go_on| {
                shared.engine.warm_up(&first, go_on)
            })?
            .unwrap_or_default();
        for (input, record) in new {
            if let Some(state) = states.remove(&record.turbine) {
                partitions.turbine(input.partition, &record.turbine).state = Some(state);
            }
        }
        Ok(())
    }

    /// Makes `turbines` this process's to refit, and loads their models.
    pub(super) fn adopt<'t>(&mut self, turbines: impl Iterator<Item = &'t TurbineId> + Clone) -> Result<()> {
        self.shared.ownership.add_turbines(turbines.clone().cloned());
        self.load_models(turbines)?;
        self.shared.refit_bell.ring();
        Ok(())
    }

    pub(super) fn load_models<'t>(
        &mut self,
        turbines: impl IntoIterator<Item = &'t TurbineId>,
    ) -> Result<()> {
        let library = &self.shared.engine.library;
        self.with_storage("the next best models serve for now", |go_on| {
            Ok(library.load_while(turbines, go_on)?)
        })
        .map(drop)
    }

    /// `None` if storage fails. A long `read` shows that the loop lives, and a shutdown cuts it short with
    /// an error, so that nothing is forecast from a part of it.
    fn with_storage<T>(
        &mut self,
        otherwise: &str,
        read: impl FnOnce(&(dyn Fn() -> bool + Sync)) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.failed_at.is_some_and(|at| at.elapsed() < REST) {
            return Ok(None);
        }
        let (shared, cut_short) = (self.shared, OnceLock::new());
        let result = read(&|| shared.keep_going(Loop::Forecaster).map_err(|why| cut_short.set(why)).is_ok());
        if let Some(why) = cut_short.into_inner() {
            return Err(why);
        }
        let complain = |error: &anyhow::Error| {
            tracing::error!("{error:#}; {otherwise}");
            if matches!(error.downcast_ref(), Some(StoreError::Unreachable { .. })) {
                self.failed_at = Some(Instant::now());
            }
        };
        Ok(result.inspect_err(complain).ok())
    }
}
