//! Model files never change. A small ledger for each turbine or farm says which one serves, so one
//! write swaps a model, and one listing shows what has changed.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Deserialize;

use super::bucket::Bucket;
use super::{Ledger, Result, StoreError, ledger};
use crate::codec::check_version;
use crate::codec::stored::{self, Stored, Unreadable};
use crate::forecast::{ModelId, ModelKey};

const LEDGERS: &str = "models/ledgers";
const VERSIONS: &str = "models/versions";

pub(crate) struct ModelStore {
    bucket: Arc<Bucket>,
}

/// Changes whenever a ledger does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct LedgerTag(String);

impl ModelStore {
    pub(super) fn new(bucket: Arc<Bucket>) -> Self {
        Self { bucket }
    }

    /// Lists the ledgers once, and returns a look-up in that listing.
    pub(crate) fn tags(&self) -> Result<impl Fn(&ModelKey) -> Option<LedgerTag> + use<>> {
        let tags: HashMap<_, _> =
            self.bucket.list(LEDGERS)?.into_iter().map(|object| (object.key, object.tag)).collect();
        Ok(move |subject: &ModelKey| tags.get(&ledger_key(subject)).cloned().map(LedgerTag))
    }

    /// `None` if there is none, or it is corrupt.
    pub(crate) fn ledger(&self, subject: &ModelKey) -> Result<Option<Ledger>> {
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u32,
        }
        self.read(&ledger_key(subject), |bytes| {
            let corrupt = |_| Unreadable::Corrupt("it is not a ledger in JSON");
            let Versioned { format_version } = serde_json::from_slice(bytes).map_err(corrupt)?;
            check_version("ledger", format_version, ledger::FORMAT_VERSION)?;
            serde_json::from_slice(bytes).map_err(corrupt)
        })
    }

    pub(crate) fn write_ledger(&self, subject: &ModelKey, ledger: &Ledger) -> Result<()> {
        let key = ledger_key(subject);
        self.bucket
            .put(&key, serde_json::to_vec_pretty(ledger).map_err(|cause| self.bucket.corrupt(&key, cause))?)
    }

    /// `None` if it is missing or corrupt.
    pub(crate) fn model<T: Stored>(&self, subject: &ModelKey, id: ModelId) -> Result<Option<T>> {
        self.read(&model_key(subject, id), stored::decode)
    }

    pub(crate) fn serving<T: Stored>(
        &self,
        subject: &ModelKey,
        ledger: Option<&Ledger>,
    ) -> Result<Option<T>> {
        ledger.map_or(Ok(None), |ledger| self.model(subject, ledger.serving))
    }

    /// `bytes` is an encoded model.
    pub(crate) fn write_model(&self, subject: &ModelKey, bytes: Vec<u8>) -> Result<()> {
        self.bucket.put(&model_key(subject, ModelId::of(&bytes)), bytes)
    }

    pub(crate) fn delete_model(&self, subject: &ModelKey, id: ModelId) -> Result<()> {
        self.bucket.delete(&model_key(subject, id))
    }

    fn read<T>(
        &self,
        key: &str,
        decode: impl Fn(&[u8]) -> std::result::Result<T, Unreadable>,
    ) -> Result<Option<T>> {
        let bytes = match self.bucket.get(key) {
            Err(StoreError::Missing(_)) => return Ok(None),
            other => other?,
        };
        let decoded = decode(&bytes).map_err(|why| match why {
            Unreadable::Corrupt(cause) => self.bucket.corrupt(key, cause),
            Unreadable::Newer(cause) => StoreError::Newer { place: self.bucket.place(key), cause },
        });
        self.bucket.unless_corrupt(key, decoded)
    }
}

fn ledger_key(subject: &ModelKey) -> String {
    format!("{LEDGERS}/{}.json", name(subject))
}

fn model_key(subject: &ModelKey, id: ModelId) -> String {
    format!("{VERSIONS}/{}/{id}.model", name(subject))
}

/// An id is any text, so the path has only its plain characters, and a hash of the whole.
fn name(subject: &ModelKey) -> String {
    let safe = |id: &str| {
        let plain = id.chars().take(40).map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' });
        format!("{}-{:016x}", plain.collect::<String>(), twox_hash::XxHash3_64::oneshot(id.as_bytes()))
    };
    match subject {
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
        let key = |id: &str| ledger_key(&ModelKey::Turbine(id.parse().unwrap()));
        assert!(key("../x").starts_with("models/ledgers/turbine/___x-"));
        assert_ne!(key("a/b"), key("a_b"));
        assert_ne!(key("t1").to_lowercase(), key("T1").to_lowercase());
    }
}
