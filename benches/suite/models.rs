//! What further models cost a running service.

use anyhow::Result;

use super::cluster::Cluster;
use super::process::Process;
use super::site::{Models, Site};
use super::{Figure, Run};

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let cost = |turbines| {
        let site = Site::new(run, turbines, Models::Own)?;
        let cluster = Cluster::new(&site)?;
        cluster.produce(run.wind.records(&site.turbines, 0..1))?;
        let (progress, mut service) = (cluster.progress("forecaster")?, Process::serve(&site)?);
        service.wait_until(|_| Ok(progress.records()? == turbines))?;
        anyhow::Ok([service.peak_megabytes()?, service.started.elapsed().as_secs_f64()])
    };
    let added = run.scaled(5000);
    let (few, more) = (cost(1000)?, cost(1000 + added)?);
    let [kilobytes, millis] = [0, 1].map(|n| (more[n] - few[n]) * 1000.0 / added as f64);
    Ok(vec![
        Figure::new("A turbine's own model in memory, of 5,000", kilobytes, "KB").aiming(250.0, 50.0),
        Figure::new("… time to load it", millis, "ms"),
    ])
}
