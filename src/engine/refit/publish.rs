//! Writes what a refit has decided, unless a user or another process has come in between.

use anyhow::{Context, Result};
use chrono::{DateTime, Utc};

use super::decide::Candidate;
use super::outcome::Refitted;
use crate::codec::stored::{EncodedModel, StoredModel};
use crate::forecast::{Fitted, ModelId, ModelKey};
use crate::store::{Decision, Ledger, ModelStore, Verdict};

/// A user or another process swapped the serving model during a refit, whose verdict is therefore void.
#[derive(Debug, thiserror::Error)]
#[error("the serving model keeps changing during the fit")]
pub(super) struct ServingChanged;

/// The end of one refit, with what it decided from.
pub(super) struct Publication<'a> {
    pub store: &'a ModelStore,
    pub key: &'a ModelKey,
    pub at: DateTime<Utc>,
    /// The model that the ledger named when the refit began.
    pub champion: Option<ModelId>,
    pub history_fingerprint: &'a str,
    pub settings_hash: Option<String>,
}

impl Publication<'_> {
    /// The model is durable before the ledger names it, and old ones go only after that.
    pub(super) fn publish<Model: Fitted + StoredModel>(
        &self,
        candidate: Candidate<Model>,
    ) -> Result<Refitted> {
        let encoded = EncodedModel::of(&candidate.model);
        let id = encoded.id;
        let decision = Decision {
            contest: candidate.contest,
            settings: self.settings_hash.clone(),
            ..Decision::about(id, &candidate.model, candidate.verdict, self.at)
        };
        let decided = Refitted::Decided(Box::new(decision.clone()));

        let mut dropped = Vec::new();
        let outcome = self.store.update_ledger(self.key, |ledger| -> Result<Refitted> {
            if let Some(ledger) = ledger {
                if ledger.decisions().iter().any(|known| known.at == self.at && known.model == id) {
                    // An earlier attempt was written, and only its answer was lost.
                    return Ok(decided.clone());
                }
                // A pin gives way only if its model is gone.
                if ledger.pinned && self.store.model::<Model>(self.key, ledger.serving)?.is_some() {
                    return Ok(Refitted::Pinned);
                }
            }
            if ledger.as_ref().map(|ledger| ledger.serving) != self.champion {
                return Err(ServingChanged.into());
            }
            if decision.verdict != Verdict::Rejected {
                self.store.write_model(self.key, &encoded)?;
            }
            let ledger = ledger.get_or_insert_with(|| Ledger::new(self.key.to_string(), id, self.at));
            dropped = ledger.record(decision.clone());
            ledger.pinned = false;
            self.note_check_in(ledger);
            Ok(decided.clone())
        })?;
        self.store
            .delete_old_models(self.key, &dropped)
            .context("the refit is stored, but an old model stays")?;
        Ok(outcome)
    }

    /// Records a refit that fitted nothing, which starts the wait for the next scheduled one.
    pub(super) fn note_check(&self) -> Result<()> {
        self.store.update_ledger(self.key, |ledger| {
            if let Some(ledger) = ledger {
                if Some(ledger.serving) != self.champion {
                    return Err(ServingChanged.into());
                }
                self.note_check_in(ledger);
            }
            Ok(())
        })
    }

    fn note_check_in(&self, ledger: &mut Ledger) {
        ledger.checked_at = self.at;
        self.history_fingerprint.clone_into(&mut ledger.inputs);
        if let Some(settings) = &self.settings_hash {
            ledger.assume_settings(settings);
        }
    }
}
