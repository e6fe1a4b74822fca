//! Finds the delimiter and the header of delimited text, below any titles.

use std::ops::Range;

use super::splitter::Splitter;
use crate::codec::values::{DecimalMark, RawNumber, RawTime};
use crate::import::error::{FileError, refuse};
use crate::import::table::{Header, Preamble};

/// A header with line breaks in its names may take this many lines.
const MAX_HEADER_LINES: usize = 50;
/// This many rows of units or statistics may stand under the names.
const MAX_NOTE_ROWS: usize = 4;

/// Each delimiter comes with the name of its format. Of two that give as many cells, the later wins.
const DELIMITERS: [(u8, &str); 4] = [
    (b'|', "text separated by bars"),
    (b',', "text separated by commas"),
    (b';', "text separated by semicolons"),
    (b'\t', "text separated by tabs"),
];

/// A function that tells whether a row of names is the header.
pub(crate) type IsHeader<'a> = &'a dyn Fn(&[String]) -> bool;

/// The header, and where the rows under it start.
pub(super) struct FoundHeader {
    pub header: Header,
    pub delimiter: u8,
    pub lines_above_rows: usize,
}

/// Looks for the header among the first `lines` of a file.
pub(super) fn find_header(lines: &[String], is_header: IsHeader) -> Result<FoundHeader, FileError> {
    let mut search = Search { lines, splitters: DELIMITERS.map(|(delimiter, _)| Splitter::new(delimiter)) };
    let names = match search.first_row(0..lines.len(), is_header) {
        Some(names) => names,
        None => guess_header(&mut search)?,
    };
    read_titles_and_notes(names, lines)
}

/// Without known names, the line that stands over the values is the one whose names the user should see.
fn guess_header(search: &mut Search) -> Result<Candidate, FileError> {
    let all_lines = 0..search.lines.len();
    let Some(values) = search.first_row(all_lines.clone(), &has_time_and_number) else {
        let Some(any_row) = search.first_row(all_lines, &|_| true) else {
            refuse!("it is not Parquet, JSON Lines, or text with a header and commas, semicolons or tabs");
        };
        return Ok(any_row);
    };

    let values_line = values.lines.start;
    let just_above = values_line.saturating_sub(MAX_NOTE_ROWS + 1)..values_line;
    let fits_values = |cells: &[String]| cells.len().abs_diff(values.cells.len()) <= 1 && !has_values(cells);
    match search.first_row(just_above, &fits_values) {
        Some(names) => Ok(names),
        None => refuse!(
            "line {} is a row of values, and no header above it names as many columns",
            values_line + 1
        ),
    }
}

fn read_titles_and_notes(names: Candidate, lines: &[String]) -> Result<FoundHeader, FileError> {
    let delimiter = names.delimiter;
    let mut header = Header::new(names.format, names.cells)?;
    header.default_decimal_mark = (delimiter == b',').then_some(DecimalMark::Point);

    for title in &lines[..names.lines.start] {
        header.preamble.merge(Preamble::parse_line(title, delimiter));
    }

    let mut next_line = names.lines.end;
    let mut splitter = Splitter::new(delimiter);
    for _ in 0..MAX_NOTE_ROWS {
        let Some(line_count) = split_first_row(&lines[next_line..], &mut splitter) else { break };
        let notes = splitter.names();
        if has_values(&notes) {
            break;
        }

        for (column, note) in header.columns.iter_mut().zip(notes) {
            column.notes.push(note);
        }
        next_line += line_count;
    }
    Ok(FoundHeader { header, delimiter, lines_above_rows: next_line })
}

/// A row as one of the delimiters splits it.
struct Candidate {
    cells: Vec<String>,
    delimiter: u8,
    format: &'static str,
    /// The lines are counted from zero.
    lines: Range<usize>,
}

/// Tries every delimiter on the first lines of a file.
struct Search<'a> {
    lines: &'a [String],
    splitters: [Splitter; DELIMITERS.len()],
}

impl Search<'_> {
    /// Returns the first row of several cells that starts within `starts` and `is_wanted`.
    fn first_row(&mut self, mut starts: Range<usize>, is_wanted: IsHeader) -> Option<Candidate> {
        starts.find_map(|start| self.widest_row_at(start, is_wanted))
    }

    fn widest_row_at(&mut self, start: usize, is_wanted: IsHeader) -> Option<Candidate> {
        let mut candidates = Vec::new();
        for (splitter, (delimiter, format)) in self.splitters.iter_mut().zip(DELIMITERS) {
            let Some(line_count) = split_first_row(&self.lines[start..], splitter) else { continue };
            let cells = splitter.names();
            if cells.len() > 1 && is_wanted(&cells) {
                candidates.push(Candidate { cells, delimiter, format, lines: start..start + line_count });
            }
        }
        candidates.into_iter().max_by_key(|candidate| candidate.cells.len())
    }
}

/// Splits the row that starts `lines`, and returns how many of them it takes.
fn split_first_row(lines: &[String], splitter: &mut Splitter) -> Option<usize> {
    for (n, line) in lines.iter().take(MAX_HEADER_LINES).enumerate() {
        let is_complete = if n == 0 { splitter.start_row(line) } else { splitter.continue_row(line) };
        if is_complete {
            return Some(n + 1);
        }
    }
    None
}

fn is_time(cell: &str) -> bool {
    RawTime::parse(cell, None).is_some()
}

fn is_number(cell: &str) -> bool {
    matches!(RawNumber::parse(cell), Ok(Some(_)))
}

fn has_values(cells: &[String]) -> bool {
    cells.iter().any(|cell| is_time(cell) || is_number(cell))
}

fn has_time_and_number(cells: &[String]) -> bool {
    let Some(time) = cells.iter().position(|cell| is_time(cell)) else { return false };
    cells.iter().enumerate().any(|(n, cell)| n != time && is_number(cell))
}
