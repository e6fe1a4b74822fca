//! What outlives the process: the Parquet history, the weather runs and the models, in a folder or on S3.

mod backend;
mod bucket;
mod clouds;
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
mod table;
mod weather;

#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;

pub(crate) use backend::Access;
pub(crate) use error::{Result, StoreError};
pub(crate) use history::{History, HistoryReader, Merged, Rows};
pub(crate) use ledger::{Decision, Ledger, Verdict};
pub(crate) use models::{LedgerTag, ModelStore, Serving};
pub(crate) use parallel::threads_for_storage;
pub(crate) use table::{Extent, WriteTime, groups};
pub(crate) use weather::MergedRuns;

use crate::config::StorageUrl;
use backend::Backend;
use bucket::{Bucket, unique_name};
use compaction::Compaction;
use history::HistoryTable;
use quarantine::Quarantine;
use table::{Files, Table};
use weather::{Weather, WeatherTable};

pub(crate) struct Store {
    pub history: History,
    pub weather: Weather,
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
        let records = Arc::new(Files::new(Arc::clone(&bucket), Arc::clone(&quarantine)));
        let runs = Arc::new(Files::new(Arc::clone(&bucket), Arc::clone(&quarantine)));
        Ok(Self {
            history: History::new(Arc::clone(&records)),
            weather: Weather::new(Arc::clone(&runs)),
            compaction: Compaction::new(Arc::clone(&bucket), Arc::clone(&quarantine), vec![records, runs]),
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

    /// Says in the log if the history or the weather lacks the rows of files that were set aside earlier.
    pub(crate) fn warn_of_missing_history(&self) -> Result<()> {
        self.quarantine.warn_of_missing_rows(HistoryTable::NAME)?;
        self.quarantine.warn_of_missing_rows(WeatherTable::NAME)
    }

    /// Returns how many corrupt objects this process has come across.
    pub(crate) fn corrupt_objects(&self) -> u64 {
        self.quarantine.count_met()
    }
}
