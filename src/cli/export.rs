//! `windspell export`: prints the history as CSV, with one row for each turbine and interval.

use std::collections::BTreeMap;
use std::io;

use anyhow::{Result, bail, ensure};

use super::terminal::{counted, progress};
use crate::codec::CsvWriter;
use crate::config::Settings;
use crate::store::{Access, Extent, Store, groups};
use crate::wind::{Slot, TurbineId};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only this turbine; may be given more than once
    #[arg(long, value_name = "ID")]
    turbine: Vec<TurbineId>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let store = Store::open(&settings.storage.url, Access::ReadOnly)?;
    let history = store.history.reader()?;
    let turbines = chosen(&history.census()?, &args.turbine)?;

    let bar = progress("exporting", Some(turbines.len() as u64));
    let mut csv = CsvWriter::new(io::stdout().lock())?;
    for group in groups(turbines.into_iter().map(|(turbine, extent)| (turbine, extent.rows))) {
        for (turbine, readings) in history.read(&group, Slot::EVER)? {
            bar.suspend(|| csv.write(&turbine, readings))?;
            bar.inc(1);
        }
    }
    csv.finish()?;

    store.warn_of_missing_history()?;
    let corrupt = store.corrupt_objects();
    ensure!(corrupt == 0, "the export lacks the rows of {}", counted(corrupt, "corrupt file"));
    Ok(())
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
