//! Finds the delimiter and the header of delimited text, below any titles.

use super::cells::Cells;
use super::preamble::Facts;
use super::{FileError, Head, IsHeader};
use crate::codec::values::{DecimalMark, RawNumber, RawTime};

pub(super) const MAX_PREAMBLE_LINES: usize = 5000;
/// Of a header with line breaks in its names, and of the rows of units under it.
const MAX_HEADER_LINES: usize = 50;
const MAX_UNIT_ROWS: usize = 4;

const DELIMITERS: [(u8, &str); 4] = [
    (b'|', "text separated by bars"),
    (b',', "text separated by commas"),
    (b';', "text separated by semicolons"),
    (b'\t', "text separated by tabs"),
];

pub(super) struct Header {
    pub head: Head,
    pub delimiter: u8,
    /// How many lines stand before the first row.
    pub lines: usize,
}

struct Candidate {
    names: Vec<String>,
    delimiter: (u8, &'static str),
    first_line: usize,
    next_line: usize,
}

impl Header {
    pub(super) fn find(lines: &[String], is_header: IsHeader) -> Result<Self, FileError> {
        let mut splitters = DELIMITERS.map(|delimiter| (delimiter, Cells::new(delimiter.0)));
        let mut widest_at = |first_line: usize, accept: IsHeader| {
            let candidates = splitters.iter_mut().filter_map(|(delimiter, cells)| {
                let next_line = first_line + split(&lines[first_line..], cells)?;
                Some(Candidate { names: cells.names(), delimiter: *delimiter, first_line, next_line })
            });
            candidates.filter(|it| it.names.len() > 1 && accept(&it.names)).max_by_key(|it| it.names.len())
        };
        let first_row = (0..lines.len()).find_map(|line| widest_at(line, &is_data));
        // Without known names, the line that stands over the rows is the one whose names the user should see.
        let found = (0..lines.len()).find_map(|line| widest_at(line, is_header)).or_else(|| {
            let Some(row) = &first_row else {
                return (0..lines.len()).find_map(|line| widest_at(line, &|_| true));
            };
            let is_as_wide =
                |names: &[String]| names.len().abs_diff(row.names.len()) <= 1 && !has_values(names);
            (row.first_line.saturating_sub(MAX_UNIT_ROWS + 1)..row.first_line)
                .find_map(|line| widest_at(line, &is_as_wide))
        });
        let found = found.ok_or_else(|| {
            FileError::Refused(match first_row {
                Some(row) => format!(
                    "line {} is a row of values, and no header above it names as many columns",
                    row.first_line + 1
                ),
                None => "it is not Parquet, JSON Lines, or text with a header and commas, semicolons or tabs"
                    .into(),
            })
        })?;
        Self::with_surroundings(found, lines)
    }

    fn with_surroundings(found: Candidate, lines: &[String]) -> Result<Self, FileError> {
        let Candidate { names, delimiter: (delimiter, format), first_line, mut next_line } = found;
        let mut head = Head::of(format, names)?;
        head.usual_mark = (delimiter == b',').then_some(DecimalMark::Point);
        lines[..first_line].iter().for_each(|line| head.facts.learn(Facts::in_line(line, delimiter)));

        let mut cells = Cells::new(delimiter);
        for _ in 0..MAX_UNIT_ROWS {
            let Some(taken) = split(&lines[next_line..], &mut cells) else { break };
            let notes = cells.names();
            if has_values(&notes) {
                break;
            }
            head.columns.iter_mut().zip(notes).for_each(|(column, note)| column.notes.push(note));
            next_line += taken;
        }
        Ok(Self { head, delimiter, lines: next_line })
    }
}

/// Splits the row that starts `lines`, and returns how many of them it takes.
fn split(lines: &[String], cells: &mut Cells) -> Option<usize> {
    let mut lines = lines.iter().take(MAX_HEADER_LINES).enumerate();
    lines
        .position(|(n, line)| if n == 0 { cells.start(line) } else { cells.extend(line) })
        .map(|last| last + 1)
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

fn is_data(cells: &[String]) -> bool {
    let time = cells.iter().position(|cell| is_time(cell));
    time.is_some() && cells.iter().enumerate().any(|(n, cell)| Some(n) != time && is_number(cell))
}
