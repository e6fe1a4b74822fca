//! Makes the messages of a closed step: the farm's energy, and a declared farm's forecasts.

use std::sync::Arc;

use anyhow::Result;
use chrono::Utc;
use rayon::prelude::*;

use super::closing::{ClosedStep, Publisher};
use super::farm::Publishing;
use super::weather::KnownWeather;
use crate::codec::messages::write_forecast;
use crate::engine::{FarmForecaster, TURBINES_PER_TASK, TurbineForecaster};
use crate::forecast::{Deferred, EnergyFlag, Flag, Fleet, Forecast, Reports};
use crate::telemetry::Throttle;
use crate::view::FarmNews;
use crate::wind::{FarmId, Runs, Slot};

const USUAL_FORECAST_BYTES: usize = 2560;

pub(in crate::service) struct Engines {
    pub farms: Arc<FarmForecaster>,
    pub turbines: Arc<TurbineForecaster>,
}

pub(super) struct Output<'a> {
    pub engines: &'a Engines,
    pub fleet: &'a Fleet,
    /// This is `None` if no farm is declared.
    pub weather: Option<&'a KnownWeather>,
    pub no_output_log: &'a Throttle,
}

impl Publisher for Output<'_> {
    fn has_weather(&self, farm: &FarmId, slot: Slot) -> bool {
        !self.fleet.is_declared(farm) || self.weather.is_none_or(|weather| weather.has(farm, slot))
    }

    fn close(&self, step: ClosedStep) -> Result<()> {
        let ClosedStep { farm, slot, mut reports, records, state, publishing } = step;
        let turbines_lack_weather = self.answer(farm, records, Some((slot, &mut reports)), publishing)?;

        let mut message = Vec::new();
        let issued_at = Utc::now();
        let runs = self.runs_of(farm);
        let forecast = self.engines.farms.forecast(farm, state, (slot, &reports), runs, &mut message)?;
        let is_flagged = forecast.as_ref().is_some_and(|it| it.flags.contains(&EnergyFlag::NoWeather));
        let lacks_weather = is_flagged || turbines_lack_weather;

        let uncommitted = publishing.uncommitted.get_or_insert_default();
        uncommitted.steps += 1;
        uncommitted.lacks_weather = self.fleet.is_declared(farm).then_some(lacks_weather);
        let energy = forecast.as_ref().map(|forecast| (forecast, message.as_slice()));
        let news = FarmNews::of_step((slot, &reports), energy, runs, lacks_weather, issued_at);
        match &mut uncommitted.news {
            Some(earlier) => earlier.absorb(news),
            None => uncommitted.news = Some(news),
        }

        let Some(forecast) = forecast else {
            self.log_no_output(farm);
            return Ok(());
        };
        publishing.energy_scorer.observe(
            &forecast,
            &self.engines.turbines.forecast_spec,
            &mut uncommitted.scores,
        );
        uncommitted.latest = Some(forecast);
        uncommitted.unsent_energy.push(message);
        uncommitted.energy_messages += 1;
        Ok(())
    }

    fn answer_alone(&self, farm: &FarmId, records: Vec<Deferred>, publishing: &mut Publishing) -> Result<()> {
        self.answer(farm, records, None, publishing).map(drop)
    }
}

impl Output<'_> {
    /// Tells whether any of the forecasts is flagged for lack of weather.
    fn answer(
        &self,
        farm: &FarmId,
        records: Vec<Deferred>,
        step: Option<(Slot, &mut Reports)>,
        publishing: &mut Publishing,
    ) -> Result<bool> {
        if records.is_empty() {
            return Ok(false);
        }
        let engine = &self.engines.turbines;
        let forecasts = engine.answer(&records, self.runs_of(farm), step)?;
        let lacks_weather = forecasts.iter().any(|forecast| forecast.flags.contains(&Flag::NoWeather));

        let issued_at = Utc::now();
        let spec = &engine.forecast_spec;
        let write = |(record, forecast): (&Deferred, &Forecast)| {
            let mut message = Vec::with_capacity(USUAL_FORECAST_BYTES);
            write_forecast(&record.turbine, forecast, spec, issued_at, &mut message);
            (record.turbine.clone(), message)
        };
        let uncommitted = publishing.uncommitted.get_or_insert_default();
        let pairs = records.par_iter().zip(&forecasts).with_min_len(TURBINES_PER_TASK);
        uncommitted.unsent_forecasts.par_extend(pairs.map(write));

        let answers = uncommitted.answers.get_or_insert_default();
        for (Deferred { turbine, past, sent_millis, .. }, forecast) in records.into_iter().zip(forecasts) {
            let scorer = publishing.turbine_scorers.entry(turbine.clone()).or_default();
            answers.add(&turbine, &forecast, spec, scorer, sent_millis);
            answers.show(&turbine, forecast, past.into_recent(), issued_at);
        }
        Ok(lacks_weather)
    }

    fn runs_of(&self, farm: &FarmId) -> &Runs {
        self.weather.and_then(|weather| weather.runs_of(farm)).unwrap_or(Runs::none())
    }

    fn log_no_output(&self, farm: &FarmId) {
        if let Some(unlogged) = self.no_output_log.admit() {
            tracing::warn!(
                unlogged,
                "farm {farm} gets no energy forecast: its turbines have no power curve, \
                 and have given no power"
            );
        }
    }
}
