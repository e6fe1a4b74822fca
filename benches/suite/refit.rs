//! Times `windspell fit` on a thousand turbine-years, as a few long histories and as many short ones.

use anyhow::{Result, ensure};

use super::fleet::YEAR;
use super::process::{Cost, Process};
use super::run::Run;
use super::site::{Models, Site};
use super::table::Figure;

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let long = cost_of_fit(run, run.scaled(334), 3)?;
    let short = cost_of_fit(run, run.scaled(1000), 1)?;
    Ok(vec![
        Figure::new("Refit of 1,000 turbine-years: 334 turbines with a full window", long.seconds, "s")
            .aiming(120.0, 30.0),
        Figure::new("… 1,000 turbines with one year each", short.seconds, "s").aiming(120.0, 30.0),
        Figure::new("… peak memory", long.peak_megabytes.max(short.peak_megabytes), "MB"),
    ])
}

fn cost_of_fit(run: &Run, turbines: usize, years: i32) -> Result<Cost> {
    let site = Site::new(run, turbines, Models::General)?;
    site.add_history(run.wind, turbines, 0..years * YEAR)?;
    let cost = Process::start(&site, &["fit"])?.cost()?;

    let tag_of = site.store.models.tags()?;
    let keys = site.settings.fleet.all_keys(&site.turbines);
    ensure!(keys.iter().all(|key| tag_of(key).is_some()), "a turbine was not fitted");
    Ok(cost)
}
