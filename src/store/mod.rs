//! What outlives the process: the Parquet history and the models, in a folder or on S3.

mod bucket;
mod history;
mod ledger;
mod models;

use std::sync::Arc;

pub(crate) use bucket::Access;
pub(crate) use history::{Extent, History, HistoryReader, Merged, Rows, WriteTime, groups};
pub(crate) use ledger::{Decision, Fitted, Ledger, Verdict};
pub(crate) use models::{LedgerTag, ModelStore};

use crate::codec::NewerFormat;
use crate::config::StorageUrl;
use bucket::Bucket;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("cannot {action} {place}: {cause}")]
    Unreachable { action: &'static str, place: String, cause: String },
    #[error("{0} does not exist")]
    Missing(String),
    #[error("{place} is corrupt: {cause}")]
    Corrupt { place: String, cause: String },
    #[error("{place}: {cause}")]
    Newer { place: String, cause: NewerFormat },
}

pub(crate) type Result<T> = std::result::Result<T, StoreError>;

pub(crate) struct Store {
    pub history: History,
    pub models: ModelStore,
    bucket: Arc<Bucket>,
}

impl Store {
    pub(crate) fn open(url: &StorageUrl, access: Access) -> Result<Self> {
        let bucket = Arc::new(Bucket::open(url, access)?);
        Ok(Self {
            history: History::new(Arc::clone(&bucket)),
            models: ModelStore::new(Arc::clone(&bucket)),
            bucket,
        })
    }

    /// Writes, reads and deletes a small object.
    pub(crate) fn probe(&self) -> Result<()> {
        let key = format!("_probe-{}", uuid::Uuid::new_v4().simple());
        self.bucket.put(&key, b"windspell".to_vec())?;
        self.bucket.get(&key)?;
        self.bucket.delete(&key)
    }

    /// Keeps corrupt `bytes` that came from elsewhere, and returns where.
    pub(crate) fn set_aside(&self, kind: &str, bytes: Vec<u8>) -> Result<String> {
        let key = format!("quarantine/{kind}/{:016x}", twox_hash::XxHash3_64::oneshot(&bytes));
        self.bucket.put(&key, bytes).map(|()| self.bucket.place(&key))
    }

    /// Says in the log if the history lacks the rows of files that were set aside earlier.
    pub(crate) fn warn_of_missing_history(&self) -> Result<()> {
        const FOLDER: &str = "quarantine/history";
        if let count @ 1.. = self.bucket.list(FOLDER)?.len() {
            tracing::warn!(
                "the history lacks the rows of the corrupt files in {} ({count})",
                self.bucket.place(FOLDER)
            );
        }
        Ok(())
    }

    /// How many corrupt objects this process has come across.
    pub(crate) fn corrupt_objects(&self) -> u64 {
        self.bucket.corrupt_objects()
    }
}

#[cfg(test)]
impl Store {
    pub(crate) fn temporary() -> (Self, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        (Self::open(&StorageUrl::Folder(folder.path().into()), Access::ReadWrite).unwrap(), folder)
    }
}
