//! Times the way from a record's bytes to its forecast's bytes, on one core and without a broker.

use std::collections::HashMap;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail};
use chrono::Utc;

use super::fleet::bytes_of;
use super::run::Run;
use super::site::{Models, Site};
use super::table::Figure;
use crate::codec::input::{Decoder, JsonDecoder, Received, validate};
use crate::codec::messages::write_forecast;
use crate::engine::{Observed, Registry, TurbineForecaster};
use crate::store::{Access, Store};
use crate::wind::STEPS_PER_DAY;

const TURBINES: usize = 1000;
const STEPS: i32 = 1000;

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let on_farm_models = forecasts_per_second(run, Models::Farm)?;
    let on_own_models = forecasts_per_second(run, Models::Own)?;
    let what = "Record bytes to forecast bytes, one core: 1,000 turbines on farm models";
    Ok(vec![
        Figure::new(what, on_farm_models, "/s").aiming(1e5, 2.5e5),
        Figure::new("… each on its own model", on_own_models, "/s").aiming(1e5, 2.5e5),
    ])
}

fn forecasts_per_second(run: &Run, models: Models) -> Result<f64> {
    let mut started = None;
    let mut count = 0.0;
    forecast_each(run, &Site::new(run, run.scaled(TURBINES), models)?, STEPS, |_| {
        started.get_or_insert_with(Instant::now);
        count += 1.0;
    })?;
    Ok(count / started.map_or(f64::NAN, |started| started.elapsed().as_secs_f64()))
}

/// Forecasts the site's turbines in turn. After a first day, which fills their states, it gives `take` the
/// messages of `steps` steps.
pub(super) fn forecast_each(run: &Run, site: &Site, steps: i32, mut take: impl FnMut(&[u8])) -> Result<()> {
    let store = Arc::new(Store::open(&site.settings.storage.url, Access::ReadOnly)?);
    let registry = Arc::new(Registry::new(Arc::clone(&store), &site.settings));
    registry.load_wind_models(&site.turbines, &|| true)?;
    let engine = TurbineForecaster::new(store, registry, &site.settings);

    let mapping = &site.settings.input.mapping;
    let decoder = JsonDecoder::new(mapping.paths.clone(), Default::default());
    let records = run.wind.records(&site.turbines, -STEPS_PER_DAY..steps);
    let values: Vec<Vec<u8>> = records.map(|record| bytes_of(&record)).collect();
    let records_of_first_day = site.turbines.len() * STEPS_PER_DAY as usize;

    let mut states = HashMap::new();
    let mut out = Vec::new();
    for (n, value) in values.iter().enumerate() {
        let now = Utc::now();
        let raw = decoder.decode(Received { value, ..Received::default() })?;
        let record = validate(&raw, mapping, None, now)?;
        let observed = engine
            .of_turbine(&record.turbine)?
            .observe(states.entry(record.turbine.clone()).or_default(), &record);
        out.clear();
        let Ok(Observed::Answered(_, forecast)) = observed else { bail!("a record got no forecast") };
        write_forecast(&record.turbine, &forecast, &engine.forecast_spec, now, &mut out);
        if n >= records_of_first_day {
            take(black_box(&out));
        }
    }
    Ok(())
}
