//! The roll-up, which gives each farm one energy message for each step, exactly once.
//!
//! A farm's reports all go to one partition, whichever processes forecast its turbines. Reports that wait
//! for their step are not saved: the committed offset stays at the oldest of them, and those that are read
//! again after their step was published change nothing.

mod cold_start;
mod farm;
mod farms;
mod progress;
mod run;
mod watermark;

#[cfg(test)]
mod tests;

pub(super) use run::RollUpLoop;
