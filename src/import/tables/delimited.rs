//! CSV and its relatives.

use std::collections::HashSet;

use super::cells::Cells;
use super::header::{Header, MAX_PREAMBLE_LINES};
use super::lines::{Lines, MAX_LINE_BYTES};
use super::preamble::Facts;
use super::text::Text;
use super::{Cell, FileError, Head, IsHeader, Table, Visit};
use crate::wind::{PowerUnit, Rejection, SpeedUnit};

pub(super) struct Delimited<'a> {
    lines: Lines,
    cells: Cells,
    layout: Layout<'a>,
}

struct Layout<'a> {
    head: Head,
    /// The number of columns up to the last that has a name.
    width: usize,
    /// Files that were joined repeat these.
    lines_above_rows: HashSet<String>,
    is_header: IsHeader<'a>,
}

impl<'a> Delimited<'a> {
    pub(super) fn open(text: &Text, is_header: IsHeader<'a>) -> Result<Self, FileError> {
        let (mut lines, mut first, mut overlong) = (text.first_lines()?, Vec::new(), None);
        while let Some((number, line)) = lines.next()?.filter(|_| first.len() < MAX_PREAMBLE_LINES) {
            match line {
                Ok(line) => first.push(line.to_owned()),
                Err(why) => {
                    overlong = Some(FileError::Refused(format!("line {number}: {why}")));
                    break;
                }
            }
        }
        let Header { head, delimiter, lines: above_rows } =
            Header::find(&first, is_header).map_err(|error| overlong.unwrap_or(error))?;
        let mut lines = text.lines()?;
        for _ in 0..above_rows {
            lines.next()?;
        }
        let width =
            head.columns.iter().rposition(|column| !column.name.is_empty()).map_or(0, |last| last + 1);
        first.truncate(above_rows);
        let layout = Layout { head, width, lines_above_rows: first.into_iter().collect(), is_header };
        Ok(Self { lines, cells: Cells::new(delimiter), layout })
    }
}

impl Table for Delimited<'_> {
    fn head(&self) -> &Head {
        &self.layout.head
    }

    fn for_each_row(&mut self, wanted: &[usize], visit: &mut Visit) -> Result<(), FileError> {
        let Self { lines, cells, layout } = self;
        let unclosed = || Err(Rejection::Malformed("a quote is not closed".into()));
        let mut open_since = None;
        while let Some((number, line)) = lines.next()? {
            let ends_quote = |_: &mut u64| {
                cells.bytes() > MAX_LINE_BYTES
                    || line.as_ref().map_or(true, |line| layout.is_a_row_by_itself(line, cells.delimiter))
            };
            if let Some(first) = open_since.take_if(ends_quote) {
                visit(first, unclosed())?;
            }
            let line = match line {
                Ok(line) => line,
                Err(why) => {
                    visit(number, Err(why))?;
                    continue;
                }
            };
            let is_complete = if open_since.is_some() { cells.extend(line) } else { cells.start(line) };
            let first = open_since.take().unwrap_or(number);
            if !is_complete {
                open_since = Some(first);
            } else if layout.is_row(number, line, cells, wanted)? {
                let cell = |n| Cell::Text(cells.get(n).into());
                visit(first, layout.check_width(cells).map(|()| &cell as _))?;
            }
        }
        open_since.map_or(Ok(()), |first| visit(first, unclosed()))
    }

    fn guessed_encoding(&self) -> bool {
        self.lines.guessed_encoding
    }
}

impl Layout<'_> {
    fn is_a_row_by_itself(&self, line: &str, delimiter: u8) -> bool {
        let count = |wanted| line.bytes().filter(|byte| *byte == wanted).count();
        count(b'"') % 2 == 0 && count(delimiter) + 1 >= self.width
    }

    /// A missing or surplus cell may have moved the others.
    fn check_width(&self, cells: &Cells) -> Result<(), Rejection> {
        if cells.len() == self.head.columns.len() || (cells.filled()..=cells.len()).contains(&self.width) {
            return Ok(());
        }
        let hint = if cells.delimiter == b',' && cells.len() > self.width {
            "; a decimal comma needs quotes here"
        } else {
            ""
        };
        Err(Rejection::Malformed(format!(
            "it has {} cells, and the header has {}{hint}",
            cells.len(),
            self.width
        )))
    }

    /// False for an empty row, a comment, and a repeat of the header or the titles.
    fn is_row(&self, number: u64, line: &str, cells: &Cells, wanted: &[usize]) -> Result<bool, FileError> {
        let has_values = self.check_width(cells).is_ok()
            && wanted.iter().any(|n| cells.get(*n).starts_with(|c: char| c.is_ascii_digit()));
        // "#1" is a turbine, and "# " starts a comment.
        let is_comment = line.starts_with("# ") || (line.starts_with('#') && !has_values);
        if has_values && !is_comment {
            return Ok(true);
        }
        if cells.filled() == 0 || self.lines_above_rows.contains(line) {
            return Ok(false);
        }
        let names = cells.names();
        let is_same_header = self.head.columns[..self.width].iter().enumerate().all(|(n, column)| {
            names.get(n).is_some_and(|name| name.to_lowercase() == column.name.to_lowercase())
        });
        let is_new_unit = |n: &usize| {
            let unit = cells.get(*n).trim_matches(['[', ']', '(', ')', ' ']);
            (unit.parse::<SpeedUnit>().is_ok() || unit.parse::<PowerUnit>().is_ok())
                && !self.head.columns[*n].notes.iter().any(|note| note.eq_ignore_ascii_case(cells.get(*n)))
        };
        if !is_same_header
            && ((self.is_header)(&names)
                || wanted.iter().any(is_new_unit)
                || self.head.facts.is_contradicted_by(&Facts::in_line(line, cells.delimiter)))
        {
            return Err(FileError::Refused(format!(
                "line {number} starts a table with other columns, units or titles; give the tables as separate files"
            )));
        }
        Ok(!is_same_header && !is_comment)
    }
}
