//! Turns bytes into lines, for the formats that are text.

mod encoding;
mod lines;

pub(super) use encoding::TextFile;
pub(super) use lines::{Lines, MAX_LINE_BYTES};
