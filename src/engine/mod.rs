//! The work that the service and the commands share: forecasting from stored models and history,
//! and refitting.

mod bundled;
mod farms;
mod forecaster;
mod library;
mod refit;

#[cfg(test)]
mod compatibility;
#[cfg(test)]
mod tests;

#[cfg(any(test, feature = "bench"))]
pub(crate) use bundled::bundled_series;
pub(crate) use bundled::{bundled_records, general_model, general_tracks};
pub(crate) use farms::Farms;
pub(crate) use forecaster::Forecaster;
pub(crate) use library::{ModelCache, RefitStatus};
pub(crate) use refit::{Refit, Refitted, sample_of_farm};
