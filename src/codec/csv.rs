//! Writes the CSV that `export` and `simulate` print, and `import` reads back.

use std::io::{self, BufWriter, Write};

use chrono::{DateTime, SecondsFormat, Utc};

use crate::wind::{FarmId, Reading, Runs, TurbineId};

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

const MEASUREMENTS: [&str; 3] = ["wind_speed", "power_kw", "wind_direction"];

/// Writes one row for each reading, under a header.
pub(crate) struct CsvWriter<W: Write> {
    out: BufWriter<W>,
    measurements: usize,
}

impl<W: Write> CsvWriter<W> {
    /// Starts by writing the header.
    pub(crate) fn new(out: W) -> io::Result<Self> {
        Self::with_first(MEASUREMENTS.len(), out)
    }

    /// Leaves out the column of directions, for readings that can have none.
    pub(crate) fn without_direction(out: W) -> io::Result<Self> {
        Self::with_first(MEASUREMENTS.len() - 1, out)
    }

    fn with_first(measurements: usize, out: W) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        writeln!(out, "turbine_id,timestamp,{}", MEASUREMENTS[..measurements].join(","))?;
        Ok(Self { out, measurements })
    }

    pub(crate) fn write(
        &mut self,
        turbine: &TurbineId,
        readings: impl IntoIterator<Item = Reading>,
    ) -> io::Result<()> {
        let cell = cell_of_id(turbine.as_str());
        for reading in readings {
            write!(self.out, "{cell},{}", reading.slot)?;
            for value in &[reading.wind_speed, reading.power_kw, reading.wind_direction][..self.measurements]
            {
                match value {
                    // Adding zero takes the sign off a negative one.
                    Some(value) => write!(self.out, ",{}", value + 0.0)?,
                    None => self.out.write_all(b",")?,
                }
            }
            self.out.write_all(b"\n")?;
        }
        Ok(())
    }

    /// Flushes the last rows. Dropping the writer would lose an error in doing so.
    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Writes one row for each step of a run, under a header.
pub(crate) struct WeatherCsvWriter<W: Write>(BufWriter<W>);

impl<W: Write> WeatherCsvWriter<W> {
    /// Starts by writing the header.
    pub(crate) fn new(out: W) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        out.write_all(b"site,issued,valid,wind_speed,wind_direction,source,height_m\n")?;
        Ok(Self(out))
    }

    pub(crate) fn write(&mut self, farm: &FarmId, runs: &Runs) -> io::Result<()> {
        let time = |time: DateTime<Utc>| time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
        let site = cell_of_id(farm.as_str());
        for run in runs.iter() {
            let issued = time(run.issued);
            let source = run.source.as_ref().map(|source| cell_of_id(source.as_str())).unwrap_or_default();
            let height = run.height_m.map(|metres| metres.to_string()).unwrap_or_default();
            for step in run.steps() {
                write!(self.0, "{site},{issued},{},{},", time(step.valid), step.speed.mps())?;
                if let Some(direction) = step.direction {
                    write!(self.0, "{}", direction.degrees())?;
                }
                writeln!(self.0, ",{source},{height}")?;
            }
        }
        Ok(())
    }

    /// Flushes the last rows. Dropping the writer would lose an error in doing so.
    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn looks_like_formula(id: &str) -> bool {
    id.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

/// Quotes an id where needed. An apostrophe keeps a spreadsheet from running it as a formula.
pub(crate) fn cell_of_id(id: &str) -> String {
    let text = if looks_like_formula(id) { format!("'{id}") } else { id.to_owned() };
    if text.contains(['"', ',', ';', '#']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// Takes off the apostrophe that guards an id like a formula.
pub(crate) fn id_of_cell(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|id| looks_like_formula(id)).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wind::Slot;

    #[test]
    fn a_negative_zero_is_written_as_zero() {
        let mut text = Vec::new();
        let mut csv = CsvWriter::without_direction(&mut text).unwrap();
        let reading =
            Reading { power_kw: Some(-0.0), ..Reading::of_speed(Slot::at("2015-03-01T12:00:00Z"), 2.5) };
        csv.write(&"A".parse().unwrap(), [reading]).unwrap();
        csv.finish().unwrap();
        assert!(text.ends_with(b"A,2015-03-01T12:00:00Z,2.5,0\n"));
    }
}
