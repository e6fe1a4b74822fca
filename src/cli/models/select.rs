//! Finds the ledgers and models that a command's options name.

use anyhow::{Context, Result, bail, ensure};

use crate::codec::stored::StoredModel;
use crate::config::Settings;
use crate::forecast::{ModelId, ModelKey};
use crate::store::{Ledger, Store};
use crate::wind::{FarmId, TurbineId};

pub(super) const NOT_KEPT: &str =
    "no model with that id is kept; `windspell models list` shows those that are";

// A doc comment on these two types would replace the commands' own help.
#[derive(clap::Args)]
pub(crate) struct Whose {
    /// This turbine's own model
    #[arg(long, value_name = "ID", conflicts_with = "farm")]
    turbine: Option<TurbineId>,
    /// This farm's model
    #[arg(long, value_name = "NAME")]
    farm: Option<FarmId>,
    /// With --farm: the model of its energy, rather than of its wind
    #[arg(long, requires = "farm")]
    energy: bool,
}

#[derive(clap::Args)]
pub(crate) struct Which {
    #[command(flatten)]
    pub whose: Whose,
    /// A model id from `models list`
    pub id: Option<ModelId>,
}

impl Whose {
    pub(super) fn names_nobody(&self) -> bool {
        self.turbine.is_none() && self.farm.is_none()
    }

    /// Returns the ledgers that the options match, of which there is at least one, sorted by name.
    pub(super) fn ledgers(&self, store: &Store, settings: &Settings) -> Result<Vec<(ModelKey, Ledger)>> {
        let turbines = match &self.turbine {
            Some(turbine) => vec![turbine.clone()],
            None => store.history.reader()?.census()?.into_keys().collect(),
        };

        let mut ledgers = Vec::new();
        for key in settings.fleet.all_keys(&turbines) {
            if self.matches(&key)
                && let Some(ledger) = store.models.ledger(&key)?
            {
                ledgers.push((key, ledger));
            }
        }
        ensure!(
            !ledgers.is_empty(),
            "{} holds no such model; `windspell fit` makes models from the history",
            settings.storage.url
        );

        ledgers.sort_by_cached_key(|(key, _)| key.to_string());
        Ok(ledgers)
    }

    /// Returns the only ledger that the options match and that keeps the model `id`, if one is given.
    pub(super) fn one_ledger(
        &self,
        id: Option<ModelId>,
        store: &Store,
        settings: &Settings,
    ) -> Result<(ModelKey, Ledger)> {
        let mut ledgers = self.ledgers(store, settings)?;
        ledgers.retain(|(key, _)| matches!(key, ModelKey::Energy(_)) == self.energy);
        if let Some(id) = id {
            ledgers.retain(|(_, ledger)| ledger.kept_models().contains(&id));
        }

        if ledgers.len() > 1 {
            bail!("that fits several models; name one with --turbine, --farm or its id");
        }
        ledgers.pop().context(NOT_KEPT)
    }

    fn matches(&self, key: &ModelKey) -> bool {
        match key {
            ModelKey::Turbine(_) => self.farm.is_none(),
            ModelKey::Farm(..) if self.energy => false,
            ModelKey::Farm(farm, _) | ModelKey::Energy(farm) => {
                self.turbine.is_none() && self.farm.as_ref().is_none_or(|named| named == farm)
            }
        }
    }
}

/// Reads a model that must exist.
pub(super) fn stored_model<Model: StoredModel>(store: &Store, key: &ModelKey, id: ModelId) -> Result<Model> {
    store.models.model(key, id)?.with_context(|| format!("{key} has no model {id}"))
}
