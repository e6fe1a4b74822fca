//! Makes the messages of one transaction: the energy of each closed step, and a declared farm's forecasts.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use chrono::Utc;
use hashbrown::HashMap;
use rayon::prelude::*;

use super::farms::{ClosedStep, ENERGY_MESSAGE_WEIGHT, Publisher};
use super::weather::KnownWeather;
use crate::codec::messages::{Published, write_forecast};
use crate::config::KafkaSettings;
use crate::engine::{FarmForecaster, TURBINES_PER_TASK, TurbineForecaster};
use crate::evaluate::{LiveScorer, ScoresByLead};
use crate::forecast::{Deferred, EnergyFlag, EnergyForecast, Flag, Fleet, Forecast, Reports};
use crate::service::kafka::{Outgoing, Producer};
use crate::service::output_form::OutputForms;
use crate::service::stage::Answers;
use crate::telemetry::{Telemetry, Throttle};
use crate::view::{FarmNews, Outbox};
use crate::wind::{FarmId, Runs, Slot, TurbineId};

const USUAL_FORECAST_BYTES: usize = 2560;

pub(in crate::service) struct Engines {
    pub farms: Arc<FarmForecaster>,
    pub turbines: Arc<TurbineForecaster>,
}

/// What the output remembers from one transaction to the next. None of it is saved.
#[derive(Default)]
pub(super) struct Memory {
    scorers: HashMap<TurbineId, LiveScorer>,
    no_output_log: Throttle,
}

pub(super) struct Output<'a> {
    pub engines: &'a Engines,
    pub fleet: &'a Fleet,
    /// This is `None` if no farm is declared.
    pub weather: Option<&'a mut KnownWeather>,
    pub memory: &'a mut Memory,
    pub batch: Batch,
}

/// What the steps of one transaction have led to.
#[derive(Default)]
pub(super) struct Batch {
    steps: usize,
    energy_count: usize,
    forecast_count: usize,
    unsent_energy: Vec<(FarmId, Vec<u8>)>,
    unsent_forecasts: Vec<(TurbineId, Vec<u8>)>,
    answers: Answers,
    latest: BTreeMap<FarmId, (EnergyForecast, ScoresByLead)>,
    lacks_weather: BTreeMap<FarmId, bool>,
    news: HashMap<FarmId, FarmNews>,
}

impl Publisher for Output<'_> {
    fn has_weather(&mut self, farm: &FarmId, slot: Slot) -> bool {
        !self.fleet.is_declared(farm) || self.weather.as_mut().is_none_or(|weather| weather.ask(farm, slot))
    }

    fn close(&mut self, step: ClosedStep) -> Result<()> {
        let ClosedStep { farm, slot, mut reports, records, state, scorer } = step;
        self.batch.steps += 1;
        let turbines_lack_weather = self.answer(farm, records, Some((slot, &mut reports)))?;

        let mut message = Vec::new();
        let issued_at = Utc::now();
        let runs = runs_of(self.weather.as_deref(), farm);
        let forecast = self.engines.farms.forecast(farm, state, (slot, &reports), runs, &mut message)?;
        let is_flagged = forecast.as_ref().is_some_and(|it| it.flags.contains(&EnergyFlag::NoWeather));
        let lacks_weather = is_flagged || turbines_lack_weather;
        if self.fleet.is_declared(farm) {
            self.batch.lacks_weather.insert(farm.clone(), lacks_weather);
        }

        let energy = forecast.as_ref().map(|forecast| (forecast, message.as_slice()));
        let news = FarmNews::of_step((slot, &reports), energy, runs, lacks_weather, issued_at);
        match self.batch.news.get_mut(farm) {
            Some(earlier) => earlier.absorb(news),
            None => _ = self.batch.news.insert(farm.clone(), news),
        }

        let Some(forecast) = forecast else {
            if let Some(unlogged) = self.memory.no_output_log.admit() {
                tracing::warn!(
                    unlogged,
                    "farm {farm} gets no energy forecast: its turbines have no power curve, \
                     and have given no power"
                );
            }
            return Ok(());
        };

        let mut scores = self.batch.latest.remove(farm).map(|(_, scores)| scores).unwrap_or_default();
        scorer.observe(&forecast, &self.engines.turbines.forecast_spec, &mut scores);
        self.batch.latest.insert(farm.clone(), (forecast, scores));
        self.batch.unsent_energy.push((farm.clone(), message));
        self.batch.energy_count += 1;
        Ok(())
    }

    fn answer_alone(&mut self, farm: &FarmId, records: Vec<Deferred>) -> Result<()> {
        self.answer(farm, records, None).map(drop)
    }
}

impl Output<'_> {
    /// Tells whether any of the forecasts is flagged for lack of weather.
    fn answer(
        &mut self,
        farm: &FarmId,
        records: Vec<Deferred>,
        step: Option<(Slot, &mut Reports)>,
    ) -> Result<bool> {
        let engine = &self.engines.turbines;
        let forecasts = engine.answer(&records, runs_of(self.weather.as_deref(), farm), step)?;
        let lacks_weather = forecasts.iter().any(|forecast| forecast.flags.contains(&Flag::NoWeather));

        let issued_at = Utc::now();
        let spec = &engine.forecast_spec;
        let write = |(record, forecast): (&Deferred, &Forecast)| {
            let mut message = Vec::with_capacity(USUAL_FORECAST_BYTES);
            write_forecast(&record.turbine, forecast, spec, issued_at, &mut message);
            (record.turbine.clone(), message)
        };
        let pairs = records.par_iter().zip(&forecasts).with_min_len(TURBINES_PER_TASK);
        self.batch.unsent_forecasts.par_extend(pairs.map(write));
        self.batch.forecast_count += forecasts.len();

        for (Deferred { turbine, past, sent_millis, .. }, forecast) in records.into_iter().zip(forecasts) {
            let scorer = self.memory.scorers.entry(turbine.clone()).or_default();
            self.batch.answers.add(&turbine, &forecast, spec, scorer, sent_millis);
            self.batch.answers.show(&turbine, forecast, past.into_recent(), issued_at);
        }
        Ok(lacks_weather)
    }
}

fn runs_of<'a>(weather: Option<&'a KnownWeather>, farm: &FarmId) -> &'a Runs {
    weather.and_then(|weather| weather.runs_of(farm)).unwrap_or(Runs::none())
}

impl Batch {
    /// Returns its size as the limit of a batch counts it.
    pub(super) fn size(&self) -> usize {
        self.steps * ENERGY_MESSAGE_WEIGHT + self.forecast_count
    }

    /// Sends the messages that were made since the last call.
    pub(super) fn send(
        &mut self,
        producer: &Producer,
        topics: &KafkaSettings,
        forms: &OutputForms,
    ) -> Result<()> {
        for (turbine, message) in self.unsent_forecasts.drain(..) {
            let value = forms.value(Published::Forecast, &message)?;
            producer.send(Outgoing::keyed(&topics.forecast_topic, turbine.as_str(), &value))?;
        }
        for (farm, message) in self.unsent_energy.drain(..) {
            let value = forms.value(Published::Energy, &message)?;
            producer.send(Outgoing::keyed(&topics.energy_topic, farm.as_str(), &value))?;
        }
        Ok(())
    }

    /// Counts it, once it is committed.
    pub(super) fn count(self, telemetry: &Telemetry, outbox: &Outbox) {
        telemetry.metrics.energy_messages.inc_by(self.energy_count as u64);
        self.answers.count(telemetry, outbox);
        outbox.post_farms(self.news, self.steps as u64);
        telemetry.weather.post_flags(self.lacks_weather);
        for (farm, (latest, scores)) in self.latest {
            telemetry.energy.post(farm, latest, &scores);
        }
    }
}
