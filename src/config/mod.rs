//! Settings: a TOML file and environment variables over built-in defaults, validated once.

mod fleet;
mod input;
mod kafka;
mod sections;
mod sources;
mod storage;

#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

pub(crate) use input::InputSettings;
pub(crate) use kafka::{FarmTopics, KafkaSettings};
pub(crate) use storage::StorageUrl;

use crate::forecast::{DeliveryPeriod, Fleet, ForecastSpec};
use crate::wind::{STEP_SECONDS, STEPS_PER_DAY};
use sections::{Sections, Span};

const MAX_HORIZON_STEPS: i32 = 2 * STEPS_PER_DAY;
const MAX_QUANTILES: usize = 21;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub(crate) struct InvalidSettings {
    /// A setting's key, or a file.
    place: String,
    problem: String,
}

fn invalid(place: impl ToString, problem: impl ToString) -> InvalidSettings {
    InvalidSettings { place: place.to_string(), problem: problem.to_string() }
}

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub kafka: KafkaSettings,
    pub input: InputSettings,
    pub storage: StorageSettings,
    pub listen: SocketAddr,
    pub unhealthy_after: Duration,
    pub forecast_spec: ForecastSpec,
    pub refit: RefitSettings,
    pub energy: EnergySettings,
    pub publish_metrics_every: Duration,
    /// How many turbines get metrics of their own.
    pub max_turbine_series: usize,
    pub fleet: Fleet,
}

#[derive(Debug, Clone)]
pub(crate) struct StorageSettings {
    pub url: StorageUrl,
    pub flush_every: Duration,
    pub retention_steps: Option<i32>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct RefitSettings {
    pub every: Duration,
    /// How far back a fit reads, from the newest record.
    pub window_steps: i32,
    /// How many usable records a turbine or farm needs for a model of its own.
    pub min_records: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct EnergySettings {
    pub period: DeliveryPeriod,
    pub grace: Duration,
}

impl Settings {
    /// The defaults, then `file`, then the `WINDSPELL_` variables of this process.
    pub(crate) fn load(file: Option<&Path>) -> Result<Self, InvalidSettings> {
        let text = file.map(sources::read).transpose()?.unwrap_or_default();
        let text_of = |value: std::ffi::OsString| value.to_string_lossy().into_owned();
        Self::parse(&text, std::env::vars_os().map(|(name, value)| (text_of(name), text_of(value))))
    }

    pub(crate) fn parse(
        toml: &str,
        environment: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, InvalidSettings> {
        Self::validated(sources::merge(toml, environment)?)
    }

    fn validated(given: Sections) -> Result<Self, InvalidSettings> {
        let Sections { kafka, input, storage, http, forecast, model, refit, energy, metrics, .. } = &given;
        let period = DeliveryPeriod::lasting(energy.period.0)
            .ok_or_else(|| invalid("energy.period", "must be 15m, 30m or 60m"))?;
        let fleet = fleet::validated(model, &given.turbine_defaults, &given.turbines)?;
        let min_steps = steps("refit.min_history", refit.min_history)?;
        let window_steps = steps("refit.window", refit.window)?;
        if min_steps < STEPS_PER_DAY || window_steps < min_steps {
            return Err(invalid("refit.min_history", "must be at least 1d, and at most refit.window"));
        }
        let retention_steps = storage.retention.map(|span| steps("storage.retention", span)).transpose()?;
        if retention_steps.is_some_and(|steps| steps < 30 * STEPS_PER_DAY) {
            return Err(invalid(
                "storage.retention",
                "must be at least 30d; \"6m\" is minutes, and \"6months\" is months",
            ));
        }
        Ok(Self {
            kafka: KafkaSettings::validated(kafka, fleet.has_farms())?,
            input: InputSettings::validated(input)?,
            storage: StorageSettings {
                url: storage.url.parse().map_err(|problem| invalid("storage.url", problem))?,
                flush_every: positive("storage.flush_every", storage.flush_every)?,
                retention_steps,
            },
            listen: listen_address(&http.listen)?,
            unhealthy_after: positive("http.unhealthy_after", http.unhealthy_after)?,
            forecast_spec: forecast_spec(forecast)?,
            refit: RefitSettings {
                every: positive("refit.every", refit.every)?,
                window_steps,
                min_records: min_steps as usize,
            },
            publish_metrics_every: positive("metrics.publish_every", metrics.publish_every)?,
            max_turbine_series: metrics.max_turbines,
            energy: EnergySettings { period, grace: energy.grace.0 },
            fleet,
        })
    }
}

fn positive(key: &str, span: Span) -> Result<Duration, InvalidSettings> {
    if span.0.is_zero() { Err(invalid(key, "must be longer than zero")) } else { Ok(span.0) }
}

fn steps(key: &str, span: Span) -> Result<i32, InvalidSettings> {
    Ok((positive(key, span)?.as_secs() / STEP_SECONDS as u64) as i32)
}

fn listen_address(text: &str) -> Result<SocketAddr, InvalidSettings> {
    let address = text.strip_prefix("localhost:").map_or(text.to_owned(), |port| format!("127.0.0.1:{port}"));
    address
        .parse()
        .map_err(|_| invalid("http.listen", format!("{text:?} is not an address like 127.0.0.1:9464")))
}

fn forecast_spec(forecast: &sections::Forecast) -> Result<ForecastSpec, InvalidSettings> {
    let leads = steps("forecast.horizon", forecast.horizon)?;
    if leads > MAX_HORIZON_STEPS
        || forecast.horizon.0 != Duration::from_secs(leads as u64 * STEP_SECONDS as u64)
    {
        return Err(invalid("forecast.horizon", "must be a multiple of 10m, up to 48h"));
    }
    let mut levels = forecast.quantiles.clone();
    if levels.len() > MAX_QUANTILES || !levels.iter().all(|level| (0.001..=0.999).contains(level)) {
        return Err(invalid(
            "forecast.quantiles",
            "must be at most 21 levels from 0.001 to 0.999, such as 0.1",
        ));
    }
    levels.sort_by(f64::total_cmp);
    Ok(ForecastSpec::new(leads as usize, &levels))
}

#[cfg(test)]
impl Settings {
    pub(crate) fn of(toml: &str) -> Self {
        Self::parse(toml, []).unwrap()
    }
}
