//! Reads a few turbines at a time, so that a fleet's history never has to fit in memory.

use std::collections::BTreeMap;
use std::ops::Range;

use super::columns::HistoryTable;
use super::rows::Row;
use crate::store::error::Result;
use crate::store::table::{Extent, Files, Snapshot};
use crate::wind::{Reading, Slot, TurbineId};

/// A view of the history that stays whole while files are compacted under it.
pub(crate) struct HistoryReader<'a> {
    files: &'a Files<HistoryTable>,
    snapshot: Snapshot<'a>,
}

impl<'a> HistoryReader<'a> {
    pub(super) fn new(files: &'a Files<HistoryTable>) -> Result<Self> {
        Ok(Self { files, snapshot: Snapshot::of(files)? })
    }

    /// Returns a number that is equal for two readers only if no file came or went between them.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.snapshot.fingerprint()
    }

    /// Returns every turbine in the history.
    pub(crate) fn census(&self) -> Result<BTreeMap<TurbineId, Extent>> {
        self.snapshot.read(|objects| self.files.census(objects))
    }

    /// Returns the readings of `turbines` within `slots`, in time order and one for each interval.
    pub(crate) fn read(
        &self,
        turbines: &[TurbineId],
        slots: Range<Slot>,
    ) -> Result<BTreeMap<TurbineId, Vec<Reading>>> {
        let rows = self.snapshot.read(|objects| self.files.rows(objects, turbines, &slots))?;
        let readings = |rows: Vec<Row>| rows.iter().map(|row| row.reading).collect();
        Ok(rows.into_iter().map(|(turbine, rows)| (turbine, readings(rows))).collect())
    }
}
