//! A weather run in its standard form.

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::Serialize;

use super::json;
use crate::wind::{Direction, FarmId, Run, SourceId, WeatherStep};

/// One forecast of one weather model for one farm. The Kafka key is the site. Other fields are ignored.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Weather run")]
pub(super) struct RunMessage<'a> {
    /// The id of a declared farm. Left out, it is the Kafka key.
    #[serde(skip_serializing_if = "Option::is_none")]
    site: Option<&'a FarmId>,
    /// When the run became available, and not the time that its model started from.
    issued: DateTime<Utc>,
    /// Tells apart the models, providers or heights of one site.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<&'a SourceId>,
    /// The height above the ground that the speeds are for.
    #[serde(skip_serializing_if = "Option::is_none")]
    height_m: Option<f32>,
    /// In any order.
    steps: Vec<Step>,
}

#[derive(Serialize, JsonSchema)]
struct Step {
    /// The instant that the step is for.
    valid: DateTime<Utc>,
    /// In m/s. With null, the step is left out.
    wind_speed: Option<f64>,
    /// In degrees that the wind comes from.
    #[serde(skip_serializing_if = "Option::is_none")]
    wind_direction: Option<f64>,
}

pub(crate) fn write_run(farm: &FarmId, run: &Run, out: &mut Vec<u8>) {
    let step = |step: &WeatherStep| Step {
        valid: step.valid,
        wind_speed: Some(step.speed.mps()),
        wind_direction: step.direction.map(Direction::degrees),
    };
    let message = RunMessage {
        site: Some(farm),
        issued: run.issued,
        source: run.source.as_ref(),
        height_m: run.height_m,
        steps: run.steps().iter().map(step).collect(),
    };
    json::write(&message, out);
}
