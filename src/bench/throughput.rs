//! A backlog of a million records, through the service and through a bare loop.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};

use super::cluster::{Cluster, Progress};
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
    let (cluster, total, mut bare) = (&Cluster::new(site)?, site.turbines.len() * steps as usize, 0.0_f64);
    // The backlog is that of an outage: the service has met these turbines, and is then stopped.
    cluster.produce(run.wind.records(&site.turbines, 0..1))?;
    let (progress, mut service) = (cluster.progress("forecaster")?, Process::serve(site)?);
    let farm_steps = |records| if site.settings.fleet.has_farms() { records / TURBINES_PER_FARM } else { 0 };
    let has_kept_up = |service: &Process, records| {
        let done = service.metric(&["archived_records", "archive_buffered", "energy_messages"])?;
        anyhow::Ok(done as usize >= records + farm_steps(records))
    };
    let before = site.turbines.len();
    service.wait_until(|service| Ok(progress.records()? == before && has_kept_up(service, before)?))?;
    service.stop()?;
    cluster.produce(run.wind.records(&site.turbines, 1..steps))?;
    for batch in BARE_BATCHES {
        let role = &format!("bare-{batch}");
        let mut watch = Stopwatch::new(cluster.progress(role)?, 0..total);
        std::thread::scope(|scope| {
            let bare_loop = scope.spawn(|| bare_loop::run(cluster, role, recorded, total, batch));
            while !watch.has_finished()? && !bare_loop.is_finished() {
                std::thread::sleep(Duration::from_millis(25));
            }
            bare_loop.join().map_err(|_| anyhow!("the bare loop crashed"))?
        })?;
        bare = bare.max(watch.rate());
    }

    let (mut watch, mut service) = (Stopwatch::new(progress, before..total), Process::serve(site)?);
    service.wait_until(|_| watch.has_finished())?;
    // The clock runs on if the other loops have not kept up.
    let mut rate = watch.rate();
    service.wait_until(|service| {
        let has_kept_up = has_kept_up(service, total - before)?;
        rate = if has_kept_up { rate } else { watch.rate() };
        Ok(has_kept_up)
    })?;
    ensure!(
        service.metric(&["records_total{outcome=\"forecast"])? as usize == total - before,
        "forecasts are missing"
    );
    Ok([bare, rate])
}

/// Runs from a group's first commit, so that no start-up is counted.
struct Stopwatch {
    progress: Progress,
    records: Range<usize>,
    first: Option<(Instant, usize)>,
}

impl Stopwatch {
    fn new(progress: Progress, records: Range<usize>) -> Self {
        Self { progress, records, first: None }
    }

    fn has_finished(&mut self) -> Result<bool> {
        let records = self.progress.records()?;
        self.first = self.first.or((records > self.records.start).then(|| (Instant::now(), records)));
        Ok(records == self.records.end)
    }

    fn rate(&self) -> f64 {
        self.first.map_or(f64::NAN, |(at, records)| {
            (self.records.end - records) as f64 / at.elapsed().as_secs_f64()
        })
    }
}
