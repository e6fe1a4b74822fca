//! Judges the lines under a header: which are rows, which are passed over, and which start another table.

use std::collections::HashSet;

use super::header::{FoundHeader, IsHeader};
use super::splitter::Splitter;
use crate::import::table::{Header, Preamble};
use crate::wind::{PowerUnit, Rejection, SpeedUnit};

/// What a line under the header is.
pub(super) enum LineKind {
    /// It is meant as a row, though it may be a bad one.
    Row,
    /// It is empty, a comment, or a repeat of the header or the titles.
    Filler,
    /// It has other names, units or titles than those at the top, so later rows would be misread.
    OtherTable,
}

/// What the top of a file leads us to expect of its other lines.
pub(super) struct Layout<'a> {
    pub header: Header,
    delimiter: u8,
    /// This counts the columns up to the last that has a name.
    width: usize,
    /// Files that were joined repeat these lines.
    lines_above_rows: HashSet<String>,
    is_header: IsHeader<'a>,
}

impl<'a> Layout<'a> {
    pub(super) fn new(found: FoundHeader, first_lines: Vec<String>, is_header: IsHeader<'a>) -> Self {
        let last_named = found.header.columns.iter().rposition(|column| !column.name.is_empty());
        Self {
            header: found.header,
            delimiter: found.delimiter,
            width: last_named.map_or(0, |last| last + 1),
            lines_above_rows: first_lines.into_iter().take(found.lines_above_rows).collect(),
            is_header,
        }
    }

    /// Tells whether `line` looks like a whole row, and so not like the rest of a quoted cell.
    pub(super) fn is_a_row_by_itself(&self, line: &str) -> bool {
        let count = |wanted| line.bytes().filter(|byte| *byte == wanted).count();
        count(b'"') % 2 == 0 && count(self.delimiter) + 1 >= self.width
    }

    /// Rejects a row with a missing or surplus cell, since that may have moved the others.
    pub(super) fn check_width(&self, cells: &Splitter) -> Result<(), Rejection> {
        if self.has_right_width(cells) {
            return Ok(());
        }

        let mut why = format!("it has {} cells, and the header has {}", cells.cell_count(), self.width);
        if self.delimiter == b',' && cells.cell_count() > self.width {
            why.push_str("; a decimal comma needs quotes here");
        }
        Err(Rejection::Malformed(why))
    }

    /// Empty cells after the last named column do not count.
    fn has_right_width(&self, cells: &Splitter) -> bool {
        cells.cell_count() == self.header.columns.len()
            || (cells.filled_count()..=cells.cell_count()).contains(&self.width)
    }

    /// Judges `line`, which has been split into `cells`.
    pub(super) fn classify(&self, line: &str, cells: &Splitter, wanted: &[usize]) -> LineKind {
        let starts_with_digit =
            |column: &usize| cells.cell(*column).starts_with(|c: char| c.is_ascii_digit());
        let has_values = self.has_right_width(cells) && wanted.iter().any(starts_with_digit);

        // "#1" is a turbine, and "# " starts a comment.
        let is_comment = line.starts_with("# ") || (line.starts_with('#') && !has_values);
        if has_values && !is_comment {
            return LineKind::Row;
        }

        if cells.filled_count() == 0 || self.lines_above_rows.contains(line) {
            return LineKind::Filler;
        }
        let names = cells.names();
        if self.is_same_header(&names) {
            return LineKind::Filler;
        }

        let starts_other_table = (self.is_header)(&names)
            || wanted.iter().any(|column| self.is_new_unit(*column, cells.cell(*column)))
            || self.header.preamble.is_contradicted_by(&Preamble::parse_line(line, self.delimiter));
        if starts_other_table {
            LineKind::OtherTable
        } else if is_comment {
            LineKind::Filler
        } else {
            LineKind::Row
        }
    }

    fn is_same_header(&self, names: &[String]) -> bool {
        let mut pairs = self.header.columns[..self.width].iter().zip(names);
        names.len() >= self.width
            && pairs.all(|(column, name)| column.name.to_lowercase() == name.to_lowercase())
    }

    /// Tells whether `cell` is a unit that the heading of its `column` does not have.
    fn is_new_unit(&self, column: usize, cell: &str) -> bool {
        let unit = cell.trim_matches(['[', ']', '(', ')', ' ']);
        let is_unit = unit.parse::<SpeedUnit>().is_ok() || unit.parse::<PowerUnit>().is_ok();
        is_unit && !self.header.columns[column].notes.iter().any(|note| note.eq_ignore_ascii_case(cell))
    }
}
