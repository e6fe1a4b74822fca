//! A backlog of a million records, through the service and through a bare loop.

use std::time::Instant;

use anyhow::{Result, ensure};

use super::cluster::Cluster;
use super::offline::forecast_each;
use super::process::Process;
use super::site::{Models, Site, TURBINES_PER_FARM};
use super::{Figure, Run, bare_loop};

/// The loop's best counts.
const BARE_BATCHES: [usize; 3] = [10_000, 25_000, 50_000];

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let mut recorded = Vec::new();
    forecast_each(run, &Site::new(run, 1000, Models::Own)?, 20, |forecast| recorded.push(forecast.to_vec()))?;
    // By turbine, as the service writes them, so that both compress alike.
    let recorded =
        Vec::from_iter((0..1000).flat_map(|turbine| recorded.iter().skip(turbine).step_by(1000).cloned()));
    let [bare, own] = race(run, &Site::new(run, run.scaled(1000), Models::Own)?, 1000, &recorded)?;
    let [bare_again, farms] = race(run, &Site::new(run, run.scaled(10_000), Models::Farm)?, 100, &recorded)?;
    let bare = bare.max(bare_again);
    Ok(vec![
        Figure::new("A million records through a bare transactional loop", bare, "/s"),
        Figure::new("… through the service: 1,000 turbines on their own models", own / bare, "×")
            .aiming(0.7, 0.85),
        Figure::new("… 10,000 turbines in 100 farms, with energy", farms / bare, "×").aiming(0.7, 0.85),
    ])
}

/// The records a second of the bare loop, and of the service.
fn race(run: &Run, site: &Site, steps: i32, recorded: &[Vec<u8>]) -> Result<[f64; 2]> {
    let (cluster, mut service) = (&Cluster::new(site)?, Process::serve(site)?);
    let (progress, turbines) = (cluster.progress("forecaster")?, site.turbines.len());
    let farms = if site.settings.fleet.has_farms() { turbines / TURBINES_PER_FARM } else { 0 };
    let mut wait_for = |steps: usize| {
        service.wait_until(|_| Ok(progress.records()? == turbines * steps))?;
        // The archiver and the roll-up must have kept up.
        service.wait_until(|service| {
            let done = service.metric(&["archived_records", "archive_buffered", "energy_messages"])?;
            Ok(done as usize >= (turbines + farms) * steps)
        })
    };
    // The first step loads the models, which a service does once.
    cluster.produce(run.wind.records(&site.turbines, 0..1))?;
    wait_for(1)?;
    cluster.produce_at_once(run.wind.records(&site.turbines, 1..steps + 1))?;
    let (started, total) = (Instant::now(), turbines * steps as usize);
    wait_for(steps as usize + 1)?;
    let rate = total as f64 / started.elapsed().as_secs_f64();
    let forecasts = service.metric(&["records_total{outcome=\"forecast"])?;
    ensure!(forecasts as usize == turbines + total, "forecasts are missing");
    service.stop()?;

    let mut bare = 0.0_f64;
    for batch in BARE_BATCHES {
        bare = bare.max(total as f64 / bare_loop::run(cluster, recorded, total, batch)?.as_secs_f64());
    }
    Ok([bare, rate])
}
