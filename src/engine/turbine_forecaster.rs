//! The one path from a record to its forecast, for files and for Kafka alike.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;

use super::registry::Registry;
use crate::config::Settings;
use crate::forecast::{
    CompiledModel, Deferred, FarmStep, Flag, Fleet, Forecast, ForecastSpec, LocalWeather, Predictor, Profile,
    Report, Reports, Skipped, SpeedResiduals, TurbineInputs, TurbineState, WARM_UP_STEPS,
};
use crate::store::{Store, groups};
use crate::wind::{FarmId, Reading, Record, Runs, Slot, TurbineId};

/// Fewer of a step's turbines than this are not worth handing to another core.
pub(crate) const TURBINES_PER_TASK: usize = 12;

pub(crate) struct TurbineForecaster {
    pub registry: Arc<Registry>,
    pub forecast_spec: ForecastSpec,
    store: Arc<Store>,
    fleet: Fleet,
}

/// What came of a record that moved its turbine's state on.
#[expect(clippy::large_enum_variant, reason = "it is taken apart at once, and a box would cost every record")]
pub(crate) enum Observed<'a> {
    /// It has its forecast, and perhaps a report to a farm that is not declared.
    Answered(Option<(&'a FarmId, Report)>, Forecast),
    /// It waits for the step of this declared farm.
    Deferred(&'a FarmId, Deferred),
}

/// The model and the settings of one turbine, for a run of its records.
pub(crate) struct OfTurbine<'a> {
    model: Arc<CompiledModel>,
    profile: &'a Profile,
    declared_farm: Option<&'a FarmId>,
    spec: &'a ForecastSpec,
}

impl<'a> OfTurbine<'a> {
    /// Moves the turbine's `state` on to `record`. It forecasts from there, unless its farm is declared.
    pub(crate) fn observe(
        &self,
        state: &mut Option<TurbineState>,
        record: &Record,
    ) -> Result<Observed<'a>, Skipped> {
        let Self { model, profile, declared_farm, spec } = self;
        let Record { turbine, reading } = record;
        let past = model.observe(state, reading, profile)?;
        let inputs = TurbineInputs::alone(reading, past, profile);
        if let Some(farm) = declared_farm {
            let deferred = Deferred {
                turbine: turbine.clone(),
                reading: *reading,
                past: past.clone(),
                report: model.report(inputs, None),
                sent_millis: None,
            };
            return Ok(Observed::Deferred(farm, deferred));
        }

        let forecast = model.predict(inputs, spec);
        let report = |farm| Some((farm, model.report(inputs, forecast.storm_stop.clone())?));
        Ok(Observed::Answered(profile.farm.as_ref().and_then(report), forecast))
    }
}

impl TurbineForecaster {
    pub(crate) fn new(store: Arc<Store>, registry: Arc<Registry>, settings: &Settings) -> Self {
        Self { registry, forecast_spec: settings.forecast_spec.clone(), store, fleet: settings.fleet.clone() }
    }

    /// Returns the states of new turbines, from the history before the `first` record of each. A turbine
    /// with no such history is left out, and so are the rest once it may not `go_on`.
    pub(crate) fn warm_up(
        &self,
        first: &BTreeMap<TurbineId, Slot>,
        go_on: &dyn Fn() -> bool,
    ) -> Result<HashMap<TurbineId, TurbineState>> {
        // Turbines that begin on the same day share one read.
        let mut by_day: BTreeMap<i32, Vec<(TurbineId, usize)>> = BTreeMap::new();
        for (turbine, slot) in first {
            by_day.entry(slot.day()).or_default().push((turbine.clone(), WARM_UP_STEPS as usize));
        }

        let history = self.store.history.reader()?;
        let mut states = HashMap::new();
        for turbines in by_day.into_values().flat_map(groups).take_while(|_| go_on()) {
            let slots = || turbines.iter().map(|turbine| first[turbine]);
            let Some((earliest, latest)) = slots().min().zip(slots().max()) else { continue };
            for (turbine, mut readings) in history.read(&turbines, earliest - WARM_UP_STEPS..latest)? {
                let before_first = first[&turbine] - WARM_UP_STEPS..first[&turbine];
                readings.retain(|reading| before_first.contains(&reading.slot));
                let profile = self.fleet.profile(turbine.as_str());
                let model = self.registry.wind_model(&turbine, profile)?;
                if let Some(state) = model.state_after(&readings, profile) {
                    states.insert(turbine, state);
                }
            }
        }
        Ok(states)
    }

    /// Looks up what serves `turbine` now.
    pub(crate) fn of_turbine<'a>(&'a self, turbine: &TurbineId) -> Result<OfTurbine<'a>> {
        let profile = self.fleet.profile(turbine.as_str());
        Ok(OfTurbine {
            model: self.registry.wind_model(turbine, profile)?,
            profile,
            declared_farm: profile.farm.as_ref().filter(|farm| self.fleet.is_declared(farm)),
            spec: &self.forecast_spec,
        })
    }

    /// Forecasts `records` of one declared farm with its `runs`, in their order. Those that belong to the
    /// farm's `step` are each other's neighbours and put their reports in it. The others are flagged.
    pub(crate) fn answer(
        &self,
        records: &[Deferred],
        runs: &Runs,
        mut step: Option<(Slot, &mut Reports)>,
    ) -> Result<Vec<Forecast>> {
        let spec = &self.forecast_spec;

        // The farm's model reads the weather once for all its turbines of one kind.
        let profiles: Vec<_> =
            records.iter().map(|record| self.fleet.profile(record.turbine.as_str())).collect();
        let mut farm_models = HashMap::new();
        for profile in &profiles {
            farm_models.entry(profile.limits()).or_insert_with(|| self.registry.farm_wind_model(profile));
        }
        let mut weather = HashMap::new();
        for (Deferred { reading, .. }, profile) in records.iter().zip(&profiles) {
            let read = || farm_models[&profile.limits()].as_ref()?.weather_at(runs, reading.slot, spec);
            weather.entry((profile.limits(), reading.slot)).or_insert_with(read);
        }

        let step_slot = step.as_ref().map(|(slot, _)| *slot);
        let is_in_step =
            |record: &Deferred| Some(record.reading.slot) == step_slot && record.report.is_some();
        let in_step = records.iter().filter(|record| is_in_step(record));
        let by_id: BTreeMap<_, _> = in_step.map(|record| (&record.turbine, &record.past)).collect();
        let farm_step = FarmStep::new(by_id.into_values().collect());

        let answer_one = |(record, profile): (&Deferred, &Arc<Profile>)| {
            let weather = weather[&(profile.limits(), record.reading.slot)].as_ref();
            self.answer_one(record, profile, weather, is_in_step(record).then_some(&farm_step))
        };
        let mut answers = Vec::new();
        let pairs = records.par_iter().zip(profiles).with_min_len(TURBINES_PER_TASK);
        pairs.map(answer_one).collect_into_vec(&mut answers);

        let mut forecasts = Vec::with_capacity(records.len());
        for (record, answer) in records.iter().zip(answers) {
            let (forecast, report) = answer?;
            if let Some((report, (_, reports))) = report.zip(step.as_mut()) {
                reports.insert(record.turbine.clone(), report);
            }
            forecasts.push(forecast);
        }
        Ok(forecasts)
    }

    /// A record that belongs to its farm's `step` also gets a report.
    fn answer_one(
        &self,
        record: &Deferred,
        profile: &Profile,
        weather: Option<&LocalWeather<SpeedResiduals>>,
        step: Option<&FarmStep>,
    ) -> Result<(Forecast, Option<Report>)> {
        let Deferred { turbine, reading, past, .. } = record;
        let model = self.registry.wind_model(turbine, profile)?;
        let others = step.filter(|_| model.is_live());
        let neighbours = others.and_then(|others| others.neighbours_of(past));
        let stand_in = others.and_then(|others| others.stand_in_for(past, model.scheme()));

        let wind_speed = stand_in.as_ref().map_or(reading.wind_speed, |state| state.reading().wind_speed);
        let inputs = TurbineInputs {
            reading: &Reading { wind_speed, ..*reading },
            past: &stand_in.map_or_else(|| past.under(model.scheme()), Cow::Owned),
            profile,
            neighbours: neighbours.as_ref(),
            weather,
        };
        let mut forecast = model.predict(inputs, &self.forecast_spec);
        forecast.wind_speed = reading.wind_speed.unwrap_or(forecast.wind_speed);
        if step.is_none() {
            forecast.flags.push(Flag::MissedStep);
        }
        let report = step.and_then(|_| model.report(inputs, forecast.storm_stop.clone()));
        Ok((forecast, report))
    }

    /// Returns the forecast for the record that a restored `state` has already seen. It is `None` in a
    /// declared farm, whose forecasts take more than that.
    pub(crate) fn forecast_again(
        &self,
        turbine: &TurbineId,
        state: &TurbineState,
    ) -> Result<Option<Forecast>> {
        if self.fleet.declared_farm_of(turbine).is_some() {
            return Ok(None);
        }
        let profile = self.fleet.profile(turbine.as_str());
        let model = self.registry.wind_model(turbine, profile)?;
        let past = &state.under(model.scheme());
        Ok(Some(model.predict(TurbineInputs::alone(&state.reading(), past, profile), &self.forecast_spec)))
    }
}
