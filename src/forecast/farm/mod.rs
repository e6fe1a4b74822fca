//! A farm's energy by delivery period.
//!
//! Quantiles do not add, so the farm is forecast as one: a network predicts the output of its running
//! turbines as a share of their capacity, and the spread of whole periods is taken from past errors.
//! Stops and storms are mixed in on top of that.

mod assembly;
mod cases;
mod features;
mod fit;
mod member;
mod model;
mod outages;
mod periods;
mod report;
mod state;
mod stops;

#[cfg(test)]
mod tests;

pub(crate) use assembly::WindowBuffer;
pub(crate) use model::{EnergyFlag, EnergyForecast, EnergyModel, PeriodEnergy};
pub(crate) use periods::DeliveryPeriod;
pub(crate) use report::{Condition, Report, Reports, Track};
pub(crate) use state::{FarmState, Roster, WarmUp};
