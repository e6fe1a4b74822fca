//! What a table says before its first row.

use super::preamble::Preamble;
use crate::codec::values::DecimalMark;
use crate::import::error::{FileError, refuse};

pub(crate) const MAX_COLUMNS: usize = 20_000;

/// The format of a table, its columns, and what any titles above them say.
#[derive(Debug, Clone)]
pub(crate) struct Header {
    /// This names the format for the summary.
    pub format: &'static str,
    pub columns: Vec<Heading>,
    pub preamble: Preamble,
    /// This is the format's own decimal mark, which holds if the numbers do not show theirs.
    pub default_decimal_mark: Option<DecimalMark>,
}

/// The top of one column.
#[derive(Debug, Clone)]
pub(crate) struct Heading {
    pub name: String,
    /// These come from the rows under the names, and give a unit or a statistic.
    pub notes: Vec<String>,
}

impl Header {
    /// Makes a header with no titles and no notes, for a format with a decimal point.
    pub(crate) fn new(
        format: &'static str,
        names: impl IntoIterator<Item = String>,
    ) -> Result<Self, FileError> {
        let columns: Vec<_> = names.into_iter().map(|name| Heading { name, notes: Vec::new() }).collect();
        if columns.len() > MAX_COLUMNS {
            refuse!("it has more than {MAX_COLUMNS} columns");
        }

        let default_decimal_mark = Some(DecimalMark::Point);
        Ok(Self { format, columns, preamble: Preamble::default(), default_decimal_mark })
    }
}

impl Heading {
    /// Joins the name and the notes with spaces.
    pub(crate) fn full_text(&self) -> String {
        let mut text = self.name.clone();
        for note in &self.notes {
            text.push(' ');
            text.push_str(note);
        }
        text
    }

    /// Returns the words of the name and the notes, in lower case. A slash joins a unit, as in `km/h`.
    pub(crate) fn words(&self) -> Vec<String> {
        let mut text = self.full_text().to_lowercase();
        for (spelling, joined) in [(" per ", "/"), ("_per_", "/"), ("km_h", "km/h"), ("km h", "km/h")] {
            text = text.replace(spelling, joined);
        }

        let words = text.split(|c: char| !c.is_alphabetic() && !"/%".contains(c));
        words.filter(|word| !word.is_empty()).map(String::from).collect()
    }
}
