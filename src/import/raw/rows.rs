//! Reads a whole table into a temporary file, so that later steps can pass over it again.

use std::io;

use super::parser::RowParser;
use super::row::RawRow;
use crate::import::buffers::{DiskVec, pipe};
use crate::import::columns::Columns;
use crate::import::error::{FileError, refuse};
use crate::import::options::FileOptions;
use crate::import::summary::FileSummary;
use crate::import::table::{Header, Table};
use crate::import::turbines::{MAX_TURBINES, Turbines};

/// The rows of a table that could be parsed, in their order.
pub(crate) struct RawRows {
    pub rows: DiskVec<RawRow>,
    pub turbines: Turbines,
    /// Some of the text was not UTF-8, and was taken as Windows-1252.
    pub has_guessed_encoding: bool,
}

impl RawRows {
    /// Reads `table`, and shows each good row to `observe` on the way. Bad rows go to the `summary`.
    pub(crate) fn read(
        table: &mut dyn Table,
        header: &Header,
        columns: &Columns,
        options: &FileOptions,
        summary: &mut FileSummary,
        mut observe: impl FnMut(&RawRow) + Send,
    ) -> Result<Self, FileError> {
        let mut parser = RowParser::new(header, columns, options)?;
        if columns.turbine.is_none() && options.turbine.is_some() {
            summary.renamed = header.preamble.turbines.first().cloned();
        }

        let mut rows = DiskVec::default();
        let keep = |row| {
            observe(&row);
            rows.push(row)
        };
        pipe(|send| parse_rows(table, &columns.wanted(), &mut parser, summary, send), keep)?;

        Ok(Self {
            rows,
            turbines: parser.into_turbines(),
            has_guessed_encoding: table.has_guessed_encoding(),
        })
    }
}

fn parse_rows(
    table: &mut dyn Table,
    wanted: &[usize],
    parser: &mut RowParser,
    summary: &mut FileSummary,
    send: &mut dyn FnMut(RawRow) -> io::Result<()>,
) -> Result<(), FileError> {
    table.for_each_row(wanted, &mut |line, row| {
        match row.and_then(|row| parser.parse(line, row, summary)) {
            Ok(Some(row)) if row.turbine.index() >= MAX_TURBINES => {
                refuse!("it has more than {MAX_TURBINES} turbines; is --turbine-column the right one?")
            }
            Ok(Some(row)) => send(row)?,
            Ok(None) => summary.of_other_turbines += 1,
            Err(why) => summary.reject(line, why),
        }
        Ok(())
    })
}
