//! What is asked of an energy forecast, and what it holds.

use serde::Serialize;

use super::periods::{DeliveryPeriod, Window};
use crate::forecast::refinement::UsedRun;
use crate::forecast::spec::ForecastSpec;
use crate::wind::Slot;

/// What is asked of every energy forecast.
#[derive(Debug, Clone)]
pub(crate) struct EnergySpec {
    /// The horizon and the quantiles, which are the same as for turbines.
    pub forecast: ForecastSpec,
    pub period: DeliveryPeriod,
}

/// Something that weakens or shapes an energy forecast.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EnergyFlag {
    SilentTurbines,
    StoppedTurbines,
    StormStop,
    FrozenSensor,
    /// A turbine has no power curve, so its rating is a guess.
    EstimatedCapacity,
    ShortHistory,
    /// The model uses weather, but no run covers the next hours.
    NoWeather,
}

/// The answer to one step of a farm.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct EnergyForecast {
    pub slot: Slot,
    pub period: DeliveryPeriod,
    /// How many turbines the farm has.
    pub expected: usize,
    /// How many of them reported in this step.
    pub reporting: usize,
    /// How many of them are stopped.
    pub stopped: usize,
    pub flags: Vec<EnergyFlag>,
    pub weather: Option<UsedRun>,
    pub capacity_mw: f32,
    /// The output in the interval of `slot`. It is known only if every turbine has reported.
    pub output_mw: Option<f32>,
    pub periods: Vec<PeriodEnergy>,
}

/// The energy of one delivery period, in MWh.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PeriodEnergy {
    pub window: Window,
    pub mean: f32,
    /// One value for each quantile of the forecast spec.
    pub quantiles: Vec<f32>,
}
