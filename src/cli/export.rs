//! `windspell export`: prints the history as CSV, with one row for each turbine and interval, or for
//! each step of the weather runs.

use std::collections::BTreeMap;
use std::io;

use anyhow::{Result, bail, ensure};

use super::terminal::{counted, progress};
use crate::codec::csv::{CsvWriter, WeatherCsvWriter};
use crate::config::Settings;
use crate::store::{Access, Extent, Store, groups};
use crate::wind::{FarmId, Slot, TurbineId};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only this turbine; may be given more than once
    #[arg(long, value_name = "ID")]
    turbine: Vec<TurbineId>,
    /// Print the weather runs instead, as `import --weather` reads them
    #[arg(long, conflicts_with = "turbine")]
    weather: bool,
    /// With --weather, only this farm; may be given more than once
    #[arg(long, value_name = "ID", requires = "weather")]
    farm: Vec<FarmId>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let store = Store::open(&settings.storage.url, Access::ReadOnly)?;
    if args.weather {
        export_runs(&store, &args.farm)?;
    } else {
        export_records(&store, &args.turbine)?;
    }

    store.warn_of_missing_history()?;
    let corrupt = store.corrupt_objects();
    ensure!(corrupt == 0, "the export lacks the rows of {}", counted(corrupt, "corrupt file"));
    Ok(())
}

fn export_records(store: &Store, named: &[TurbineId]) -> Result<()> {
    let history = store.history.reader()?;
    let turbines = chosen(&history.census()?, named)?;

    let bar = progress("exporting", Some(turbines.len() as u64));
    let mut csv = CsvWriter::new(io::stdout().lock())?;
    for group in groups(turbines.into_iter().map(|(turbine, extent)| (turbine, extent.rows))) {
        for (turbine, readings) in history.read(&group, Slot::EVER)? {
            bar.suspend(|| csv.write(&turbine, readings))?;
            bar.inc(1);
        }
    }
    Ok(csv.finish()?)
}

fn export_runs(store: &Store, named: &[FarmId]) -> Result<()> {
    let mut farms = store.weather.census()?;
    if let Some(unknown) = named.iter().find(|farm| !farms.contains_key(*farm)) {
        bail!("no weather run is stored for the farm {:?}", unknown.as_str());
    }
    farms.retain(|farm, _| named.is_empty() || named.contains(farm));

    let bar = progress("exporting", Some(farms.len() as u64));
    let mut csv = WeatherCsvWriter::new(io::stdout().lock())?;
    for group in groups(farms.into_iter().map(|(farm, extent)| (farm, extent.rows))) {
        for (farm, runs) in store.weather.read(&group, Slot::EVER.start.start()..Slot::EVER.end.start())? {
            bar.suspend(|| csv.write(&farm, &runs))?;
            bar.inc(1);
        }
    }
    Ok(csv.finish()?)
}

/// Returns the `named` turbines of the `census`, or all of them if none is named.
pub(super) fn chosen(
    census: &BTreeMap<TurbineId, Extent>,
    named: &[TurbineId],
) -> Result<BTreeMap<TurbineId, Extent>> {
    if let Some(unknown) = named.iter().find(|turbine| !census.contains_key(*turbine)) {
        bail!("the history has no turbine {:?}", unknown.as_str());
    }

    let mut chosen = census.clone();
    chosen.retain(|turbine, _| named.is_empty() || named.contains(turbine));
    Ok(chosen)
}
