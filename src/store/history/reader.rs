//! Reads a few turbines at a time, so that a fleet's history never has to fit in memory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::files::{Extent, HistoryFiles};
use super::rows::Row;
use crate::store::bucket::Object;
use crate::store::error::{Result, StoreError};
use crate::wind::{Reading, Slot, TurbineId};

/// This many rows are read at once, which is about 50 MB.
const GROUP_ROWS: usize = 500_000;
/// Each further attempt takes another compaction to spoil.
const ATTEMPTS: usize = 20;

/// A view of the history that stays whole while files are compacted under it.
pub(crate) struct HistoryReader<'a> {
    files: &'a HistoryFiles,
    listing: Mutex<Arc<[Object]>>,
}

impl<'a> HistoryReader<'a> {
    pub(super) fn new(files: &'a HistoryFiles) -> Result<Self> {
        Ok(Self { files, listing: Mutex::new(files.list()?.into()) })
    }

    /// Returns a number that is equal for two readers only if no file came or went between them.
    pub(crate) fn fingerprint(&self) -> u64 {
        let hash =
            |sum, object: &Object| twox_hash::XxHash3_64::oneshot_with_seed(sum, object.key.as_bytes());
        self.listing.lock().iter().fold(0, hash)
    }

    /// Returns every turbine in the history.
    pub(crate) fn census(&self) -> Result<BTreeMap<TurbineId, Extent>> {
        self.retrying(|objects| self.files.census(objects))
    }

    /// Returns the readings of `turbines` within `slots`, in time order and one for each interval.
    pub(crate) fn read(
        &self,
        turbines: &[TurbineId],
        slots: Range<Slot>,
    ) -> Result<BTreeMap<TurbineId, Vec<Reading>>> {
        let rows = self.retrying(|objects| self.files.rows(objects, turbines, &slots))?;
        let readings = |rows: Vec<Row>| rows.iter().map(|row| row.reading).collect();
        Ok(rows.into_iter().map(|(turbine, rows)| (turbine, readings(rows))).collect())
    }

    /// A file that has vanished was compacted, and its rows are in a newer one.
    fn retrying<T>(&self, read: impl Fn(&[Object]) -> Result<T>) -> Result<T> {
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

/// Splits turbines, with their numbers of rows, into groups that are read together.
pub(crate) fn groups(turbines: impl IntoIterator<Item = (TurbineId, usize)>) -> Vec<Vec<TurbineId>> {
    let mut groups: Vec<Vec<TurbineId>> = Vec::new();
    let mut rows_in_last = 0;
    for (turbine, rows) in turbines {
        match groups.last_mut() {
            Some(last) if rows_in_last + rows.max(1) <= GROUP_ROWS => {
                last.push(turbine);
                rows_in_last += rows;
            }
            _ => {
                groups.push(vec![turbine]);
                rows_in_last = rows;
            }
        }
    }
    groups
}
