//! From a producer's send to a `read_committed` reader's receipt.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::cluster::Cluster;
use super::fleet::YEAR;
use super::process::Process;
use super::site::{Models, Site};
use super::{Figure, Run, percentile};
use crate::wind::{Record, STEPS_PER_DAY};

const BURSTS: i32 = 9;
const PROBES: usize = 300;
/// Enough to keep the refitter busy through all the probes.
const REFITTED_TURBINES: usize = 300;

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let site = Site::new(run, run.scaled(10_000), Models::Farm)?;
    let (cluster, mut service) = (Cluster::new(&site)?, Process::serve(&site)?);
    let reader = cluster.reader()?;
    let mut steps =
        (STEPS_PER_DAY..).map(|step| Vec::from_iter(run.wind.records(&site.turbines, step..step + 1)));
    let answer = |records: Vec<Record>, rest: Duration| {
        std::thread::sleep(rest);
        let (count, sent) = (records.len(), Instant::now());
        cluster.produce(records)?;
        reader.read(count).map(|()| sent.elapsed().as_secs_f64())
    };
    answer(run.wind.records(&site.turbines, 0..STEPS_PER_DAY).collect(), Duration::ZERO)?;
    let bursts = steps.by_ref().take(BURSTS as usize).map(|step| answer(step, Duration::from_secs(1)));
    let burst = percentile(bursts.collect::<Result<_>>()?, 0.5);

    let mut singles = steps.flatten().enumerate();
    let mut probe = || {
        // Uneven rests, so that the probes do not fall in step with any poll.
        let rest = |n: usize| Duration::from_millis(10 + (n as u64 * 37) % 110);
        let seconds = singles.by_ref().take(PROBES).map(|(n, record)| answer(vec![record], rest(n)));
        anyhow::Ok(percentile(seconds.collect::<Result<_>>()?, 0.99) * 1000.0)
    };
    let idle = probe()?;
    site.add_history(run.wind, REFITTED_TURBINES, -YEAR..0)?;
    let refits = |service: &Process| service.metric(&["refits_total"]);
    service.wait_until(|service| Ok(refits(service)? > 0.0))?;
    let refitting = probe()?;
    ensure!(refits(&service)? < REFITTED_TURBINES as f64, "the refit ended before the probes");
    Ok(vec![
        Figure::new("A burst from 10,000 turbines in farms, median", burst, "s").aiming(2.0, 0.5),
        Figure::new("One record, 99th percentile", idle, "ms").aiming(250.0, 50.0),
        Figure::new("… during a refit", refitting, "ms").aiming(250.0, 50.0),
    ])
}
