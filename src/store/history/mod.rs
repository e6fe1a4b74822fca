//! The Parquet history: immutable files in `history/month=YYYY-MM/`, sorted by turbine and time.
//!
//! Every row carries the time of its write, and readers keep the newest row per turbine and interval.
//! So writing a record twice is harmless, and compaction can write before it deletes.

mod compact;
mod file;
mod reader;
mod rows;

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use chrono::{Datelike, Months, NaiveTime};
use parking_lot::Mutex;

pub(crate) use reader::{Extent, HistoryReader, groups};
pub(crate) use rows::{Rows, WriteTime};

use super::bucket::{Bucket, Object};
use super::{Result, StoreError};
use crate::wind::{Slot, TurbineId};
use file::HistoryFile;
use rows::Row;

const FOLDER: &str = "history";

pub(crate) struct History {
    bucket: Arc<Bucket>,
    /// Files never change, so each footer is read once.
    opened: Mutex<HashMap<String, Arc<HistoryFile>>>,
}

/// What [`History::merge`] found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Merged {
    pub added: u64,
    /// Rows that replaced another value for their interval.
    pub corrected: u64,
}

impl History {
    pub(super) fn new(bucket: Arc<Bucket>) -> Self {
        Self { bucket, opened: Mutex::default() }
    }

    pub(crate) fn reader(&self) -> Result<HistoryReader<'_>> {
        HistoryReader::new(self)
    }

    /// Stores `rows` durably, in one new file per month.
    pub(crate) fn append(&self, rows: &Rows, at: WriteTime) -> Result<()> {
        self.write(&rows.sorted(at))
    }

    /// Stores those of `rows` that the history does not hold yet, and adds them up in `merged`.
    pub(crate) fn merge(&self, rows: &Rows, at: WriteTime, merged: &mut Merged) -> Result<()> {
        self.write(&self.news(rows, at, merged)?)
    }

    /// Adds up what [`Self::merge`] would store.
    pub(crate) fn compare(&self, rows: &Rows, merged: &mut Merged) -> Result<()> {
        self.news(rows, WriteTime::default(), merged).map(drop)
    }

    fn news(&self, rows: &Rows, at: WriteTime, merged: &mut Merged) -> Result<BTreeMap<TurbineId, Vec<Row>>> {
        let Some(span) = rows.span() else { return Ok(BTreeMap::new()) };
        let mut sorted = rows.sorted(at);
        let stored = self.reader()?.read(&sorted.keys().cloned().collect::<Vec<_>>(), span)?;
        for (turbine, rows) in &mut sorted {
            let stored = stored.get(turbine).map_or(&[][..], Vec::as_slice);
            rows.retain_mut(|Row { reading, .. }| {
                let Ok(n) = stored.binary_search_by_key(&reading.slot, |reading| reading.slot) else {
                    merged.added += 1;
                    return true;
                };
                // What a file does not say is no correction.
                reading.wind_speed = reading.wind_speed.or(stored[n].wind_speed);
                reading.power_kw = reading.power_kw.or(stored[n].power_kw);
                merged.corrected += u64::from(*reading != stored[n]);
                *reading != stored[n]
            });
        }
        Ok(sorted)
    }

    fn write(&self, sorted: &BTreeMap<TurbineId, Vec<Row>>) -> Result<()> {
        let mut months: BTreeMap<Slot, Vec<(&TurbineId, &[Row])>> = BTreeMap::new();
        for (turbine, rows) in sorted {
            let mut rest = rows.as_slice();
            while let Some(first) = rest.first() {
                let month = month_of(first.reading.slot);
                let (within, later) = rest.split_at(rest.partition_point(|row| row.reading.slot < month.end));
                months.entry(month.start).or_default().push((turbine, within));
                rest = later;
            }
        }
        months.into_iter().try_for_each(|(month, turbines)| {
            let key = format!("{}/{}.parquet", month_folder(month), uuid::Uuid::new_v4().simple());
            let bytes = file::encode(&turbines).map_err(|cause| StoreError::Unreachable {
                action: "encode",
                place: self.bucket.place(&key),
                cause: cause.to_string(),
            })?;
            self.bucket.put(&key, bytes)
        })
    }

    /// A listing that no compaction cut across, since one that did could miss both the old files and
    /// the new. If nothing vanished between two listings, the second names either set.
    fn list(&self) -> Result<Vec<Object>> {
        let list = || {
            let mut objects = self.bucket.list(FOLDER)?;
            objects.retain(|object| object.key.ends_with(".parquet"));
            Ok(objects)
        };
        let mut listing = list()?;
        loop {
            let again = list()?;
            let is_still_there =
                |object: &Object| again.binary_search_by(|other| other.key.cmp(&object.key)).is_ok();
            if listing.iter().all(is_still_there) {
                self.opened
                    .lock()
                    .retain(|key, _| again.binary_search_by(|other| other.key.cmp(key)).is_ok());
                return Ok(again);
            }
            listing = again;
        }
    }

    /// `None` if the file is corrupt.
    fn open(&self, object: &Object) -> Result<Option<Arc<HistoryFile>>> {
        if let Some(file) = self.opened.lock().get(&object.key) {
            return Ok(Some(Arc::clone(file)));
        }
        let file =
            self.bucket.unless_corrupt(&object.key, HistoryFile::open(&self.bucket, object))?.map(Arc::new);
        self.opened.lock().extend(file.clone().map(|file| (object.key.clone(), file)));
        Ok(file)
    }
}

fn month_of(slot: Slot) -> std::ops::Range<Slot> {
    let day = slot.start().date_naive();
    let first = day.with_day(1).unwrap_or(day);
    let [start, end] =
        [first, first + Months::new(1)].map(|day| Slot::containing(day.and_time(NaiveTime::MIN).and_utc()));
    start..end
}

fn month_folder(slot: Slot) -> String {
    format!("{FOLDER}/month={}", slot.start().format("%Y-%m"))
}

/// The month that a file's folder names.
fn month_of_key(key: &str) -> Option<std::ops::Range<Slot>> {
    let month = key.strip_prefix(FOLDER)?.strip_prefix("/month=")?.get(..7)?;
    Some(month_of(Slot::containing(format!("{month}-01T00:00:00Z").parse().ok()?)))
}
