//! What needs no broker.

use std::collections::HashMap;
use std::fs::File;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use chrono::Utc;

use super::fleet::{YEAR, bytes_of};
use super::process::Process;
use super::site::{Models, Site};
use super::{Figure, Run};
use crate::codec::CsvWriter;
use crate::codec::messages::{Received, write_forecast};
use crate::engine::Forecaster;
use crate::store::{Access, Store};
use crate::wind::STEPS_PER_DAY;

/// 1,000 turbines in turn, after the first day has filled their states.
pub(super) fn forecast(run: &Run) -> Result<Vec<Figure>> {
    let rate = |models| {
        let (mut started, mut count) = (None, 0.0);
        forecast_each(run, &Site::new(run, run.scaled(1000), models)?, 1000, |_| {
            started.get_or_insert_with(Instant::now);
            count += 1.0;
        })?;
        anyhow::Ok(count / started.map_or(f64::NAN, |started| started.elapsed().as_secs_f64()))
    };
    Ok(vec![
        Figure::new(
            "Record bytes to forecast bytes, one core: 1,000 turbines on farm models",
            rate(Models::Farm)?,
            "/s",
        )
        .aiming(1e5, 2.5e5),
        Figure::new("… each on its own model", rate(Models::Own)?, "/s").aiming(1e5, 2.5e5),
    ])
}

/// Gives `take` the messages of `steps` steps that follow a first day.
pub(super) fn forecast_each(run: &Run, site: &Site, steps: i32, mut take: impl FnMut(&[u8])) -> Result<()> {
    let store = Arc::new(Store::open(&site.settings.storage.url, Access::ReadOnly)?);
    let (engine, mapping) = (Forecaster::new(store, &site.settings), &site.settings.input.mapping);
    engine.library.load(&site.turbines)?;
    let records = Vec::from_iter(
        run.wind.records(&site.turbines, -STEPS_PER_DAY..steps).map(|record| bytes_of(&record)),
    );
    let (mut states, mut out) = (HashMap::new(), Vec::new());
    for (n, value) in records.iter().enumerate() {
        let now = Utc::now();
        let record = mapping.parse(Received { value, ..Received::default() }, now)?;
        let forecast = engine.forecast(states.entry(record.turbine.clone()).or_default(), &record)?;
        out.clear();
        let forecast = forecast.map_err(|why| anyhow!("a record got no forecast: {why:?}"))?;
        write_forecast(&record.turbine, &forecast, &engine.forecast_spec, now, &mut out);
        if n >= site.turbines.len() * STEPS_PER_DAY as usize {
            take(black_box(&out));
        }
    }
    Ok(())
}

pub(super) fn import(run: &Run) -> Result<Vec<Figure>> {
    let site = Site::new(run, run.scaled(200), Models::General)?;
    write_csv(run, &site, YEAR)?;
    let (cost, rows) =
        (Process::start(&site, &["import", "wind.csv"])?.cost()?, site.turbines.len() * YEAR as usize);
    let stored: usize = site.store.history.reader()?.census()?.values().map(|extent| extent.rows).sum();
    ensure!(stored == rows, "{stored} of {rows} rows were stored");
    Ok(vec![
        Figure::new("Import of 10.5 million rows of CSV", rows as f64 / cost.seconds / 1e6, "million/s")
            .aiming(1.0, 3.0),
        Figure::new("… peak memory", cost.peak_megabytes, "MB"),
    ])
}

pub(super) fn refit(run: &Run) -> Result<Vec<Figure>> {
    let fit = |turbines, years| {
        let site = Site::new(run, turbines, Models::General)?;
        site.add_history(run.wind, turbines, 0..years * YEAR)?;
        let cost = Process::start(&site, &["fit"])?.cost()?;
        let tag_of = site.store.models.tags()?;
        let subjects = site.settings.fleet.all_subjects(&site.turbines);
        ensure!(subjects.iter().all(|subject| tag_of(subject).is_some()), "a turbine was not fitted");
        Ok(cost)
    };
    let (long, short) = (fit(run.scaled(334), 3)?, fit(run.scaled(1000), 1)?);
    Ok(vec![
        Figure::new("Refit of 1,000 turbine-years: 334 turbines with a full window", long.seconds, "s")
            .aiming(120.0, 30.0),
        Figure::new("… 1,000 turbines with one year each", short.seconds, "s").aiming(120.0, 30.0),
        Figure::new("… peak memory", long.peak_megabytes.max(short.peak_megabytes), "MB"),
    ])
}

fn write_csv(run: &Run, site: &Site, steps: i32) -> Result<()> {
    let mut csv = CsvWriter::new(File::create(site.path("wind.csv"))?)?;
    for (n, turbine) in site.turbines.iter().enumerate() {
        csv.write(turbine, (0..steps).map(|step| run.wind.reading(n, step)))?;
    }
    Ok(csv.finish()?)
}
