//! What a user chooses about a study.

use crate::wind::{Speed, Zone};

/// The options of `windspell report` that change its figures.
pub(crate) struct StudyOptions {
    /// How many trajectories are simulated.
    pub trajectories: u64,
    pub seed: u64,
    /// The zone in which months and hours of the day are counted.
    pub zone: Zone,
    pub job: Job,
}

/// A maintenance job that needs low wind throughout.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Job {
    pub steps: usize,
    /// The wind must stay below this.
    pub max_wind: Speed,
}
