//! Numbers and times as people and programs write them.
//!
//! One value cannot show whether `1.234` has decimals, or whether `01/02/2024` starts with the day.
//! A [`RawNumber`] or a [`RawTime`] therefore keeps such questions open for its caller to answer.

mod number;
mod text;
mod time;

pub(crate) use number::{DecimalMark, RawNumber};
pub(crate) use text::{quoted, trimmed};
pub(crate) use time::{DAY_MILLIS, DateOrder, RawDate, RawTime, TimeFormat};
