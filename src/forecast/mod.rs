//! A record in, a forecast out: each turbine's state, the models that serve it, and their fitting.
//! Turbines' forecasts roll up into their farm's.

mod baseline;
mod correction;
mod farm;
mod fitted;
mod fleet;
mod leads;
mod network;
mod outlook;
mod power;
mod recent;
mod served;
mod state;
mod tables;

#[cfg(test)]
mod tests;

pub(crate) use baseline::baseline_bins;
pub(crate) use farm::{
    Assembly, Condition, DeliveryPeriod, EnergyFlag, EnergyForecast, EnergyModel, FarmState, PeriodEnergy,
    Report, Reports, Roster, Track, WarmUp,
};
pub(crate) use fitted::{FittedModel, ModelId, ModelSpec};
pub(crate) use fleet::{Fleet, Profile, Subject};
pub(crate) use outlook::{Flag, Forecast, Outlook, PowerForecast, Source, WATCHED_LEADS};
pub(crate) use recent::RecentWind;
pub(crate) use served::ServedModel;
pub(crate) use state::{Skipped, TurbineState, WARM_UP_STEPS};
