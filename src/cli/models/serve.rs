//! `models pin`, `unpin` and `restore`: change which model serves, and whether a refit may replace it.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use chrono::Utc;

use super::select::{NOT_KEPT, Which, Whose, stored_model};
use crate::codec::stored::StoredModel;
use crate::config::Settings;
use crate::forecast::{EnergyModel, Fitted, ModelId, ModelKey, WindModel};
use crate::store::{Decision, Store, Verdict};

/// What a user wants a ledger to say.
struct Choice {
    key: ModelKey,
    /// With `None`, the model that serves stays.
    model: Option<ModelId>,
    pinned: bool,
}

pub(super) fn pin(which: &Which, store: &Store, settings: &Settings, out: &mut impl Write) -> Result<()> {
    let (key, _) = which.whose.one_ledger(which.id, store, settings)?;
    Choice { key, model: which.id, pinned: true }.apply(store, out)
}

pub(super) fn unpin(whose: &Whose, store: &Store, settings: &Settings, out: &mut impl Write) -> Result<()> {
    let (key, _) = whose.one_ledger(None, store, settings)?;
    Choice { key, model: None, pinned: false }.apply(store, out)
}

pub(super) fn restore(which: &Which, store: &Store, settings: &Settings, out: &mut impl Write) -> Result<()> {
    let (key, ledger) = which.whose.one_ledger(which.id, store, settings)?;
    // "The one before" is settled ahead of the write, so that a repeated write cannot go back twice.
    let id = which.id.or(ledger.model_before()).with_context(|| format!("{key} has no earlier model"))?;
    Choice { key, model: Some(id), pinned: false }.apply(store, out)
}

impl Choice {
    fn apply(&self, store: &Store, out: &mut impl Write) -> Result<()> {
        let serving = match self.key {
            ModelKey::Energy(_) => self.write_ledger::<EnergyModel>(store)?,
            ModelKey::Turbine(_) | ModelKey::Farm(..) => self.write_ledger::<WindModel>(store)?,
        };
        let pinned = if self.pinned { ", pinned" } else { "" };
        writeln!(out, "{} is served by {serving}{pinned}", self.key)?;
        Ok(())
    }

    /// Returns the id of the model that serves afterwards.
    fn write_ledger<Model: Fitted + StoredModel>(&self, store: &Store) -> Result<ModelId> {
        let key = &self.key;
        store.models.update_ledger(key, |ledger| {
            let ledger = ledger.as_mut().with_context(|| format!("{key} has no model"))?;
            let id = self.model.unwrap_or(ledger.serving);
            // A refit deletes a model only after the ledger has dropped it, so one that is kept here stays.
            ensure!(id == ledger.serving || ledger.kept_models().contains(&id), NOT_KEPT);
            let model: Model = stored_model(store, key, id)?;

            if id != ledger.serving {
                let now = Utc::now();
                ledger.record(Decision::about(id, &model, Verdict::Restored, now));
                ledger.checked_at = now;
            }
            ledger.pinned = self.pinned;
            Ok(id)
        })
    }
}
