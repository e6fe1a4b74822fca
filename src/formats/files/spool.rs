//! Holds records in a temporary file, so that an import can check all its files before it stores
//! anything, and still need under a byte of memory for each row.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use crate::wind::{Reading, Record, Slot, TurbineId};

pub(crate) struct Spool {
    file: BufWriter<File>,
    numbers: HashMap<TurbineId, u64>,
    turbines: Vec<TurbineId>,
    len: u64,
}

impl Spool {
    pub(crate) fn new() -> io::Result<Self> {
        let file = BufWriter::with_capacity(1 << 16, tempfile::tempfile()?);
        Ok(Self { file, numbers: HashMap::new(), turbines: Vec::new(), len: 0 })
    }

    pub(crate) fn push(&mut self, Record { turbine, reading }: Record) -> io::Result<()> {
        let number = *self.numbers.entry(turbine).or_insert_with_key(|turbine| {
            self.turbines.push(turbine.clone());
            self.turbines.len() as u64 - 1
        });
        let [speed, power] =
            [reading.wind_speed, reading.power_kw].map(|value| value.unwrap_or(f64::NAN).to_le_bytes());
        self.len += 1;
        self.file.write_all(
            [number.to_le_bytes(), reading.slot.start_millis().to_le_bytes(), speed, power].as_flattened(),
        )
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn turbines(&self) -> usize {
        self.turbines.len()
    }

    /// The last record of each turbine and interval, from the last pushed to the first. One without a
    /// speed is left out if a later one has it.
    pub(crate) fn into_latest_records(self) -> io::Result<impl Iterator<Item = io::Result<Record>>> {
        const BLOCK_ROWS: u64 = 4096;
        let (mut file, mut seen) = (self.file.into_inner()?, Seen::default());
        let mut read_block = move |block: u64| -> io::Result<Vec<io::Result<Record>>> {
            let mut rows = vec![[[0; 8]; 4]; BLOCK_ROWS.min(self.len - block * BLOCK_ROWS) as usize];
            file.seek(SeekFrom::Start(block * BLOCK_ROWS * 32))?;
            file.read_exact(rows.as_flattened_mut().as_flattened_mut())?;
            let record = |[number, start, speed, power]: [[u8; 8]; 4]| {
                let [wind_speed, power_kw] =
                    [speed, power].map(|bytes| Some(f64::from_le_bytes(bytes)).filter(|x| !x.is_nan()));
                let reading = Reading {
                    slot: Slot::containing_millis(i64::from_le_bytes(start)),
                    wind_speed,
                    power_kw,
                };
                let number = u64::from_le_bytes(number) as usize;
                let turbine = self.turbines.get(number).filter(|_| seen.is_news(number, &reading))?;
                Some(Ok(Record { turbine: turbine.clone(), reading }))
            };
            Ok(rows.into_iter().rev().filter_map(record).collect())
        };
        Ok((0..self.len.div_ceil(BLOCK_ROWS))
            .rev()
            .flat_map(move |block| read_block(block).unwrap_or_else(|error| vec![Err(error)])))
    }
}

/// By turbine and day: for each interval, whether it was met without a speed, and with one.
#[derive(Default)]
struct Seen(HashMap<(usize, i32), [[u16; 9]; 2]>);

impl Seen {
    fn is_news(&mut self, turbine: usize, reading: &Reading) -> bool {
        let (day, step) =
            (self.0.entry((turbine, reading.slot.day())).or_default(), reading.slot.step_of_day());
        let (word, bit, kind) = (step / 16, 1 << (step % 16), usize::from(reading.wind_speed.is_some()));
        let is_news = (day[kind][word] | day[1][word]) & bit == 0;
        day[kind][word] |= bit;
        is_news
    }
}
