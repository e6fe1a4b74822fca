//! A large fleet catches up on a backlog of ten million records, and is then restarted.

use anyhow::{Result, ensure};

use super::cluster::Cluster;
use super::process::Process;
use super::site::{Models, Site};
use super::{Figure, Run, percentile};
use crate::wind::STEPS_PER_DAY;

const STEPS: i32 = 100;

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let site = Site::new(run, run.scaled(100_000), Models::Farm)?;
    let (cluster, total) = (Cluster::new(&site)?, site.turbines.len() * STEPS as usize);
    // A record nearly a day before the others gives each state its full length from the start.
    let early = 2 - STEPS_PER_DAY;
    let records = |steps| run.wind.records(&site.turbines, steps);
    cluster.produce(records(early..early + 1).chain(records(1..STEPS)))?;

    let (progress, mut service, mut samples) =
        (cluster.progress("forecaster")?, Process::serve(&site)?, Vec::new());
    service.wait_until(|service| {
        let done = progress.records()?;
        samples.push((done * 5 / total, service.megabytes()?));
        Ok(done == total)
    })?;
    let during =
        |fifth| percentile(samples.iter().filter(|(of, _)| *of == fifth).map(|it| it.1).collect(), 0.5);
    let peak = service.peak_megabytes()?;
    service.stop()?;

    let mut restarted = Process::serve(&site)?;
    let restore = restarted.started.elapsed().as_secs_f64();

    restarted.wait_until(|service| Ok(service.metric(&["ready"])? > 0.0))?;
    ensure!(restarted.metric(&["farm_turbines{"])? as usize == site.turbines.len(), "turbines are missing");
    Ok(vec![
        Figure::new("Peak memory: 100,000 turbines in farms, ten million records behind", peak, "MB")
            .aiming(2000.0, 500.0),
        Figure::new("… median in the third fifth of the backlog", during(2), "MB"),
        Figure::new("… in the last fifth", during(4), "MB"),
        Figure::new("A restart after that, until it is ready", restore, "s").aiming(15.0, 3.0),
    ])
}
