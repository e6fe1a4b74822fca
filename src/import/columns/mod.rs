//! Finds the turbine, the time and each signal among a file's columns.

mod choose;
mod lookup;
mod role;
mod time;
mod units;
mod vocabulary;

pub(super) use choose::{Columns, column_option, is_header, is_turbine_column, no_turbine_column};
