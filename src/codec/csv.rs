//! The CSV that `export` and `simulate` write, and `import` reads back.

use std::io::{self, BufWriter, Write};

use crate::wind::{Reading, TurbineId};

/// What makes a spreadsheet take a cell for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

pub(crate) struct CsvWriter<W: Write>(BufWriter<W>);

impl<W: Write> CsvWriter<W> {
    pub(crate) fn new(out: W) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        out.write_all(b"turbine_id,timestamp,wind_speed,power_kw\n")?;
        Ok(Self(out))
    }

    pub(crate) fn write(
        &mut self,
        turbine: &TurbineId,
        readings: impl IntoIterator<Item = Reading>,
    ) -> io::Result<()> {
        let cell = id_cell(turbine.as_str());
        for reading in readings {
            write!(self.0, "{cell},{}", reading.slot)?;
            for value in [reading.wind_speed, reading.power_kw] {
                match value {
                    Some(value) => write!(self.0, ",{value}")?,
                    None => self.0.write_all(b",")?,
                }
            }
            self.0.write_all(b"\n")?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn looks_like_formula(id: &str) -> bool {
    id.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

/// An apostrophe keeps a spreadsheet from running an id, and [`id_of_cell`] takes it off again.
fn id_cell(id: &str) -> String {
    let text = if looks_like_formula(id) { format!("'{id}") } else { id.to_owned() };
    if text.contains(['"', ',', ';', '#']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub(crate) fn id_of_cell(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|id| looks_like_formula(id)).unwrap_or(cell)
}
