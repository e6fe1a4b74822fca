//! Times a backlog of a million records, through the service and through a bare transactional loop.

use std::time::Instant;

use anyhow::{Result, ensure};

use super::bare_loop;
use super::cluster::{Cluster, Progress};
use super::forecast::forecast_each;
use super::process::Process;
use super::run::Run;
use super::site::{Models, Site, TURBINES_PER_FARM};
use super::table::Figure;

/// The bare loop runs with each of these numbers of records in a transaction, and its best run counts.
const BARE_BATCHES: [usize; 3] = [10_000, 25_000, 50_000];
const RECORDED_TURBINES: usize = 1000;
const RECORDED_STEPS: i32 = 20;

/// The records a second that one backlog was worked off at.
struct Rates {
    service: f64,
    bare_loop: f64,
}

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let recorded = record_forecasts(run)?;
    let own = measure_rates(run, &Site::new(run, run.scaled(1000), Models::Own)?, 1000, &recorded)?;
    let farms = measure_rates(run, &Site::new(run, run.scaled(10_000), Models::Farm)?, 100, &recorded)?;
    let bare = own.bare_loop.max(farms.bare_loop);
    Ok(vec![
        Figure::new("A million records through a bare transactional loop", bare, "/s"),
        Figure::new("… through the service: 1,000 turbines on their own models", own.service / bare, "×")
            .aiming(0.7, 0.85),
        Figure::new("… 10,000 turbines in 100 farms, with energy", farms.service / bare, "×")
            .aiming(0.7, 0.85),
    ])
}

/// Returns real forecasts for the bare loop to write. They are grouped by turbine, as the service writes
/// them, so that both compress alike.
fn record_forecasts(run: &Run) -> Result<Vec<Vec<u8>>> {
    let site = Site::new(run, RECORDED_TURBINES, Models::Own)?;
    let mut by_step = Vec::new();
    forecast_each(run, &site, RECORDED_STEPS, |forecast| by_step.push(forecast.to_vec()))?;

    let mut by_turbine = Vec::new();
    for turbine in 0..RECORDED_TURBINES {
        by_turbine.extend(by_step.iter().skip(turbine).step_by(RECORDED_TURBINES).cloned());
    }
    Ok(by_turbine)
}

/// Sends `steps` steps of the site's turbines through the service, and then through the bare loop.
fn measure_rates(run: &Run, site: &Site, steps: i32, recorded: &[Vec<u8>]) -> Result<Rates> {
    let cluster = Cluster::new(site)?;
    let service = rate_of_service(run, site, &cluster, steps)?;

    let total = site.turbines.len() * steps as usize;
    let mut best_bare_loop = 0.0_f64;
    for batch in BARE_BATCHES {
        let duration = bare_loop::run(&cluster, recorded, total, batch)?;
        best_bare_loop = best_bare_loop.max(total as f64 / duration.as_secs_f64());
    }
    Ok(Rates { service, bare_loop: best_bare_loop })
}

fn rate_of_service(run: &Run, site: &Site, cluster: &Cluster, steps: i32) -> Result<f64> {
    let mut service = Process::serve(site)?;
    let progress = cluster.progress("forecaster")?;

    // The first step loads the models, which a service does once.
    cluster.produce(run.wind.records(&site.turbines, 0..1))?;
    wait_for_steps(&mut service, &progress, site, 1)?;

    cluster.produce_at_once(run.wind.records(&site.turbines, 1..steps + 1))?;
    let started = Instant::now();
    wait_for_steps(&mut service, &progress, site, steps as usize + 1)?;
    let seconds = started.elapsed().as_secs_f64();

    let timed_records = site.turbines.len() * steps as usize;
    let forecasts = service.metric(&["records_total{outcome=\"forecast"])?;
    ensure!(forecasts as usize == site.turbines.len() + timed_records, "forecasts are missing");
    service.stop()?;
    Ok(timed_records as f64 / seconds)
}

/// Waits until the forecaster has committed `steps` steps, and the archiver and the roll-up have kept up.
fn wait_for_steps(service: &mut Process, progress: &Progress, site: &Site, steps: usize) -> Result<()> {
    let turbines = site.turbines.len();
    let farms = if site.settings.fleet.has_farms() { turbines / TURBINES_PER_FARM } else { 0 };
    service.wait_until(|_| Ok(progress.records()? == turbines * steps))?;
    service.wait_until(|service| {
        let done = service.metric(&["archived_records", "archive_buffered", "energy_messages"])?;
        Ok(done as usize >= (turbines + farms) * steps)
    })
}
