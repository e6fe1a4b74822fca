//! Reads a few turbines at a time, so that a fleet's history never has to fit in memory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::file::HistoryFile;
use super::rows::{Row, keep_newest};
use super::{History, month_of_key};
use crate::store::bucket::Object;
use crate::store::{Result, StoreError};
use crate::wind::{Reading, Slot, TurbineId};

/// How many rows are read at once: about 50 MB.
const GROUP_ROWS: usize = 500_000;
/// Each further attempt takes another compaction to spoil.
const ATTEMPTS: usize = 20;

/// How much history a turbine has. Rows that were written twice count twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Extent {
    pub rows: usize,
    pub last: Slot,
}

/// A view of the history that stays whole while files are compacted under it.
pub(crate) struct HistoryReader<'a> {
    history: &'a History,
    listing: Mutex<Arc<[Object]>>,
}

impl<'a> HistoryReader<'a> {
    pub(super) fn new(history: &'a History) -> Result<Self> {
        Ok(Self { history, listing: Mutex::new(history.list()?.into()) })
    }

    /// Equal for two readers only if no file came or went between them.
    pub(crate) fn fingerprint(&self) -> u64 {
        let hash =
            |sum, object: &Object| twox_hash::XxHash3_64::oneshot_with_seed(sum, object.key.as_bytes());
        self.listing.lock().iter().fold(0, hash)
    }

    /// Every turbine in the history.
    pub(crate) fn census(&self) -> Result<BTreeMap<TurbineId, Extent>> {
        self.retrying(|files| self.history.census(files))
    }

    /// The readings of `turbines` within `slots`, in time order and one per interval.
    pub(crate) fn read(
        &self,
        turbines: &[TurbineId],
        slots: Range<Slot>,
    ) -> Result<BTreeMap<TurbineId, Vec<Reading>>> {
        let rows = self.retrying(|files| self.history.rows(files, turbines, &slots))?;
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
            *self.listing.lock() = self.history.list()?.into();
        }
    }
}

/// Splits turbines, with their numbers of rows, into groups that are read together.
pub(crate) fn groups(turbines: impl IntoIterator<Item = (TurbineId, usize)>) -> Vec<Vec<TurbineId>> {
    let (mut groups, mut rows_in_last) = (Vec::new(), GROUP_ROWS);
    for (turbine, rows) in turbines {
        if rows_in_last + rows.max(1) > GROUP_ROWS {
            groups.push(Vec::new());
            rows_in_last = 0;
        }
        groups.last_mut().into_iter().for_each(|group: &mut Vec<_>| group.push(turbine.clone()));
        rows_in_last += rows;
    }
    groups
}

impl History {
    pub(super) fn census(&self, files: &[Object]) -> Result<BTreeMap<TurbineId, Extent>> {
        let mut census: BTreeMap<TurbineId, Extent> = BTreeMap::new();
        self.for_each_file(files.iter(), |file| {
            file.count(&self.bucket, |turbine, rows, last| match census.get_mut(turbine) {
                Some(extent) => *extent = Extent { rows: extent.rows + rows, last: extent.last.max(last) },
                None => census.extend(turbine.parse().map(|turbine| (turbine, Extent { rows, last }))),
            })
        })?;
        Ok(census)
    }

    pub(super) fn rows(
        &self,
        files: &[Object],
        turbines: &[TurbineId],
        slots: &Range<Slot>,
    ) -> Result<BTreeMap<TurbineId, Vec<Row>>> {
        let mut found: BTreeMap<TurbineId, Vec<Row>> =
            turbines.iter().map(|id| (id.clone(), Vec::new())).collect();
        let sorted: Vec<TurbineId> = found.keys().cloned().collect();
        let overlaps = |month: Range<Slot>| month.start < slots.end && slots.start < month.end;
        self.for_each_file(
            files.iter().filter(|file| month_of_key(&file.key).is_none_or(overlaps)),
            |file| {
                file.scan(&self.bucket, &sorted, slots, |turbine, rows| {
                    if let Some(found) = found.get_mut(turbine) {
                        found.extend(rows);
                    }
                })
            },
        )?;
        found.retain(|_, rows| !rows.is_empty());
        found.values_mut().for_each(keep_newest);
        Ok(found)
    }

    fn for_each_file<'a>(
        &self,
        mut files: impl Iterator<Item = &'a Object>,
        mut read: impl FnMut(&HistoryFile) -> Result<()>,
    ) -> Result<()> {
        files.try_for_each(|object| match self.open(object)? {
            Some(file) => self.bucket.unless_corrupt(&object.key, read(&file)).map(drop),
            None => Ok(()),
        })
    }
}
