//! Keeps the number of each table's files small, and deletes the months past their retention. This is safe
//! beside readers, writers and another compaction.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::bucket::{Bucket, Object, unique_name};
use super::error::{Result, StoreError};
use super::quarantine::Quarantine;
use super::table::{AnyFiles, fingerprint, month_of_key};
use crate::wind::Slot;

/// This many files of similar size become one, so a row is rewritten only a few times.
const FAN_IN: usize = 8;
/// Merging files this large would gain nothing, since the result is split at twice the size.
const LARGE_ROWS: usize = 250_000;

pub(crate) struct Compaction {
    bucket: Arc<Bucket>,
    quarantine: Arc<Quarantine>,
    tables: Vec<Arc<dyn AnyFiles>>,
    /// The files whose rows are already in a merged one, and that could not be deleted yet.
    leftovers: Mutex<Vec<String>>,
}

/// Files of one table and month, and of similar size.
pub(crate) struct SmallFiles {
    table: Arc<dyn AnyFiles>,
    objects: Vec<Object>,
}

impl Compaction {
    pub(super) fn new(
        bucket: Arc<Bucket>,
        quarantine: Arc<Quarantine>,
        tables: Vec<Arc<dyn AnyFiles>>,
    ) -> Self {
        Self { bucket, quarantine, tables, leftovers: Mutex::default() }
    }

    /// Returns a number that changes whenever a file of any table comes or goes.
    pub(crate) fn fingerprint(&self) -> Result<u64> {
        Ok(fingerprint(&self.list_all()?))
    }

    fn list_all(&self) -> Result<Vec<Object>> {
        let mut objects = Vec::new();
        for table in &self.tables {
            objects.extend(table.list()?);
        }
        Ok(objects)
    }

    /// Returns the sets of files to merge. It fails while an earlier merge has files left to delete, since
    /// merging those again would only add another copy.
    pub(crate) fn due(&self) -> Result<Vec<SmallFiles>> {
        self.delete_leftovers()?;
        let mut due = Vec::new();
        for table in &self.tables {
            let full_tiers = tiers(&**table)?.filter(|objects| objects.len() >= FAN_IN);
            due.extend(full_tiers.map(|objects| SmallFiles { table: Arc::clone(table), objects }));
        }
        Ok(due)
    }

    /// Merges `files`, and returns how many it removed.
    pub(crate) fn merge(&self, files: &SmallFiles) -> Result<usize> {
        unless_vanished(self.merge_objects(&*files.table, &files.objects))
    }

    fn merge_objects(&self, table: &dyn AnyFiles, objects: &[Object]) -> Result<usize> {
        // A process that starts again has forgotten its leftovers, so it asks first whether it may delete.
        if let Some((folder, _)) = objects.first().and_then(|object| object.key.rsplit_once('/')) {
            self.bucket.delete(&format!("{folder}/_probe-{}", unique_name()))?;
        }

        table.rewrite(objects)?;

        // A corrupt input that could not be moved aside must not be deleted with the others.
        let sound = objects.iter().filter(|object| !self.quarantine.has_met(object));
        let merged: Vec<String> = sound.map(|object| object.key.clone()).collect();
        let count = merged.len();
        self.leftovers.lock().extend(merged);
        self.delete_leftovers()?;
        Ok(count)
    }

    fn delete_leftovers(&self) -> Result<()> {
        let mut leftovers = self.leftovers.lock();
        while let Some(key) = leftovers.last() {
            self.bucket.delete(key)?;
            leftovers.pop();
        }
        Ok(())
    }

    /// Deletes the months that ended before `oldest_kept`, and returns how many files that was.
    pub(crate) fn expire(&self, oldest_kept: Slot) -> Result<usize> {
        let mut expired = self.list_all()?;
        expired.retain(|file| month_of_key(&file.key).is_some_and(|month| month.end <= oldest_kept));
        for file in &expired {
            self.bucket.delete(&file.key)?;
        }
        Ok(expired.len())
    }
}

/// Groups the files that are not large yet by their month and their size.
fn tiers(table: &dyn AnyFiles) -> Result<impl Iterator<Item = Vec<Object>>> {
    let mut tiers: BTreeMap<(Slot, u32), Vec<Object>> = BTreeMap::new();
    for object in table.list()? {
        let rows = unless_vanished(table.count_rows(&object))?.filter(|rows| *rows < LARGE_ROWS);
        if let Some((month, rows)) = month_of_key(&object.key).zip(rows) {
            tiers.entry((month.start, rows.max(1).ilog(FAN_IN))).or_default().push(object);
        }
    }
    Ok(tiers.into_values())
}

/// A file vanishes when another process has compacted it, which leaves nothing to do.
fn unless_vanished<T: Default>(result: Result<T>) -> Result<T> {
    match result {
        Err(StoreError::Missing(_)) => Ok(T::default()),
        other => other,
    }
}
