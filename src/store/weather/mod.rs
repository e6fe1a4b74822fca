//! The weather runs: a table in `weather/month=YYYY-MM/` with a row for each step, sorted by site and by
//! the time of issue.

mod changes;
mod columns;
mod rows;
mod runs;

pub(crate) use changes::MergedRuns;
pub(super) use columns::WeatherTable;
pub(crate) use runs::Weather;
