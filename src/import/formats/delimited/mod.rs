//! CSV and its relatives, with the titles, units and comments that exports put around the rows.

mod header;
mod layout;
mod reader;
mod splitter;

pub(super) use header::IsHeader;
pub(super) use reader::DelimitedTable;
