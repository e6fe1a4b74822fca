//! Holds records in a temporary file, so that an import can check all its files before it stores
//! anything, and still need under a byte of memory for each row.

use std::io;

use hashbrown::HashMap;

use super::spill::Spill;
use super::turbines::{MAX_TURBINES, TurbineNumber, Turbines};
use crate::wind::{Reading, Record, Slot};

#[derive(Default)]
pub(crate) struct Spool {
    rows: Spill<(TurbineNumber, Slot, Option<f64>, Option<f64>)>,
    turbines: Turbines,
}

impl Spool {
    pub(crate) fn push(&mut self, Record { turbine, reading }: Record) -> io::Result<()> {
        let number = self.turbines.add(turbine);
        if number.index() >= MAX_TURBINES {
            return Err(io::Error::other(format!("the files have more than {MAX_TURBINES} turbines")));
        }
        self.rows.push((number, reading.slot, reading.wind_speed, reading.power_kw))
    }

    pub(crate) fn len(&self) -> u64 {
        self.rows.len()
    }

    pub(crate) fn turbines(&self) -> usize {
        self.turbines.ids().len()
    }

    /// The last record of each turbine and interval, from the last pushed to the first. One without a
    /// speed is left out if a later one has it.
    pub(crate) fn latest_records(&self) -> impl Iterator<Item = io::Result<Record>> {
        let mut seen = Seen::default();
        self.rows.iter().rev().filter_map(move |row| {
            let record = row.map(|(number, slot, wind_speed, power_kw)| {
                let reading = Reading { slot, wind_speed, power_kw };
                seen.is_news(number, &reading)
                    .then(|| Record { turbine: self.turbines[number].clone(), reading })
            });
            record.transpose()
        })
    }
}

/// By turbine and day: for each interval, whether it was met without a speed, and with one.
#[derive(Default)]
struct Seen(HashMap<(TurbineNumber, i32), [[u16; 9]; 2]>);

impl Seen {
    fn is_news(&mut self, turbine: TurbineNumber, reading: &Reading) -> bool {
        let (day, step) =
            (self.0.entry((turbine, reading.slot.day())).or_default(), reading.slot.step_of_day());
        let (word, bit, kind) = (step / 16, 1 << (step % 16), usize::from(reading.wind_speed.is_some()));
        let is_news = (day[kind][word] | day[1][word]) & bit == 0;
        day[kind][word] |= bit;
        is_news
    }
}
