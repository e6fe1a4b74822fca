//! The one path from a record to its forecast, for files and for Kafka alike.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::Result;

use super::ModelCache;
use crate::config::Settings;
use crate::forecast::{Fleet, Forecast, ForecastSpec, Report, Skipped, TurbineState, WARM_UP_STEPS};
use crate::store::{Store, groups};
use crate::wind::{FarmId, Record, Sample, Slot, TurbineId};

pub(crate) struct Forecaster {
    pub library: ModelCache,
    pub forecast_spec: ForecastSpec,
    store: Arc<Store>,
    fleet: Fleet,
}

impl Forecaster {
    pub(crate) fn new(store: Arc<Store>, settings: &Settings) -> Self {
        let (fleet, forecast_spec) = (settings.fleet.clone(), settings.forecast_spec.clone());
        Self {
            library: ModelCache::new(Arc::clone(&store), fleet.clone(), forecast_spec.leads),
            forecast_spec,
            store,
            fleet,
        }
    }

    /// Each turbine's first interval with a speed among `records`.
    pub(crate) fn first_slots<'a>(
        records: impl IntoIterator<Item = &'a Record>,
    ) -> BTreeMap<TurbineId, Slot> {
        let mut first = BTreeMap::new();
        for record in records.into_iter().filter(|record| record.reading.speed().is_some()) {
            if !first.contains_key(&record.turbine) {
                first.insert(record.turbine.clone(), record.reading.slot);
            }
        }
        first
    }

    /// The states of new turbines, from the history before the first record of each. A turbine with
    /// no such history is left out, and so are the rest once it may not `go_on`.
    pub(crate) fn warm_up(
        &self,
        first: &BTreeMap<TurbineId, Slot>,
        go_on: &dyn Fn() -> bool,
    ) -> Result<HashMap<TurbineId, TurbineState>> {
        let mut by_day: BTreeMap<i32, Vec<TurbineId>> = BTreeMap::new();
        first.iter().for_each(|(turbine, slot)| by_day.entry(slot.day()).or_default().push(turbine.clone()));
        let (history, mut states) = (self.store.history.reader()?, HashMap::new());
        let with_rows =
            |turbines: Vec<TurbineId>| turbines.into_iter().map(|turbine| (turbine, WARM_UP_STEPS as usize));
        for turbines in
            by_day.into_values().flat_map(|turbines| groups(with_rows(turbines))).take_while(|_| go_on())
        {
            let slots = || turbines.iter().map(|turbine| first[turbine]);
            let Some((earliest, latest)) = slots().min().zip(slots().max()) else { continue };
            for (turbine, mut readings) in history.read(&turbines, earliest - WARM_UP_STEPS..latest)? {
                let before_first = first[&turbine] - WARM_UP_STEPS..first[&turbine];
                readings.retain(|reading| before_first.contains(&reading.slot));
                let (model, _) = self.library.model_for(&turbine, self.fleet.profile(turbine.as_str()))?;
                states.extend(TurbineState::after(&readings, &model).map(|state| (turbine, state)));
            }
        }
        Ok(states)
    }

    /// The forecast for the record that a restored `state` has already seen.
    pub(crate) fn forecast_again(&self, turbine: &TurbineId, state: &TurbineState) -> Result<Forecast> {
        let profile = self.fleet.profile(turbine.as_str());
        let (model, source) = self.library.model_for(turbine, profile)?;
        Ok(model.forecast(&state.under(&model), &state.reading(), source, profile, &self.forecast_spec))
    }

    /// What the turbine's farm is told of `record`, which has led to `state` and `forecast`.
    pub(crate) fn report(
        &self,
        state: &Option<TurbineState>,
        record: &Record,
        forecast: &Forecast,
    ) -> Option<(&FarmId, Report)> {
        let farm = self.fleet.farm_of(&record.turbine)?;
        // A turbine can go back after a wrong stamp, but a farm that has published a step cannot.
        let sample = Sample::of(&record.reading)
            .filter(|_| !state.as_ref().is_some_and(TurbineState::has_just_leapt))?;
        Some((farm, Report::of(sample, forecast)))
    }

    /// Moves the turbine's `state` on to `record`, and forecasts from there.
    pub(crate) fn forecast(
        &self,
        state: &mut Option<TurbineState>,
        record: &Record,
    ) -> Result<Result<Forecast, Skipped>> {
        let profile = self.fleet.profile(record.turbine.as_str());
        let (model, source) = self.library.model_for(&record.turbine, profile)?;
        let observed = TurbineState::observe(state, &record.reading, &model);
        Ok(observed.map(|state| model.forecast(state, &record.reading, source, profile, &self.forecast_spec)))
    }
}
