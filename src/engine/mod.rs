//! The work that the service and the commands share: forecasting from stored models and history,
//! and refitting.

mod bundled;
mod forecaster;
mod library;
mod refit;

#[cfg(test)]
mod tests;

pub(crate) use bundled::{bundled_records, bundled_series, general_model};
pub(crate) use forecaster::Forecaster;
pub(crate) use library::{Library, Standing};
pub(crate) use refit::{Refit, Refitted};
