//! Runs the refitter's turns: it picks up what others have stored, and refits what is due.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;
use parking_lot::Mutex;

use super::schedule::Schedule;
use crate::config::Settings;
use crate::engine::{Refit, RefitStatus, Refitted, Registry};
use crate::forecast::{ModelKey, Source};
use crate::service::control::{Notify, Ownership, Phase, Shutdown, rest_after};
use crate::store::{HistoryReader, Store};
use crate::telemetry::{Metrics, Throttle};
use crate::wind::{FarmId, TurbineId};

/// A model that another process or `windspell fit` has stored is picked up this soon.
const LOOK_EVERY: Duration = Duration::from_secs(5);

pub(in crate::service) struct RefitterLoop {
    pub settings: Settings,
    pub store: Arc<Store>,
    pub registry: Arc<Registry>,
    pub ownership: Arc<Ownership>,
    pub refit_due: Notify,
    pub shutdown: Shutdown,
    pub metrics: Arc<Metrics>,
    pub failure_log: Throttle,
}

/// The turbines and farms of this process, and the models that they use.
struct Owned {
    turbines: Vec<TurbineId>,
    farms: Vec<FarmId>,
    keys: Vec<ModelKey>,
}

impl RefitterLoop {
    pub(in crate::service) fn run(self) -> Result<()> {
        // One core is left to the forecaster.
        let threads =
            std::thread::available_parallelism().map_or(1, |cores| cores.get().saturating_sub(1).max(1));
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "refit".into()).build()?;
        let look_every = LOOK_EVERY.min(self.settings.refit.every / 4);
        let mut schedule = Schedule::new(self.settings.refit);
        while !self.shutdown.is_requested() {
            let looked_for = pool.install(|| self.turn(&mut schedule)).unwrap_or_else(|error| {
                self.complain(&error);
                Duration::ZERO
            });
            if !self.shutdown.comes_within(rest_after(looked_for)) {
                self.refit_due.take_within(look_every);
            }
        }
        Ok(())
    }

    /// Returns how long it took to look at storage, which leaves out the refits.
    fn turn(&self, schedule: &mut Schedule) -> Result<Duration> {
        let started = Instant::now();
        let owned = self.owned();
        self.refresh(&owned);
        let history = self.store.history.reader()?;
        let looked_for = started.elapsed();

        let now = Utc::now();
        let is_due =
            |key: &&ModelKey| schedule.is_due(key, self.registry.status(key), history.fingerprint(), now);
        let due: Vec<ModelKey> = owned.keys.iter().filter(is_due).cloned().collect();
        if !due.is_empty() && self.refit(due, &history, schedule)? {
            self.refresh(&owned);
        }
        Ok(looked_for)
    }

    fn owned(&self) -> Owned {
        let turbines = self.ownership.turbines();
        let farms = self.ownership.farms();
        let of_wind = self.settings.fleet.wind_keys(&turbines).into_keys();
        let keys = of_wind.chain(farms.iter().cloned().map(ModelKey::Energy)).collect();
        Owned { turbines, farms, keys }
    }

    /// Swaps in the models that have changed in storage.
    fn refresh(&self, owned: &Owned) {
        let of_farms = self.ownership.farm_turbines();
        let turbines = owned.turbines.iter().chain(&of_farms);
        let of_wind = self.registry.load_wind_models(turbines, &|| !self.shutdown.is_requested());
        if let Err(error) = of_wind.and(self.registry.load_energy_models(&owned.farms)) {
            self.complain(&error.into());
        }
        self.count_models(owned);
    }

    /// Tells whether any of the `due` models had enough rows to be tried.
    fn refit(
        &self,
        mut due: Vec<ModelKey>,
        history: &HistoryReader,
        schedule: &mut Schedule,
    ) -> Result<bool> {
        let fingerprint = history.fingerprint();
        let refit = Refit {
            store: &self.store,
            settings: &self.settings,
            history,
            census: &history.census()?,
            force: false,
            clock: &Utc::now,
            is_cancelled: &|| self.shutdown.is_requested(),
        };
        due.retain(|key| schedule.is_worth_reading(key, refit.rows_for(key), fingerprint));
        if due.is_empty() {
            return Ok(false);
        }

        let _phase = Phase::begin("refit");
        let schedule = Mutex::new(schedule);
        refit.run(&due, &|key, result| {
            let outcome = result.as_ref().map_or("failed", Refitted::name);
            self.metrics.refits.with_label_values(&[outcome]).inc();
            match result {
                Ok(Refitted::Decided(decision)) => {
                    schedule.lock().note_success(key);
                    tracing::info!("refit of {key}: model {} {}", decision.model, decision.verdict.name());
                }
                Ok(Refitted::TooLittleHistory { .. }) => {
                    schedule.lock().note_too_little(key, refit.rows_for(key), fingerprint);
                }
                Ok(_) => schedule.lock().note_success(key),
                Err(error) => {
                    schedule.lock().note_failure(key, Utc::now());
                    self.complain(&error.context(format!("cannot refit {key}")));
                }
            }
        });
        Ok(true)
    }

    fn count_models(&self, owned: &Owned) {
        let sources: Vec<Source> =
            owned.turbines.iter().map(|turbine| self.registry.source_for(turbine)).collect();
        for source in Source::ALL {
            let count = sources.iter().filter(|other| **other == source).count();
            self.metrics.turbines.with_label_values(&[source.name()]).set(count as i64);
        }

        let now = Utc::now();
        let age_seconds = |key| match self.registry.status(key) {
            RefitStatus::CheckedAt(at) => (now - at).num_seconds().max(0),
            RefitStatus::Lacking | RefitStatus::Pinned => 0,
        };
        self.metrics.oldest_model_age.set(owned.keys.iter().map(age_seconds).max().unwrap_or(0));

        let corrupt_files = self.metrics.corrupt.with_label_values(&["file"]);
        corrupt_files.inc_by(self.store.corrupt_objects().saturating_sub(corrupt_files.get()));
    }

    fn complain(&self, error: &anyhow::Error) {
        if let Some(unlogged) = self.failure_log.admit() {
            tracing::error!(unlogged, "{error:#}; the serving models stay");
        }
    }
}
