//! Holds records in a temporary file, so that an import can check all its files before it stores
//! anything, and still need under a byte of memory for each row.

use std::io;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::buffers::DiskVec;
use super::signal::{Signal, Values};
use super::turbines::{MAX_TURBINES, TurbineNumber, Turbines};
use crate::wind::{Reading, Record, STEPS_PER_DAY, Slot, TurbineId};

/// The records of an import, in the order in which they were read.
#[derive(Default)]
pub(crate) struct Staging {
    rows: DiskVec<StagedRow>,
    turbines: Turbines,
    with_speed: Intervals,
    /// This also counts the records that were left out as they came.
    record_count: u64,
}

/// A record in the form that goes to disk.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StagedRow {
    turbine: TurbineNumber,
    pub slot: Slot,
    values: Values,
}

impl StagedRow {
    pub(super) fn new(record: Record, turbines: &mut Turbines) -> io::Result<Self> {
        let Record { turbine, reading } = record;
        let turbine = turbines.add(turbine);
        if turbine.index() >= MAX_TURBINES {
            return Err(io::Error::other(format!("the files have more than {MAX_TURBINES} turbines")));
        }
        Ok(Self { turbine, slot: reading.slot, values: Values::of(&reading) })
    }

    pub(super) fn into_record(self, turbines: &Turbines) -> Record {
        Record { turbine: turbines[self.turbine].clone(), reading: self.values.into_reading(self.slot) }
    }
}

impl Staging {
    /// A record without a speed is left out if an earlier one of its turbine and interval has a speed.
    pub(crate) fn push(&mut self, record: Record) -> io::Result<()> {
        let row = StagedRow::new(record, &mut self.turbines)?;
        self.record_count += 1;
        if row.values[Signal::WindSpeed].is_some() {
            self.with_speed.insert(&row);
        } else if self.with_speed.contains(&row) {
            return Ok(());
        }
        self.rows.push(&row)
    }

    pub(crate) fn record_count(&self) -> u64 {
        self.record_count
    }

    pub(crate) fn turbine_count(&self) -> usize {
        self.turbines.ids().len()
    }

    /// Returns the last record of each turbine and interval, from the last pushed to the first.
    pub(crate) fn latest_records(&self) -> impl Iterator<Item = io::Result<(&TurbineId, Reading)>> {
        let mut seen = Intervals::default();
        let latest = self.rows.iter().rev().filter(move |row| match row {
            Ok(row) => seen.insert(row),
            Err(_) => true,
        });

        // The id is lent, since counting a shared one's owners for every row would slow an import down.
        latest.map(|row| row.map(|row| (&self.turbines[row.turbine], row.values.into_reading(row.slot))))
    }
}

/// A set of turbines' intervals. Each day of a turbine has one bit for each of its intervals.
#[derive(Default)]
struct Intervals(HashMap<(TurbineNumber, i32), [u16; STEPS_PER_DAY as usize / 16]>);

impl Intervals {
    /// Adds the row's interval, and tells whether it is new.
    fn insert(&mut self, row: &StagedRow) -> bool {
        let day = self.0.entry((row.turbine, row.slot.day())).or_default();
        let (word, bit) = place_in_day(row.slot);
        let is_new = day[word] & bit == 0;
        day[word] |= bit;
        is_new
    }

    fn contains(&self, row: &StagedRow) -> bool {
        let (word, bit) = place_in_day(row.slot);
        self.0.get(&(row.turbine, row.slot.day())).is_some_and(|day| day[word] & bit != 0)
    }
}

/// Returns the word that holds the interval's bit, and that bit.
fn place_in_day(slot: Slot) -> (usize, u16) {
    (slot.step_of_day() / 16, 1 << (slot.step_of_day() % 16))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept_of(rows: &[(Option<f64>, f64)]) -> Vec<(Option<f64>, Option<f64>)> {
        let mut staging = Staging::default();
        for &(wind_speed, kw) in rows {
            let slot = Slot::at("2020-01-01T00:00:00Z");
            let reading = Reading { slot, wind_speed, power_kw: Some(kw), wind_direction: None };
            staging.push(Record { turbine: "a".parse().unwrap(), reading }).unwrap();
        }
        assert_eq!(staging.record_count(), rows.len() as u64);
        let readings = staging.latest_records().map(|record| record.unwrap().1);
        readings.map(|reading| (reading.wind_speed, reading.power_kw)).collect()
    }

    /// Two rows of one interval could fall into different chunks, and the second would count as a correction.
    #[test]
    fn an_interval_keeps_one_row_which_is_the_last_with_a_speed_or_else_the_last() {
        assert_eq!(kept_of(&[(Some(5.0), 1.0), (None, 2.0)]), [(Some(5.0), Some(1.0))]);
        assert_eq!(kept_of(&[(None, 1.0), (Some(5.0), 2.0), (Some(6.0), 3.0)]), [(Some(6.0), Some(3.0))]);
        assert_eq!(kept_of(&[(None, 1.0), (None, 2.0)]), [(None, Some(2.0))]);
    }
}
