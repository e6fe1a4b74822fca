//! A farm's energy by delivery period.
//!
//! Quantiles do not add, so the farm is forecast as one. A network predicts its level: the output of its
//! running turbines as a fraction of their capacity. The spread of whole periods is taken from past
//! errors, and stops and storms are mixed in on top of that.

mod examples;
mod features;
mod forecast;
mod level;
mod lost_capacity;
mod model;
mod periods;
mod refined;
mod residuals;
mod trainer;

#[cfg(test)]
mod tests;

pub(crate) use forecast::{EnergyFlag, EnergyForecast, EnergySpec, PeriodEnergy};
pub(crate) use model::EnergyModel;
pub(crate) use periods::DeliveryPeriod;
pub(crate) use refined::LevelHead;
pub(crate) use trainer::EnergyTrainer;
