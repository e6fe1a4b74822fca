//! The stored weather as its users see it: runs go in, and come back.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use chrono::{DateTime, Utc};

use super::columns::WeatherTable;
use super::rows::{rows_of, runs_in};
use crate::store::bucket::Object;
use crate::store::error::Result;
use crate::store::table::{Files, Snapshot, WriteTime, month_of_key};
use crate::wind::{FarmId, Runs, Slot};

pub(crate) struct Weather {
    files: Arc<Files<WeatherTable>>,
}

impl Weather {
    pub(in crate::store) fn new(files: Arc<Files<WeatherTable>>) -> Self {
        Self { files }
    }

    /// Stores `runs` durably, with their times in whole milliseconds.
    pub(crate) fn append(&self, runs: &BTreeMap<FarmId, Runs>, at: WriteTime) -> Result<()> {
        self.files.write(&runs.iter().map(|(farm, runs)| (farm.clone(), rows_of(runs, at))).collect())
    }

    /// Returns the runs of `farms` that were issued within `issued`. A farm without any is left out.
    pub(crate) fn read(
        &self,
        farms: &[FarmId],
        issued: Range<DateTime<Utc>>,
    ) -> Result<BTreeMap<FarmId, Runs>> {
        Snapshot::of(&*self.files)?.read(|objects| self.read_from(objects, farms, &issued))
    }

    /// Returns a number that changes whenever files come or go, which compaction causes too.
    pub(crate) fn revision(&self) -> Result<u64> {
        Ok(Snapshot::of(&*self.files)?.fingerprint())
    }

    fn read_from(
        &self,
        objects: &[Object],
        farms: &[FarmId],
        issued: &Range<DateTime<Utc>>,
    ) -> Result<BTreeMap<FarmId, Runs>> {
        let slots = Slot::containing(issued.start)..Slot::containing(issued.end) + 1;
        let mut found: BTreeMap<FarmId, Runs> = BTreeMap::new();
        // Rows take three times the memory of runs, so only one month's are held at a time.
        for month in objects.chunk_by(|a, b| month_of_key(&a.key) == month_of_key(&b.key)) {
            for (farm, rows) in self.files.rows(month, farms, &slots)? {
                for run in runs_in(&rows).filter(|run| issued.contains(&run.issued)) {
                    found.entry(farm.clone()).or_default().add(run);
                }
            }
        }
        Ok(found)
    }
}
