//! The forecaster, which gives each record one forecast, as `read_committed` readers see it.
//!
//! One short transaction for each batch holds its forecasts, its rejects, its reports to the farms, the
//! changed turbine states and the input offsets. A turbine's state is on the state topic, in the
//! partition of its records.

mod cold_start;
mod input;
mod keys;
mod migration;
mod output;
mod queue;
mod run;
mod saved_state;
mod turbines;

#[cfg(test)]
mod tests;

pub(super) use run::ForecasterLoop;
