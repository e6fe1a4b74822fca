//! The models in memory. Readers never wait for storage: a model is loaded first, then swapped in.

use std::sync::Arc;

use anyhow::Result;
use chrono::{DateTime, Utc};
use hashbrown::{HashMap, HashSet};
use parking_lot::{Mutex, RwLock};
use rayon::prelude::*;

use super::general_model;
use crate::codec::stored;
use crate::forecast::{CompiledModel, FittedModel, Fleet, ModelId, ModelKey, ModelSpec, Profile, Source};
use crate::store::{LedgerTag, Store, StoreError};
use crate::wind::{Limits, TurbineId};

pub(crate) struct ModelCache {
    store: Arc<Store>,
    fleet: Fleet,
    leads: usize,
    general: Mutex<HashMap<Limits, Arc<CompiledModel>>>,
    stored: RwLock<HashMap<ModelKey, Loaded>>,
}

struct Loaded {
    tag: LedgerTag,
    model: Option<Arc<CompiledModel>>,
    standing: RefitStatus,
    checked_at: Option<DateTime<Utc>>,
}

/// Whether a subject needs a refit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RefitStatus {
    /// It has no model that fits the settings.
    Lacking,
    CheckedAt(DateTime<Utc>),
    Pinned,
}

impl ModelCache {
    pub(crate) fn new(store: Arc<Store>, fleet: Fleet, leads: usize) -> Self {
        Self { store, fleet, leads, general: Mutex::default(), stored: RwLock::default() }
    }

    /// The turbine's own model, else its farm's, else the general one.
    pub(crate) fn model_for(
        &self,
        turbine: &TurbineId,
        profile: &Profile,
    ) -> Result<(Arc<CompiledModel>, Source)> {
        match self.stored_model_for(turbine, profile) {
            Some(found) => Ok(found),
            None => Ok((self.general(&profile.spec)?, Source::General)),
        }
    }

    pub(crate) fn source_for(&self, turbine: &TurbineId) -> Source {
        self.stored_model_for(turbine, self.fleet.profile(turbine.as_str()))
            .map_or(Source::General, |(_, source)| source)
    }

    /// When the model that serves `turbine` was last fitted or confirmed. The general one never is.
    pub(crate) fn checked_at(&self, turbine: &TurbineId) -> Option<DateTime<Utc>> {
        let (stored, farm) = (self.stored.read(), self.fleet.profile(turbine.as_str()).farm_subject());
        [ModelKey::Turbine(turbine.clone())]
            .into_iter()
            .chain(farm)
            .find_map(|subject| stored.get(&subject)?.checked_at)
    }

    fn stored_model_for(
        &self,
        turbine: &TurbineId,
        profile: &Profile,
    ) -> Option<(Arc<CompiledModel>, Source)> {
        let stored = self.stored.read();
        let model = |subject: ModelKey| stored.get(&subject)?.model.clone();
        let own = model(ModelKey::Turbine(turbine.clone())).map(|model| (model, Source::Turbine));
        own.or_else(|| Some((model(profile.farm_subject()?)?, Source::Farm)))
    }

    /// Fitted on first use, which takes a fraction of a second.
    pub(crate) fn general(&self, spec: &ModelSpec) -> Result<Arc<CompiledModel>> {
        let mut general = self.general.lock();
        if let Some(model) = general.get(&spec.limits()) {
            return Ok(Arc::clone(model));
        }
        let fitted = general_model(spec)?;
        let model =
            Arc::new(CompiledModel::new(ModelId::of(&stored::encode(&fitted)), &fitted, self.leads, false));
        general.insert(spec.limits(), Arc::clone(&model));
        Ok(model)
    }

    pub(crate) fn standing(&self, subject: &ModelKey) -> RefitStatus {
        self.stored.read().get(subject).map_or(RefitStatus::Lacking, |loaded| loaded.standing)
    }

    /// Brings the models of `turbines` and their farms up to date with the store. One that cannot be
    /// read keeps what it had and does not hold up the others.
    pub(crate) fn load<'a>(
        &self,
        turbines: impl IntoIterator<Item = &'a TurbineId>,
    ) -> Result<(), StoreError> {
        self.load_while(turbines, &|| true)
    }

    /// The same, but it asks before each model whether to `go_on`. A large fleet's take minutes.
    pub(crate) fn load_while<'a>(
        &self,
        turbines: impl IntoIterator<Item = &'a TurbineId>,
        go_on: &(dyn Fn() -> bool + Sync),
    ) -> Result<(), StoreError> {
        let tag_of = self.store.models.tags()?;
        let mut changed = Vec::new();
        for (subject, profile) in self.fleet.subjects(turbines) {
            let known = self.stored.read().get(&subject).map(|loaded| loaded.tag.clone());
            match tag_of(&subject) {
                tag if tag == known => {}
                Some(tag) => changed.push((subject, profile, tag)),
                None => drop(self.stored.write().remove(&subject)),
            }
        }
        let load = |(subject, profile, tag): (ModelKey, &Arc<Profile>, _)| {
            let loaded = self.read(&subject, &profile.spec, tag)?;
            self.stored.write().insert(subject, loaded);
            Ok(())
        };
        changed.into_par_iter().filter(|_| go_on()).map(load).reduce(|| Ok(()), Result::and)
    }

    /// Frees the models that none of `turbines` uses.
    pub(crate) fn keep_only<'a>(&self, turbines: impl IntoIterator<Item = &'a TurbineId>) {
        let used: HashSet<ModelKey> = self.fleet.subjects(turbines).into_keys().collect();
        self.stored.write().retain(|subject, _| used.contains(subject));
    }

    fn read(&self, subject: &ModelKey, spec: &ModelSpec, tag: LedgerTag) -> Result<Loaded, StoreError> {
        let lacking = Loaded { tag, model: None, standing: RefitStatus::Lacking, checked_at: None };
        let Some(ledger) = self.store.models.ledger(subject)? else { return Ok(lacking) };
        let Some(fitted) = self.store.models.model::<FittedModel>(subject, ledger.serving)? else {
            tracing::warn!(
                "model {} of {subject} is gone; the next best model serves until a refit",
                ledger.serving
            );
            return Ok(lacking);
        };
        let standing = match (ledger.pinned, fitted.spec == *spec) {
            (true, _) => RefitStatus::Pinned,
            (false, true) => RefitStatus::CheckedAt(ledger.checked_at),
            (false, false) => RefitStatus::Lacking,
        };
        // Other states or another memory only make a model dated. Other limits make it wrong.
        if fitted.spec.limits() != spec.limits() {
            let until = if ledger.pinned { "it is unpinned and refitted" } else { "a refit" };
            tracing::warn!(
                "the model of {subject} is for other limits; the next best model serves until {until}"
            );
            return Ok(Loaded { standing, ..lacking });
        }
        let model = CompiledModel::new(ledger.serving, &fitted, self.leads, spec.calibrate);
        Ok(Loaded { model: Some(Arc::new(model)), standing, checked_at: Some(ledger.checked_at), ..lacking })
    }
}
