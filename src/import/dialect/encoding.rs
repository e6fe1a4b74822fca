//! Judges whether text that is not UTF-8 was rightly taken as Windows-1252.

use crate::codec::values::quoted;
use crate::import::error::{FileError, refuse};
use crate::import::summary::FileSummary;

/// Besides letters, a Western name may well have these characters from beyond ASCII.
const USUAL_SYMBOLS: &str = "°–’\u{a0}";

/// Only the ids can be misread for their encoding, so only they are checked. The `noun` says whose
/// they are.
pub(crate) fn check_guessed_encoding<'a>(
    mut ids: impl Iterator<Item = &'a str> + Clone,
    noun: &str,
    summary: &mut FileSummary,
) -> Result<(), FileError> {
    if let Some(garbled) = ids.clone().find(|id| is_garbled(id)) {
        refuse!(
            "it is not UTF-8, and as Windows-1252 it has the {noun} {}; give --encoding",
            quoted(garbled)
        );
    }
    if let Some(example) = ids.find(|id| !id.is_ascii()) {
        summary.add_assumption(format!(
            "the text is not UTF-8 and is taken as Windows-1252, as in {}; --encoding changes that",
            quoted(example)
        ));
    }
    Ok(())
}

/// Text in another code page comes out as runs of accented letters, or as odd symbols.
fn is_garbled(id: &str) -> bool {
    let has_long_run = id.split(|c: char| c.is_ascii()).any(|run| run.chars().count() > 2);
    let is_odd_symbol = |c: char| !c.is_ascii() && !c.is_alphabetic() && !USUAL_SYMBOLS.contains(c);
    has_long_run || id.contains(is_odd_symbol)
}
