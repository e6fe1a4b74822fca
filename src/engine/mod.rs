//! The work that the service and the commands share: forecasting from stored models, and refitting them.
//!
//! The [`Registry`] and the [`Refit`] are written once, over the [`kinds`] of model.

mod bundled;
mod farm_forecaster;
mod kinds;
mod neighbourhood;
mod refit;
mod registry;
mod stored_weather;
mod turbine_forecaster;

#[cfg(test)]
mod tests;

#[cfg(any(test, feature = "bench"))]
pub(crate) use bundled::bundled_series;
pub(crate) use bundled::{bundled_farm, bundled_records, general_model};
pub(crate) use farm_forecaster::FarmForecaster;
pub(crate) use neighbourhood::{Neighbourhood, sample_of_farm};
pub(crate) use refit::{Refit, Refitted};
pub(crate) use registry::{RefitStatus, Registry};
pub(crate) use stored_weather::stored_weather;
pub(crate) use turbine_forecaster::{Observed, OfTurbine, TURBINES_PER_TASK, TurbineForecaster};
