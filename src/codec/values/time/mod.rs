//! Dates and times of day, in the usual forms or in a format that the user gives.

mod date;
mod format;
mod parse;
mod raw;
mod scanner;

pub(crate) use date::{DateOrder, RawDate};
pub(crate) use format::TimeFormat;
pub(crate) use raw::{DAY_MILLIS, RawTime};
