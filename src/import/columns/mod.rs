//! Finds the turbine, the time and each signal, or the fields of a weather run, among a file's columns.

mod choose;
mod lookup;
mod role;
mod time;
mod units;
mod vocabulary;
mod weather;

pub(super) use choose::{Columns, column_option, is_header, is_turbine_column, no_turbine_column};
pub(super) use time::TimeColumns;
pub(super) use units::StatedUnits;
pub(super) use weather::{WeatherColumns, is_site_column, is_source_column, is_weather_header};
