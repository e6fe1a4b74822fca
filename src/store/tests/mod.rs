//! The store's tests, and the stores that other modules' tests use.

mod fake_s3;
mod history;
mod ledgers;
mod loads;
mod parts;
mod timeouts;
mod weather;

pub(crate) use fake_s3::{FakeS3, Reply};

use crate::config::StorageUrl;
use crate::store::{Access, Store};

impl Store {
    /// Opens an empty store in a folder, which lasts as long as the second value does.
    pub(crate) fn temporary() -> (Self, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        (Self::in_folder(folder.path()), folder)
    }

    fn in_folder(folder: &std::path::Path) -> Self {
        Self::open(&StorageUrl::Folder(folder.into()), Access::ReadWrite).unwrap()
    }
}
