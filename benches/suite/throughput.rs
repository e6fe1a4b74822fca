//! Times a backlog of a million records, through the service and through a bare transactional loop.

use anyhow::Result;

use super::backlog::work_off;
use super::bare_loop;
use super::cluster::Cluster;
use super::forecast::forecast_each;
use super::run::Run;
use super::site::{Models, Site};
use super::table::Figure;

const TURBINES: usize = 1000;
const STEPS: i32 = 1000;
/// There is a round for each of these numbers of records in the bare loop's transactions.
const BARE_BATCHES: [usize; 3] = [10_000, 25_000, 50_000];
const RECORDED_TURBINES: usize = 1000;
const RECORDED_STEPS: i32 = 20;

/// The three take turns, and the best run of each counts. So none pays for a broker that has just started, or
/// for a slow minute of the machine.
pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let recorded = record_forecasts(run)?;
    let mut own = 0.0_f64;
    let mut bare = 0.0_f64;
    let mut declared = 0.0_f64;
    for batch in BARE_BATCHES {
        let site = Site::new(run, run.scaled(TURBINES), Models::Own)?;
        let cluster = Cluster::new(&site)?;
        own = own.max(work_off(run, &site, &cluster, STEPS, 1)?.records_per_second);

        let total = site.turbines.len() * STEPS as usize;
        bare = bare.max(total as f64 / bare_loop::run(&cluster, &recorded, total, batch)?.as_secs_f64());

        let site = Site::new(run, run.scaled(TURBINES), Models::OwnInDeclared)?;
        declared = declared.max(work_off(run, &site, &Cluster::new(&site)?, STEPS, 1)?.records_per_second);
    }
    Ok(vec![
        Figure::new("A million records through a bare transactional loop", bare, "/s"),
        Figure::new("… through the service: 1,000 turbines on their own models", own / bare, "×")
            .aiming(0.8, 0.9),
        Figure::new("… in declared farms, with weather and energy", declared / bare, "×").aiming(0.55, 0.75),
    ])
}

/// Shares the same backlog among one, two and four processes.
pub(super) fn measure_processes(run: &Run) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (processes, what) in [(1, "A million records in one process"), (2, "… in two"), (4, "… in four")]
    {
        let site = Site::new(run, run.scaled(TURBINES), Models::Own)?;
        let done = work_off(run, &site, &Cluster::new(&site)?, STEPS, processes)?;
        figures.push(Figure::new(what, done.records_per_second, "/s"));
        figures.extend(
            done.cpu_seconds.iter().map(|seconds| Figure::new("… … processor time of one", *seconds, "s")),
        );
    }
    Ok(figures)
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
