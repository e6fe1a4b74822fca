//! Parses the cells of one row.

use super::row::RawRow;
use super::time::TimeParser;
use crate::codec::csv::id_of_cell;
use crate::codec::values::RawNumber;
use crate::import::columns::{Columns, no_turbine_column};
use crate::import::error::{FileError, refuse};
use crate::import::options::FileOptions;
use crate::import::signal::{PerSignal, Signal};
use crate::import::summary::FileSummary;
use crate::import::table::{Cell, Header, Row};
use crate::import::turbines::{TurbineNumber, Turbines};
use crate::wind::{Rejection, TurbineId};

/// Parses the rows of one table, and numbers their turbines.
pub(super) struct RowParser<'a> {
    columns: &'a Columns,
    time: TimeParser<'a>,
    turbines: Turbines,
    /// In a table without a column of turbines, all rows are of this one.
    sole_turbine: Option<TurbineNumber>,
    /// In a table with such a column, `--turbine` picks the rows of this one.
    picked_turbine: Option<&'a TurbineId>,
}

impl<'a> RowParser<'a> {
    pub(super) fn new(
        header: &Header,
        columns: &'a Columns,
        options: &'a FileOptions,
    ) -> Result<Self, FileError> {
        let mut turbines = Turbines::default();
        let sole_turbine = match columns.turbine {
            Some(_) => None,
            None => Some(turbines.add(sole_turbine(header, options)?)),
        };

        Ok(Self {
            columns,
            time: TimeParser::new(&columns.time.indices, options.time_format.as_ref()),
            turbines,
            sole_turbine,
            picked_turbine: columns.turbine.and(options.turbine.as_ref()),
        })
    }

    /// Returns `None` for a row of a turbine that is not wanted.
    pub(super) fn parse(
        &mut self,
        line: u64,
        row: Row,
        summary: &mut FileSummary,
    ) -> Result<Option<RawRow>, Rejection> {
        let id_cell = self.columns.turbine.map_or(Cell::Empty, row);
        let id_text = id_cell.text();
        let id = id_of_cell(&id_text);
        if self.picked_turbine.is_some_and(|picked| picked.as_str() != id) {
            return Ok(None);
        }

        let time = self.time.parse(row)?;
        let mut values = PerSignal::default();
        values[Signal::WindSpeed] = self.number(row, Signal::WindSpeed)?;
        self.time.check_form(row)?;
        let turbine = self.turbine_number(id)?;

        for signal in Signal::optional() {
            values[signal] = summary.tolerate(signal, self.number(row, signal));
        }
        Ok(Some(RawRow { line, turbine, time, values }))
    }

    pub(super) fn into_turbines(self) -> Turbines {
        self.turbines
    }

    fn number(&self, row: Row, signal: Signal) -> Result<Option<RawNumber>, Rejection> {
        self.columns.signals[signal].map_or(Ok(None), |column| row(column).number())
    }

    fn turbine_number(&mut self, id: &str) -> Result<TurbineNumber, Rejection> {
        if let Some(number) = self.sole_turbine.or_else(|| self.turbines.find(id)) {
            return Ok(number);
        }
        if id.contains(char::REPLACEMENT_CHARACTER) {
            return Err(Rejection::Malformed("the turbine is not in the file's encoding".into()));
        }
        Ok(self.turbines.add(id.parse()?))
    }
}

/// Returns the turbine that an option or the titles name.
fn sole_turbine(header: &Header, options: &FileOptions) -> Result<TurbineId, FileError> {
    if let Some(given) = &options.turbine {
        return Ok(given.clone());
    }
    let [stated] = &header.preamble.turbines[..] else {
        return Err(no_turbine_column(header));
    };

    match stated.parse() {
        Ok(id) => Ok(id),
        Err(why) => refuse!("it names its turbine, but {why}; give --turbine"),
    }
}
