//! The file formats, each of which presents its content as a table.

mod delimited;
mod detect;
mod json_lines;
mod parquet;
mod text;

pub(super) use detect::open;
pub(super) use parquet::ParquetTable;
