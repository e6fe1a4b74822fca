//! The history of records: a table in `history/month=YYYY-MM/`, sorted by turbine and time.

mod columns;
mod reader;
mod records;
mod rows;

pub(super) use columns::HistoryTable;
pub(crate) use reader::HistoryReader;
pub(crate) use records::{History, Merged};
pub(crate) use rows::Rows;
