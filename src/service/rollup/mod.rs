//! The roll-up, which gives each farm one energy message for each step, exactly once. It also forecasts
//! the turbines of a declared farm, when their step closes and with the farm's weather.
//!
//! A farm's reports all go to one partition, whichever processes forecast its turbines. Reports that wait
//! for their step are not saved: the committed offset stays at the oldest of them, and those that are read
//! again after their step was published change nothing.

mod arrival;
mod closing;
mod cold_start;
mod farm;
mod farms;
mod output;
mod progress;
mod run;
mod unanswered;
mod uncommitted;
mod watermark;
mod weather;

#[cfg(test)]
mod tests;

pub(super) use output::Engines;
pub(super) use run::RollUpLoop;
