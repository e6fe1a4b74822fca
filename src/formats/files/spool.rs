//! Holds records in a temporary file, so that an import can check all its files before it stores
//! anything, and still run in bounded memory.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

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

    /// The records, in the order that they were pushed.
    pub(crate) fn into_records(self) -> io::Result<impl Iterator<Item = io::Result<Record>>> {
        let mut file = self.file.into_inner()?;
        file.rewind()?;
        let mut file = BufReader::with_capacity(1 << 16, file);
        Ok((0..self.len).map(move |_| {
            let mut fields = [[0; 8]; 4];
            file.read_exact(fields.as_flattened_mut())?;
            let [number, start, speed, power] = fields;
            let [wind_speed, power_kw] =
                [speed, power].map(|bytes| Some(f64::from_le_bytes(bytes)).filter(|x| !x.is_nan()));
            let turbine =
                self.turbines.get(u64::from_le_bytes(number) as usize).ok_or(io::ErrorKind::InvalidData)?;
            let slot = Slot::containing_millis(i64::from_le_bytes(start));
            Ok(Record { turbine: turbine.clone(), reading: Reading { slot, wind_speed, power_kw } })
        }))
    }
}
