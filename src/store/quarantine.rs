//! Keeps corrupt objects in `quarantine/`, and names each in the log once.
//!
//! A name there follows from the content, so an attempt that is repeated makes no second copy.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;

use super::bucket::{Bucket, Object};
use super::error::{Result, StoreError};

pub(super) struct Quarantine {
    bucket: Arc<Bucket>,
    /// The names in `quarantine/` of the corrupt objects that this process has met.
    met: Mutex<HashSet<String>>,
}

impl Quarantine {
    pub(super) fn new(bucket: Arc<Bucket>) -> Self {
        Self { bucket, met: Mutex::default() }
    }

    /// Moves a corrupt object whose key is never written again.
    pub(super) fn take(&self, object: &Object, damage: &StoreError) {
        let name = name_for(&object.key, object.tag.as_bytes());
        self.set_aside(name, damage, |name| self.bucket.rename(&object.key, name));
    }

    /// Copies the corrupt `bytes` that were read from `key`, and tells whether they are now kept. The
    /// object itself stays, since another process may have written a sound one there meanwhile.
    pub(super) fn copy(&self, key: &str, bytes: &[u8], damage: &StoreError) -> bool {
        self.set_aside(name_for(key, bytes), damage, |name| self.bucket.put(name, bytes.to_vec()))
    }

    fn set_aside(&self, name: String, damage: &StoreError, keep_as: impl FnOnce(&str) -> Result<()>) -> bool {
        let is_kept = self.bucket.is_writable() && keep_as(&name).is_ok();
        let place = self.bucket.place(&name);
        let is_new = self.met.lock().insert(name);
        if is_new && is_kept {
            tracing::error!("{damage}; it is set aside as {place}");
        } else if is_new {
            tracing::error!("{damage}; it is left out");
        }
        is_kept
    }

    /// Keeps corrupt `bytes` that came from outside the store, and returns where.
    pub(super) fn keep_foreign(&self, kind: &str, bytes: Vec<u8>) -> Result<String> {
        let key = format!("quarantine/{kind}/{:016x}", twox_hash::XxHash3_64::oneshot(&bytes));
        self.bucket.put(&key, bytes)?;
        Ok(self.bucket.place(&key))
    }

    /// Tells whether this process has found `object` corrupt.
    pub(super) fn has_met(&self, object: &Object) -> bool {
        self.met.lock().contains(&name_for(&object.key, object.tag.as_bytes()))
    }

    pub(super) fn count_met(&self) -> u64 {
        self.met.lock().len() as u64
    }

    /// Says in the log if a `table` lacks the rows of files that were set aside earlier.
    pub(super) fn warn_of_missing_rows(&self, table: &str) -> Result<()> {
        let folder = format!("quarantine/{table}");
        let count = self.bucket.list(&folder)?.len();
        if count > 0 {
            let place = self.bucket.place(&folder);
            tracing::warn!("the {table} lacks the rows of the corrupt files in {place} ({count})");
        }
        Ok(())
    }
}

/// `identity` tells this object from others that have had its key.
fn name_for(key: &str, identity: &[u8]) -> String {
    format!("quarantine/{key}.{:016x}", twox_hash::XxHash3_64::oneshot(identity))
}
