//! A record in, a forecast out: each turbine's state, the models that serve it, and their fitting.
//! Turbines' forecasts roll up into their farm's.

mod baseline;
mod compiled;
mod correction;
mod farm;
mod fitted;
mod fleet;
mod leads;
mod network;
mod outlook;
mod power;
mod recent;
mod state;
mod tables;

#[cfg(test)]
mod tests;

pub(crate) use baseline::baseline_bins;
pub(crate) use compiled::CompiledModel;
pub(crate) use farm::{
    Condition, DeliveryPeriod, EnergyFlag, EnergyForecast, EnergyModel, FarmState, PeriodEnergy, Report,
    Reports, Roster, Track, WarmUp, WindowBuffer,
};
pub(crate) use fitted::{FittedModel, ModelId, ModelSpec};
pub(crate) use fleet::{Fleet, ModelKey, Profile};
pub(crate) use outlook::{Flag, Forecast, ForecastSpec, PowerForecast, Source, WATCHED_LEADS};
pub(crate) use recent::RecentWind;
pub(crate) use state::{Skipped, TurbineState, WARM_UP_STEPS};
