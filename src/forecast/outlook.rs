//! What a forecast holds.

use schemars::JsonSchema;
use serde::Serialize;

use super::leads::{ByKnot, at_lead};
use super::{Condition, ModelId};
use crate::model::State;
use crate::wind::{Operation, Slot};

/// The leads, in steps, that are scored live and shown as metrics.
pub(crate) const WATCHED_LEADS: [usize; 3] = [1, 6, 36];

/// What is asked of every forecast.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ForecastSpec {
    pub leads: usize,
    /// In rising order.
    pub quantiles: Vec<Quantile>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Quantile {
    pub level: f32,
    /// `q10` for 0.1.
    pub name: String,
}

impl ForecastSpec {
    pub(crate) fn watched_leads(&self) -> &'static [usize] {
        &WATCHED_LEADS[..WATCHED_LEADS.partition_point(|lead| *lead <= self.leads)]
    }

    pub(crate) fn new(leads: usize, rising_levels: &[f64]) -> Self {
        let quantile = |level: &f64| Quantile {
            level: *level as f32,
            name: format!("q{}", (level * 1e4).round() / 100.0),
        };
        let mut quantiles: Vec<_> = rising_levels.iter().map(quantile).collect();
        quantiles.dedup_by(|a, b| a.name == b.name);
        Self { leads, quantiles }
    }
}

/// Whose history the model was fitted to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub(crate) enum Source {
    Turbine,
    Farm,
    General,
}

impl Source {
    pub(crate) const ALL: [Self; 3] = [Self::Turbine, Self::Farm, Self::General];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Turbine => "turbine",
            Self::Farm => "farm",
            Self::General => "general",
        }
    }
}

/// Something that weakens a forecast.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Flag {
    /// Fewer than `m + 1` whole sojourns have been seen since the start or the last gap.
    ShortHistory,
    /// The history is short because of a gap.
    Gap,
    FrozenSensor,
    /// The wind is stronger than any that the power curve was learned from.
    BeyondPowerCurve,
    /// The turbine gives no power in good wind, so the wind says little of its output.
    Stopped,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Forecast {
    pub slot: Slot,
    pub model: ModelId,
    pub source: Source,
    pub wind_speed: f64,
    pub up: bool,
    pub operation: Operation,
    pub condition: Condition,
    pub state: State,
    pub index: f64,
    pub backward_steps: u32,
    pub flags: Vec<Flag>,
    pub availability: Vec<f32>,
    /// Reliability if the turbine is up, and otherwise maintainability. The other is constant.
    pub first_passage: Vec<f32>,
    /// Until the first interval on the other side. `None` if the model sees no way there.
    pub mean_steps_to_change: Option<f32>,
    pub power: Option<PowerForecast>,
    /// The chance of being in a storm stop, if there is any to speak of.
    pub storm_stop: Option<Box<ByKnot<f32>>>,
    /// What a Markov chain says at [`WATCHED_LEADS`]: availability, and first passage.
    pub baseline: [[f32; 2]; WATCHED_LEADS.len()],
}

/// In kW, by lead.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PowerForecast {
    pub mean: Vec<f32>,
    /// In the order of the outlook's quantiles.
    pub quantiles: Vec<Vec<f32>>,
    /// What the present wind is good for.
    pub now_kw: f32,
    pub rated_kw: f32,
}

impl Forecast {
    pub(crate) fn chance_of_storm_stop(&self, lead: usize) -> f32 {
        self.storm_stop.as_ref().map_or(0.0, |by_knot| at_lead(lead, |knot| by_knot[knot]))
    }

    /// At `lead` steps ahead, from 1.
    pub(crate) fn reliability(&self, lead: usize) -> f32 {
        if self.up { self.first_passage[lead - 1] } else { 0.0 }
    }

    pub(crate) fn maintainability(&self, lead: usize) -> f32 {
        if self.up { 1.0 } else { self.first_passage[lead - 1] }
    }
}
