//! Model files never change. A small ledger for each turbine or farm says which one serves, so one
//! write swaps a model, and one listing shows what has changed.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use chrono::TimeDelta;
use serde::Deserialize;

use super::bucket::{Bucket, Versioned};
use super::conditional::ConditionalWriter;
use super::error::{Result, StoreError};
use super::ledger::{self, Ledger};
use super::model_files::ModelFiles;
use super::parallel::fetch_and_process;
use super::quarantine::Quarantine;
use crate::codec::check_version;
use crate::codec::stored::{EncodedModel, StoredModel, Unreadable};
use crate::forecast::{ModelId, ModelKey};

const LEDGERS: &str = "models/ledgers";
const VERSIONS: &str = "models/versions";
/// An attempt to update a ledger fails only if another writer's has succeeded.
const UPDATE_ATTEMPTS: u32 = 50;
/// A model file is written just before the ledger that names it. One this old is not waiting for that.
const ORPHAN_AGE: TimeDelta = TimeDelta::hours(1);

pub(crate) struct ModelStore {
    bucket: Arc<Bucket>,
    writer: ConditionalWriter,
    files: ModelFiles,
    quarantine: Arc<Quarantine>,
}

/// A ledger, and the model that it says serves.
pub(crate) struct Serving<T> {
    pub ledger: Ledger,
    /// This is `None` if the file is missing or corrupt.
    pub model: Option<T>,
}

/// A text that changes whenever a ledger does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct LedgerTag(String);

impl ModelStore {
    pub(super) fn new(bucket: Arc<Bucket>, quarantine: Arc<Quarantine>) -> Self {
        Self {
            writer: ConditionalWriter::new(Arc::clone(&bucket)),
            files: ModelFiles::new(Arc::clone(&bucket), Arc::clone(&quarantine)),
            bucket,
            quarantine,
        }
    }

    /// Lists the ledgers once, and returns a look-up in that listing.
    pub(crate) fn tags(&self) -> Result<impl Fn(&ModelKey) -> Option<LedgerTag> + use<>> {
        let tags: HashMap<_, _> =
            self.bucket.list(LEDGERS)?.into_iter().map(|object| (object.key, object.tag)).collect();
        Ok(move |model_key: &ModelKey| tags.get(&ledger_path(model_key)).cloned().map(LedgerTag))
    }

    /// Returns `None` if there is none, or it is corrupt.
    pub(crate) fn ledger(&self, model_key: &ModelKey) -> Result<Option<Ledger>> {
        let key = ledger_path(model_key);
        self.decode_ledger(&key, self.bucket.get(&key)?.as_ref())
    }

    /// Reads a ledger, lets `change` change or create it, and writes it back unless another writer came in
    /// between. In that case it starts again. This is the only way to write a ledger.
    ///
    /// So `change` must decide from the ledger that it is given. That can already hold its own earlier change,
    /// if the answer to a write was lost.
    pub(crate) fn update_ledger<T, E: From<StoreError>>(
        &self,
        model_key: &ModelKey,
        mut change: impl FnMut(&mut Option<Ledger>) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let key = ledger_path(model_key);
        for attempt in 0..UPDATE_ATTEMPTS {
            let stored = self.bucket.get(&key)?;
            let before = self.decode_ledger(&key, stored.as_ref())?;
            let mut after = before.clone();
            let outcome = change(&mut after)?;
            if after.is_none() || after == before {
                return Ok(outcome);
            }
            let bytes = serde_json::to_vec_pretty(&after)
                .map_err(|cause| self.bucket.failed("encode", &key, cause))?;
            if self.writer.replace(&key, stored.as_ref(), bytes)? {
                return Ok(outcome);
            }
            std::thread::sleep(Duration::from_millis(attempt.into()));
        }
        Err(self.bucket.failed("write", &key, "other processes keep changing it").into())
    }

    /// A corrupt ledger counts as none. It stays in place until a conditional write replaces it, since a
    /// move could hit the sound one that another process has just written.
    fn decode_ledger(&self, key: &str, stored: Option<&Versioned>) -> Result<Option<Ledger>> {
        let Some(stored) = stored else { return Ok(None) };
        match parse_ledger(&stored.bytes) {
            Ok(ledger) => Ok(Some(ledger)),
            Err(Unreadable::Newer(cause)) => Err(StoreError::Newer { place: self.bucket.place(key), cause }),
            Err(Unreadable::Corrupt(cause)) => {
                self.quarantine.copy(key, &stored.bytes, &self.bucket.corrupt(key, cause));
                Ok(None)
            }
        }
    }

    /// Returns `None` if it is missing or corrupt.
    pub(crate) fn model<T: StoredModel>(&self, model_key: &ModelKey, id: ModelId) -> Result<Option<T>> {
        let key = version_path(model_key, id);
        self.files.assemble(&key, self.bucket.get(&key)?)
    }

    /// Calls `visit` with the ledger and serving model of each of `models`, or with `None` if it has no
    /// ledger. Many reads are in flight, but `visit` runs on no more threads than there are cores.
    ///
    /// It asks before each model whether to `go_on`. One that cannot be read is left out and its error is
    /// returned at the end, and when storage keeps failing the rest are left out too.
    pub(crate) fn for_each_serving<T: StoredModel>(
        &self,
        models: &[ModelKey],
        go_on: &(dyn Fn() -> bool + Sync),
        visit: impl Fn(&ModelKey, Option<Serving<T>>) + Sync,
    ) -> Result<()> {
        let fetch = |model_key: &ModelKey| {
            let Some(ledger) = self.ledger(model_key)? else { return Ok(None) };
            let model = self.bucket.get(&version_path(model_key, ledger.serving))?;
            Ok(Some(Serving { ledger, model }))
        };
        fetch_and_process(models, go_on, fetch, |model_key, fetched| {
            let Some(Serving { ledger, model }) = fetched else {
                visit(model_key, None);
                return Ok(());
            };
            let model = self.files.assemble(&version_path(model_key, ledger.serving), model)?;
            visit(model_key, Some(Serving { ledger, model }));
            Ok(())
        })
    }

    pub(crate) fn serving<T: StoredModel>(
        &self,
        model_key: &ModelKey,
        ledger: Option<&Ledger>,
    ) -> Result<Option<T>> {
        ledger.map_or(Ok(None), |ledger| self.model(model_key, ledger.serving))
    }

    pub(crate) fn write_model(&self, model_key: &ModelKey, model: &EncodedModel) -> Result<()> {
        self.files.write(&version_path(model_key, model.id), model)
    }

    /// Deletes the models that the ledger has just `dropped`, and with them the old files that a failed delete
    /// or an abandoned refit left behind.
    pub(crate) fn delete_old_models(&self, model_key: &ModelKey, dropped: &[ModelId]) -> Result<()> {
        if dropped.is_empty() {
            return Ok(());
        }
        let files = self.bucket.list(&format!("{VERSIONS}/{}", name(model_key)))?;
        // The ledger is read after the listing, so it names whatever another process has kept since.
        let Some(ledger) = self.ledger(model_key)? else { return Ok(()) };
        let kept = ledger.kept_models();
        let newest = files.iter().map(|file| file.modified).max().unwrap_or_default();
        for file in &files {
            let is_among = |ids: &[ModelId]| ids.iter().any(|id| version_path(model_key, *id) == file.key);
            let is_orphan = file.key.ends_with(".model") && newest - file.modified > ORPHAN_AGE;
            if !is_among(&kept) && (is_among(dropped) || is_orphan) {
                self.bucket.delete(&file.key)?;
            }
        }
        Ok(())
    }
}

fn parse_ledger(bytes: &[u8]) -> std::result::Result<Ledger, Unreadable> {
    #[derive(Deserialize)]
    struct Header {
        format_version: u32,
    }
    let corrupt = |_| Unreadable::Corrupt("it is not a ledger in JSON");
    let Header { format_version } = serde_json::from_slice(bytes).map_err(corrupt)?;
    check_version("ledger", format_version, ledger::FORMAT_VERSION)?;
    serde_json::from_slice(bytes).map_err(corrupt)
}

fn ledger_path(model_key: &ModelKey) -> String {
    format!("{LEDGERS}/{}.json", name(model_key))
}

fn version_path(model_key: &ModelKey, id: ModelId) -> String {
    format!("{VERSIONS}/{}/{id}.model", name(model_key))
}

/// An id is any text, so the path has only its plain characters, and a hash of the whole.
fn name(model_key: &ModelKey) -> String {
    let safe = |id: &str| {
        let plain = id.chars().take(40).map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' });
        format!("{}-{:016x}", plain.collect::<String>(), twox_hash::XxHash3_64::oneshot(id.as_bytes()))
    };
    match model_key {
        ModelKey::Turbine(turbine) => format!("turbine/{}", safe(turbine.as_str())),
        ModelKey::Energy(farm) => format!("energy/{}", safe(farm.as_str())),
        ModelKey::Farm(farm, limits) => {
            let [cut_in, restart, cut_out] =
                [limits.cut_in(), limits.restart(), limits.cut_out()].map(|speed| speed.mps());
            format!("farm/{}-{cut_in}-{restart}-{cut_out}", safe(farm.as_str()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_cannot_leave_its_folder_or_meet_another() {
        let key = |id: &str| ledger_path(&ModelKey::Turbine(id.parse().unwrap()));
        assert!(key("../x").starts_with("models/ledgers/turbine/___x-"));
        assert_ne!(key("a/b"), key("a_b"));
        assert_ne!(key("t1").to_lowercase(), key("T1").to_lowercase());
    }
}
