//! Parquet as pandas, Spark and DuckDB write it.

mod column;
mod reader;

pub(crate) use reader::ParquetTable;
