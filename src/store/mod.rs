//! What outlives the process: the Parquet history and the models, in a folder or on S3.

mod backend;
mod bucket;
mod compaction;
mod conditional;
mod error;
mod history;
mod ledger;
mod lock;
mod model_files;
mod models;
mod parallel;
mod quarantine;

#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;

pub(crate) use backend::Access;
pub(crate) use error::{Result, StoreError};
pub(crate) use history::{Extent, History, HistoryReader, Merged, Rows, WriteTime, groups};
pub(crate) use ledger::{Decision, Ledger, Verdict};
pub(crate) use models::{LedgerTag, ModelStore, Serving};

use crate::config::StorageUrl;
use backend::Backend;
use bucket::{Bucket, unique_name};
use compaction::Compaction;
use history::HistoryFiles;
use quarantine::Quarantine;

pub(crate) struct Store {
    pub history: History,
    pub compaction: Compaction,
    pub models: ModelStore,
    bucket: Arc<Bucket>,
    quarantine: Arc<Quarantine>,
}

impl Store {
    pub(crate) fn open(url: &StorageUrl, access: Access) -> Result<Self> {
        Self::on(Backend::open(url, access)?, url, access)
    }

    fn on(backend: Backend, url: &StorageUrl, access: Access) -> Result<Self> {
        let bucket = Arc::new(Bucket::new(backend, url, access)?);
        let quarantine = Arc::new(Quarantine::new(Arc::clone(&bucket)));
        let files = Arc::new(HistoryFiles::new(Arc::clone(&bucket), Arc::clone(&quarantine)));
        Ok(Self {
            history: History::new(Arc::clone(&files)),
            compaction: Compaction::new(Arc::clone(&bucket), Arc::clone(&quarantine), files),
            models: ModelStore::new(Arc::clone(&bucket), Arc::clone(&quarantine)),
            bucket,
            quarantine,
        })
    }

    /// Writes, reads and deletes a small object.
    pub(crate) fn probe(&self) -> Result<()> {
        let key = format!("_probe-{}", unique_name());
        self.bucket.put(&key, b"windspell".to_vec())?;
        if self.bucket.get(&key)?.is_none() {
            return Err(StoreError::Missing(self.bucket.place(&key)));
        }
        self.bucket.delete(&key)
    }

    /// Keeps corrupt `bytes` that came from elsewhere, and returns where.
    pub(crate) fn set_aside(&self, kind: &str, bytes: Vec<u8>) -> Result<String> {
        self.quarantine.keep_foreign(kind, bytes)
    }

    /// Says in the log if the history lacks the rows of files that were set aside earlier.
    pub(crate) fn warn_of_missing_history(&self) -> Result<()> {
        self.quarantine.warn_of_missing_history()
    }

    /// Returns how many corrupt objects this process has come across.
    pub(crate) fn corrupt_objects(&self) -> u64 {
        self.quarantine.count_met()
    }
}
