//! Numbers and times as people and programs write them.

mod number;
mod time;

pub(crate) use number::Mark;
pub(crate) use time::{DateOrder, TimeFormat};

pub(super) use number::Numeral;
pub(super) use time::{DAY_MILLIS, Date, Written};

/// Users' text for a message: in quotes, escaped, and cut short.
pub(crate) fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 60;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
