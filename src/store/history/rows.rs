//! The rows of the history, and which of an interval's rows counts.

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;

use crate::store::table::WriteTime;
use crate::wind::{Reading, Record, Slot, TurbineId};

#[derive(Debug, Clone, Copy)]
pub(in crate::store) struct Row {
    pub reading: Reading,
    pub written: WriteTime,
}

/// Each turbine's rows, in time order.
pub(super) type RowsByTurbine = BTreeMap<TurbineId, Vec<Row>>;

/// Sorts by time and keeps the newest row of each interval, and of equally new ones the last. A row
/// without a speed never replaces one that has it.
pub(super) fn keep_newest(rows: &mut Vec<Row>) {
    rows.sort_by_key(|row| (row.reading.slot, row.reading.wind_speed.is_some(), row.written));
    rows.dedup_by(|later, kept| {
        let same_interval = later.reading.slot == kept.reading.slot;
        if same_interval {
            *kept = *later;
        }
        same_interval
    });
}

/// Records on their way into the history, in the order of arrival.
#[derive(Debug, Default)]
pub(crate) struct Rows {
    by_turbine: HashMap<TurbineId, Vec<Reading>>,
    len: usize,
}

impl Rows {
    pub(crate) fn push(&mut self, turbine: &TurbineId, reading: Reading) {
        match self.by_turbine.get_mut(turbine) {
            Some(readings) => readings.push(reading),
            None => _ = self.by_turbine.insert(turbine.clone(), vec![reading]),
        }
        self.len += 1;
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn most_of_one_turbine(&self) -> usize {
        self.by_turbine.values().map(Vec::len).max().unwrap_or(0)
    }

    pub(super) fn span(&self) -> Option<Range<Slot>> {
        let slots = || self.by_turbine.values().flatten().map(|reading| reading.slot);
        Some(slots().min()?..slots().max()? + 1)
    }

    pub(super) fn sorted(&self, written: WriteTime) -> RowsByTurbine {
        let sort = |readings: &[Reading]| {
            let mut rows = readings.iter().map(|&reading| Row { reading, written }).collect();
            keep_newest(&mut rows);
            rows
        };
        self.by_turbine.iter().map(|(turbine, readings)| (turbine.clone(), sort(readings))).collect()
    }
}

impl FromIterator<Record> for Rows {
    fn from_iter<I: IntoIterator<Item = Record>>(records: I) -> Self {
        let mut rows = Self::default();
        records.into_iter().for_each(|record| rows.push(&record.turbine, record.reading));
        rows
    }
}
