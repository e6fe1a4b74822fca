//! Reads a whole table into a temporary file, so that later steps can pass over it again.

use super::parser::RowParser;
use super::rivals::RivalTimes;
use super::row::RawRow;
use crate::import::buffers::{BLOCK_ITEMS, DiskVec, SendBatch, pipe};
use crate::import::columns::Columns;
use crate::import::error::{FileError, refuse};
use crate::import::options::FileOptions;
use crate::import::summary::FileSummary;
use crate::import::table::{Header, Table};
use crate::import::turbines::{MAX_TURBINES, Turbines};

/// So many short rows are the way in which the file leaves out a value.
const HABIT_ROWS: u64 = 3;

/// The rows of a table that could be parsed, in their order.
pub(crate) struct RawRows {
    pub rows: DiskVec<RawRow>,
    pub turbines: Turbines,
    pub rivals: Vec<RivalTimes>,
    /// Some of the text was not UTF-8, and was taken as Windows-1252.
    pub has_guessed_encoding: bool,
    short_rows: u64,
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

        let mut rows = DiskVec::default();
        let mut short_rows = 0;
        let keep = |row: &RawRow| {
            observe(row);
            short_rows += u64::from(row.is_short);
            rows.push(row)
        };
        pipe(|send| parse_rows(table, &columns.wanted(), &mut parser, summary, send), keep)?;
        parser.time.check_bare_clocks()?;

        let RowParser { turbines, rivals, .. } = parser;
        Ok(Self { rows, turbines, rivals, has_guessed_encoding: table.has_guessed_encoding(), short_rows })
    }

    /// Tells whether short rows only leave off what is missing. A lone one may have lost any of its cells.
    pub(crate) fn are_short_rows_usual(&self) -> bool {
        self.short_rows >= HABIT_ROWS || self.short_rows * 2 >= self.rows.len()
    }
}

fn parse_rows(
    table: &mut dyn Table,
    wanted: &[usize],
    parser: &mut RowParser,
    summary: &mut FileSummary,
    send: &mut SendBatch<RawRow>,
) -> Result<(), FileError> {
    let mut parsed = Vec::new();
    table.for_each_row(wanted, &mut |line, row| {
        if let Err(why) = row.and_then(|row| parser.parse(line, row, &mut parsed, summary)) {
            summary.reject(line, why);
        }
        if parser.turbines.ids().len() > MAX_TURBINES {
            refuse!("it has more than {MAX_TURBINES} turbines; is --turbine-column the right one?")
        }
        if parsed.len() >= BLOCK_ITEMS {
            send(&parsed)?;
            parsed.clear();
        }
        Ok(())
    })?;
    Ok(send(&parsed)?)
}
