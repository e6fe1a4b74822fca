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
    pub(crate) fn push(&mut self, record: Record) -> io::Result<()> {
        self.rows.push(&StagedRow::new(record, &mut self.turbines)?)
    }

    pub(crate) fn record_count(&self) -> u64 {
        self.rows.len()
    }

    pub(crate) fn turbine_count(&self) -> usize {
        self.turbines.ids().len()
    }

    /// Returns the records from the last pushed to the first, without those that a later one of the
    /// same turbine and interval replaces. A record without a speed never replaces one that has it.
    pub(crate) fn latest_records(&self) -> impl Iterator<Item = io::Result<(&TurbineId, Reading)>> {
        let mut seen = SeenIntervals::default();
        let latest = self.rows.iter().rev().filter(move |row| match row {
            Ok(row) => seen.insert(row),
            Err(_) => true,
        });

        // The id is lent, since counting a shared one's owners for every row would slow an import down.
        latest.map(|row| row.map(|row| (&self.turbines[row.turbine], row.values.into_reading(row.slot))))
    }
}

/// The intervals that have been met, by turbine and day.
#[derive(Default)]
struct SeenIntervals(HashMap<(TurbineNumber, i32), SeenDay>);

/// Two sets of bits, each with one bit for each interval of a day.
#[derive(Default)]
struct SeenDay {
    with_any_row: [u16; STEPS_PER_DAY as usize / 16],
    with_speed: [u16; STEPS_PER_DAY as usize / 16],
}

impl SeenIntervals {
    /// Notes the row's interval, and tells whether the row adds to those that were met before it.
    fn insert(&mut self, row: &StagedRow) -> bool {
        let day = self.0.entry((row.turbine, row.slot.day())).or_default();
        let word = row.slot.step_of_day() / 16;
        let bit = 1 << (row.slot.step_of_day() % 16);

        let has_speed = row.values[Signal::WindSpeed].is_some();
        let seen = if has_speed { day.with_speed[word] } else { day.with_any_row[word] };

        day.with_any_row[word] |= bit;
        if has_speed {
            day.with_speed[word] |= bit;
        }
        seen & bit == 0
    }
}
