//! The stored weather as its users see it: runs go in, and come back.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};

use super::changes::{MergedRuns, changes};
use super::columns::WeatherTable;
use super::rows::{rows_of, runs_in};
use crate::store::bucket::Object;
use crate::store::error::Result;
use crate::store::table::{Extent, Files, Snapshot, WriteTime, month_of_key};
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

    /// Returns the part of `runs` that is not stored yet, and adds it up in `merged`.
    pub(crate) fn changes(
        &self,
        runs: &BTreeMap<FarmId, Runs>,
        merged: &mut MergedRuns,
    ) -> Result<BTreeMap<FarmId, Runs>> {
        let issue_times = || runs.values().flat_map(Runs::iter).map(|run| run.issued);
        let Some((first, last)) = issue_times().min().zip(issue_times().max()) else {
            return Ok(BTreeMap::new());
        };
        let farms: Vec<FarmId> = runs.keys().cloned().collect();
        let mut stored = self.read(&farms, first..last + TimeDelta::milliseconds(1))?;
        let of_farm = |(farm, runs): (&FarmId, &Runs)| {
            (farm.clone(), changes(runs, &stored.remove(farm).unwrap_or_default(), merged))
        };
        Ok(runs.iter().map(of_farm).collect())
    }

    /// Returns every farm that has runs. Its extent counts steps, and ends with its last issue.
    pub(crate) fn census(&self) -> Result<BTreeMap<FarmId, Extent>> {
        Snapshot::of(&*self.files)?.read(|objects| self.files.census(objects))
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
