//! The Parquet history: immutable files in `history/month=YYYY-MM/`, sorted by turbine and time.
//!
//! Every row carries the time of its write, and readers keep the newest row per turbine and interval.
//! So writing a record twice is harmless, and compaction can write before it deletes.

mod files;
mod format;
mod months;
mod reader;
mod records;
mod rows;

pub(crate) use files::Extent;
pub(super) use files::HistoryFiles;
pub(super) use months::month_of_key;
pub(crate) use reader::{HistoryReader, groups};
pub(crate) use records::{History, Merged};
pub(crate) use rows::{Rows, WriteTime};
