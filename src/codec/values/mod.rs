//! Numbers and times as people and programs write them.

mod number;
mod time;

pub(crate) use number::Mark;
pub(crate) use time::{DateOrder, TimeFormat};

pub(crate) use number::Numeral;
pub(crate) use time::{DAY_MILLIS, Date, Written};

/// Users' text for a message: in quotes, escaped, and cut short.
pub(crate) fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 60;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `str::trim`, but quick for text that has nothing to trim.
pub(crate) fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text.trim(),
    }
}
