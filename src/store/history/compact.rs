//! Keeps the number of files small. Safe beside readers, writers and another compaction.

use std::collections::BTreeMap;

use super::reader::groups;
use super::{History, month_of_key};
use crate::store::bucket::Object;
use crate::store::{Result, StoreError};
use crate::wind::Slot;

/// This many files of similar size become one, so a row is rewritten only a few times.
const FAN_IN: usize = 8;
/// Merging files this large would gain nothing: the result is split at twice the size.
const LARGE_ROWS: usize = 250_000;

/// Files of one month and of similar size.
pub(crate) struct SmallFiles(Vec<Object>);

impl History {
    pub(crate) fn due_for_compaction(&self) -> Result<Vec<SmallFiles>> {
        let mut tiers: BTreeMap<(Slot, u32), Vec<Object>> = BTreeMap::new();
        for object in self.list()? {
            let rows = ignoring_vanished(self.open(&object))?
                .map(|file| file.rows())
                .filter(|rows| *rows < LARGE_ROWS);
            if let Some((month, rows)) = month_of_key(&object.key).zip(rows) {
                tiers.entry((month.start, rows.max(1).ilog(FAN_IN))).or_default().push(object);
            }
        }
        Ok(tiers.into_values().filter(|files| files.len() >= FAN_IN).map(SmallFiles).collect())
    }

    /// Merges `files`, and returns how many it removed.
    pub(crate) fn compact(&self, files: &SmallFiles) -> Result<usize> {
        ignoring_vanished(self.merge_files(&files.0))
    }

    fn merge_files(&self, files: &[Object]) -> Result<usize> {
        let census = self.census(files)?;
        for turbines in groups(census.into_iter().map(|(turbine, extent)| (turbine, extent.rows))) {
            self.write(&self.rows(files, &turbines, &Slot::EVER)?)?;
        }
        // A corrupt input that could not be moved aside must not be deleted with the others.
        let files: Vec<_> = files.iter().filter(|file| !self.bucket.is_corrupt(&file.key)).collect();
        files.iter().try_for_each(|file| self.bucket.delete(&file.key))?;
        Ok(files.len())
    }

    /// Deletes the months that ended before `oldest_kept`, and returns how many files that was.
    pub(crate) fn expire(&self, oldest_kept: Slot) -> Result<usize> {
        let mut expired = self.list()?;
        expired.retain(|file| month_of_key(&file.key).is_some_and(|month| month.end <= oldest_kept));
        expired.iter().try_for_each(|file| self.bucket.delete(&file.key))?;
        Ok(expired.len())
    }
}

/// A file vanishes when another process has compacted it, which leaves nothing to do.
fn ignoring_vanished<T: Default>(result: Result<T>) -> Result<T> {
    match result {
        Err(StoreError::Missing(_)) => Ok(T::default()),
        other => other,
    }
}
