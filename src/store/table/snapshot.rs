//! A view of a table that stays whole while files are compacted under it.

use std::sync::Arc;

use parking_lot::Mutex;

use super::files::AnyFiles;
use crate::store::bucket::Object;
use crate::store::error::{Result, StoreError};

/// Each further attempt takes another compaction to spoil.
const ATTEMPTS: usize = 20;

pub(in crate::store) struct Snapshot<'a> {
    files: &'a dyn AnyFiles,
    listing: Mutex<Arc<[Object]>>,
}

impl<'a> Snapshot<'a> {
    pub(in crate::store) fn of(files: &'a dyn AnyFiles) -> Result<Self> {
        Ok(Self { files, listing: Mutex::new(files.list()?.into()) })
    }

    pub(in crate::store) fn fingerprint(&self) -> u64 {
        fingerprint(&self.listing.lock())
    }

    /// Calls `read` with the table's files, and again with a new listing if one of them has vanished. Such a
    /// file was compacted, and its rows are in a newer one.
    pub(in crate::store) fn read<T>(&self, read: impl Fn(&[Object]) -> Result<T>) -> Result<T> {
        let mut attempts = 1;
        loop {
            let listing = Arc::clone(&self.listing.lock());
            match read(&listing) {
                Err(StoreError::Missing(_)) if attempts < ATTEMPTS => attempts += 1,
                result => return result,
            }
            *self.listing.lock() = self.files.list()?.into();
        }
    }
}

/// Returns a number that is equal for two listings only if no file came or went between them.
pub(in crate::store) fn fingerprint(listing: &[Object]) -> u64 {
    let hash = |sum, object: &Object| twox_hash::XxHash3_64::oneshot_with_seed(sum, object.key.as_bytes());
    listing.iter().fold(0, hash)
}
