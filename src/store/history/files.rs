//! Lists, reads and writes the history's files, and sets aside those that are corrupt.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::format::{HistoryFile, encode};
use super::months::{FOLDER, month_folder, month_of, month_of_key};
use super::rows::{Row, RowsByTurbine, keep_newest};
use crate::store::bucket::{Bucket, Object, unique_name};
use crate::store::error::{Result, StoreError};
use crate::store::quarantine::Quarantine;
use crate::wind::{Slot, TurbineId};

/// How much history a turbine has. Rows that were written twice count twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Extent {
    pub rows: usize,
    pub last: Slot,
}

pub(in crate::store) struct HistoryFiles {
    bucket: Arc<Bucket>,
    quarantine: Arc<Quarantine>,
    /// Files never change, so each footer is read once.
    opened: Mutex<HashMap<String, Arc<HistoryFile>>>,
}

impl HistoryFiles {
    pub(in crate::store) fn new(bucket: Arc<Bucket>, quarantine: Arc<Quarantine>) -> Self {
        Self { bucket, quarantine, opened: Mutex::default() }
    }

    /// Returns a listing that no compaction cut across, since one that did could miss both the old files
    /// and the new. If nothing vanished between two listings, the second names either set.
    pub(in crate::store) fn list(&self) -> Result<Vec<Object>> {
        let mut earlier = self.list_once()?;
        loop {
            let later = self.list_once()?;
            let is_still_there = |key: &String| later.binary_search_by(|other| other.key.cmp(key)).is_ok();
            if earlier.iter().all(|object| is_still_there(&object.key)) {
                self.opened.lock().retain(|key, _| is_still_there(key));
                return Ok(later);
            }
            earlier = later;
        }
    }

    fn list_once(&self) -> Result<Vec<Object>> {
        let mut objects = self.bucket.list(FOLDER)?;
        objects.retain(|object| object.key.ends_with(".parquet"));
        Ok(objects)
    }

    /// Stores `rows` durably, in one new file for each month.
    pub(in crate::store) fn write(&self, rows: &RowsByTurbine) -> Result<()> {
        let mut months: BTreeMap<Slot, Vec<(&TurbineId, &[Row])>> = BTreeMap::new();
        for (turbine, rows) in rows {
            let mut rest = rows.as_slice();
            while let Some(first) = rest.first() {
                let month = month_of(first.reading.slot);
                let (within, later) = rest.split_at(rest.partition_point(|row| row.reading.slot < month.end));
                months.entry(month.start).or_default().push((turbine, within));
                rest = later;
            }
        }
        for (month, turbines) in months {
            let key = format!("{}/{}.parquet", month_folder(month), unique_name());
            let bytes = encode(&turbines).map_err(|cause| self.bucket.failed("encode", &key, cause))?;
            self.bucket.put(&key, bytes)?;
        }
        Ok(())
    }

    /// Returns the number of a file's rows, or `None` if it is corrupt.
    pub(in crate::store) fn count_rows(&self, object: &Object) -> Result<Option<usize>> {
        Ok(self.open(object)?.map(|file| file.rows()))
    }

    /// Returns every turbine in `objects`.
    pub(in crate::store) fn census(&self, objects: &[Object]) -> Result<BTreeMap<TurbineId, Extent>> {
        let mut census: BTreeMap<TurbineId, Extent> = BTreeMap::new();
        let mut add = |turbine: &str, rows, last: Slot| match census.get_mut(turbine) {
            Some(extent) => *extent = Extent { rows: extent.rows + rows, last: extent.last.max(last) },
            None => census.extend(turbine.parse().map(|turbine| (turbine, Extent { rows, last }))),
        };
        for object in objects {
            self.read(object, |file| file.count(&self.bucket, &mut add))?;
        }
        Ok(census)
    }

    /// Returns the rows of `turbines` within `slots`, in time order and one for each interval.
    pub(in crate::store) fn rows(
        &self,
        objects: &[Object],
        turbines: &[TurbineId],
        slots: &Range<Slot>,
    ) -> Result<RowsByTurbine> {
        let mut found: RowsByTurbine = turbines.iter().map(|id| (id.clone(), Vec::new())).collect();
        let sorted: Vec<TurbineId> = found.keys().cloned().collect();
        let mut add = |turbine: &str, rows: &mut dyn Iterator<Item = Row>| {
            if let Some(found) = found.get_mut(turbine) {
                found.extend(rows);
            }
        };
        let overlaps = |month: Range<Slot>| month.start < slots.end && slots.start < month.end;
        for object in objects.iter().filter(|object| month_of_key(&object.key).is_none_or(overlaps)) {
            self.read(object, |file| file.scan(&self.bucket, &sorted, slots, &mut add))?;
        }
        found.retain(|_, rows| !rows.is_empty());
        found.values_mut().for_each(keep_newest);
        Ok(found)
    }

    fn read(&self, object: &Object, read: impl FnOnce(&HistoryFile) -> Result<()>) -> Result<()> {
        if let Some(file) = self.open(object)? {
            self.unless_corrupt(object, read(&file))?;
        }
        Ok(())
    }

    /// Returns `None` if the file is corrupt.
    fn open(&self, object: &Object) -> Result<Option<Arc<HistoryFile>>> {
        if let Some(file) = self.opened.lock().get(&object.key) {
            return Ok(Some(Arc::clone(file)));
        }
        let file = self.unless_corrupt(object, HistoryFile::open(&self.bucket, object))?.map(Arc::new);
        if let Some(file) = &file {
            self.opened.lock().insert(object.key.clone(), Arc::clone(file));
        }
        Ok(file)
    }

    /// Turns a corrupt file into a missing one, and moves it to `quarantine/`.
    fn unless_corrupt<T>(&self, object: &Object, result: Result<T>) -> Result<Option<T>> {
        let Err(damage @ StoreError::Corrupt { .. }) = result else { return result.map(Some) };
        self.quarantine.take(object, &damage);
        Ok(None)
    }
}
