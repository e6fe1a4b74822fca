//! The message with a farm's energy for each delivery period.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::forecast::Model;
use super::json;
use super::version::SCHEMA_VERSION;
use super::weather_used::Weather;
use crate::forecast::{EnergyFlag, EnergyForecast, ForecastSpec, ModelId, PeriodEnergy, Source};
use crate::wind::FarmId;

/// One farm's energy for each whole delivery period within the horizon.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Energy")]
pub(super) struct EnergyMessage<'a> {
    schema_version: u32,
    farm: &'a FarmId,
    /// The start of the newest 10-minute interval that this forecast rests on.
    timestamp: DateTime<Utc>,
    /// The only field that depends on the clock.
    #[serde(serialize_with = "json::in_milliseconds")]
    issued_at: DateTime<Utc>,
    model: Model,
    turbines: Turbines,
    /// Of all expected turbines.
    capacity_mw: f64,
    /// `silent_turbines`, `stopped_turbines`, `storm_stop`, `frozen_sensor`, `estimated_capacity`,
    /// `short_history` or `no_weather`. More may be added.
    #[schemars(with = "Vec<String>")]
    flags: &'a [EnergyFlag],
    /// Present when a weather run counts in this forecast.
    #[serde(skip_serializing_if = "Option::is_none")]
    weather: Option<Weather<'a>>,
    /// From the first that begins at or after the end of that interval.
    periods: Vec<Period<'a>>,
}

#[derive(Serialize, JsonSchema)]
struct Turbines {
    /// All are in the forecast.
    expected: usize,
    /// Those with a record for this interval. The others are estimated from them.
    reporting: usize,
    /// Those that gave no power in good wind, and have given none since.
    stopped: usize,
}

#[derive(Serialize, JsonSchema)]
struct Period<'a> {
    start: DateTime<Utc>,
    end: DateTime<Utc>,
    /// `mean`, and the configured quantiles: `q10` is undershot one time in ten. Means add up across
    /// periods and farms, and quantiles do not.
    #[schemars(with = "BTreeMap<String, f64>", extend("required" = ["mean"]))]
    energy_mwh: Energy<'a>,
}

struct Energy<'a>(&'a PeriodEnergy, &'a ForecastSpec);

impl Serialize for Energy<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(energy, forecast_spec) = self;
        let quantiles =
            forecast_spec.quantiles.iter().map(|quantile| quantile.name.as_str()).zip(&energy.quantiles);
        serializer.collect_map(
            [("mean", &energy.mean)].into_iter().chain(quantiles).map(|(name, mwh)| (name, rounded(*mwh))),
        )
    }
}

/// To a tenth of a kW or kWh, whatever the size, so that periods still add up.
fn rounded(mega: f32) -> f64 {
    (f64::from(mega) * 1e4).round() / 1e4
}

pub(crate) fn write_energy(
    farm: &FarmId,
    forecast: &EnergyForecast,
    (id, source): (ModelId, Source),
    forecast_spec: &ForecastSpec,
    issued_at: DateTime<Utc>,
    out: &mut Vec<u8>,
) {
    let &EnergyForecast { slot, expected, reporting, stopped, .. } = forecast;
    let periods = forecast.periods.iter().map(|energy| {
        let [start, end] = energy.window.start_and_end(slot);
        Period { start, end, energy_mwh: Energy(energy, forecast_spec) }
    });
    let message = EnergyMessage {
        schema_version: SCHEMA_VERSION,
        farm,
        timestamp: slot.start(),
        issued_at,
        model: Model { id, source },
        turbines: Turbines { expected, reporting, stopped },
        capacity_mw: rounded(forecast.capacity_mw),
        flags: &forecast.flags,
        weather: forecast.weather.as_ref().map(Weather::of),
        periods: periods.collect(),
    };
    json::write(&message, out);
}
