//! The one path from a record to its forecast, for files and for Kafka alike.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::Result;

use super::registry::Registry;
use crate::config::Settings;
use crate::forecast::{
    Fleet, Forecast, ForecastSpec, Predictor, Report, Skipped, TurbineInputs, TurbineState, WARM_UP_STEPS,
};
use crate::store::{Store, groups};
use crate::wind::{FarmId, Record, Sample, Slot, TurbineId};

pub(crate) struct TurbineForecaster {
    pub registry: Arc<Registry>,
    pub forecast_spec: ForecastSpec,
    store: Arc<Store>,
    fleet: Fleet,
}

impl TurbineForecaster {
    pub(crate) fn new(store: Arc<Store>, registry: Arc<Registry>, settings: &Settings) -> Self {
        Self { registry, forecast_spec: settings.forecast_spec.clone(), store, fleet: settings.fleet.clone() }
    }

    /// Returns each turbine's first interval with a speed among `records`.
    pub(crate) fn first_slots<'a>(
        records: impl IntoIterator<Item = &'a Record>,
    ) -> BTreeMap<TurbineId, Slot> {
        let mut first = BTreeMap::new();
        for record in records {
            if record.reading.speed().is_some() && !first.contains_key(&record.turbine) {
                first.insert(record.turbine.clone(), record.reading.slot);
            }
        }
        first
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
                let model = self.registry.wind_model(&turbine, self.fleet.profile(turbine.as_str()))?;
                if let Some(state) = TurbineState::after(&readings, model.scheme()) {
                    states.insert(turbine, state);
                }
            }
        }
        Ok(states)
    }

    /// Moves the turbine's `state` on to `record`, and forecasts from there.
    pub(crate) fn forecast(
        &self,
        state: &mut Option<TurbineState>,
        record: &Record,
    ) -> Result<Result<Forecast, Skipped>> {
        let profile = self.fleet.profile(record.turbine.as_str());
        let model = self.registry.wind_model(&record.turbine, profile)?;
        let reading = &record.reading;
        let observed = TurbineState::observe(state, reading, model.scheme());
        Ok(observed.map(|past| model.predict(TurbineInputs { reading, past, profile }, &self.forecast_spec)))
    }

    /// Returns the forecast for the record that a restored `state` has already seen.
    pub(crate) fn forecast_again(&self, turbine: &TurbineId, state: &TurbineState) -> Result<Forecast> {
        let profile = self.fleet.profile(turbine.as_str());
        let model = self.registry.wind_model(turbine, profile)?;
        let inputs = TurbineInputs { reading: &state.reading(), past: &state.under(model.scheme()), profile };
        Ok(model.predict(inputs, &self.forecast_spec))
    }

    /// Returns what the turbine's farm is told of `record`, which has led to `state` and `forecast`.
    pub(crate) fn report(
        &self,
        state: &Option<TurbineState>,
        record: &Record,
        forecast: &Forecast,
    ) -> Option<(&FarmId, Report)> {
        let farm = self.fleet.farm_of(&record.turbine)?;
        // A turbine can go back after a wrong stamp, but a farm that has published a step cannot.
        if state.as_ref().is_some_and(TurbineState::has_just_leapt) {
            return None;
        }
        Some((farm, forecast.report(Sample::of(&record.reading)?)))
    }
}
