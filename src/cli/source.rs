//! The wind for a command that takes a file or else the history.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::export::chosen;
use super::input::FileArgs;
use crate::config::Settings;
use crate::store::{Access, Store, groups};
use crate::wind::{Reading, Slot, TurbineId};

#[derive(clap::Args)]
pub(super) struct SourceArgs {
    /// CSV, JSON Lines or Parquet, or a folder of them; - is standard input [default: the history]
    file: Option<PathBuf>,
    #[command(flatten)]
    pub reading: FileArgs,
}

/// Each turbine's readings, in time order.
pub(super) type ByTurbine = BTreeMap<TurbineId, Vec<Reading>>;

pub(super) struct Source {
    /// With each one's number of rows.
    pub turbines: BTreeMap<TurbineId, usize>,
    /// The file's bad rows, by reason.
    pub rejected: BTreeMap<&'static str, u64>,
    origin: Origin,
}

enum Origin {
    File(ByTurbine),
    History(Store),
}

impl SourceArgs {
    pub(super) fn open(&self, settings: &Settings) -> Result<Source> {
        let Some(file) = &self.file else {
            let store = Store::open(&settings.storage.url, Access::ReadOnly)?;
            let census = chosen(&store.history.reader()?.census()?, self.reading.turbine.as_slice())?;
            ensure!(
                !census.is_empty(),
                "the history in {} is empty; name a file, or import one",
                settings.storage.url
            );
            let turbines = census.into_iter().map(|(turbine, extent)| (turbine, extent.rows)).collect();
            return Ok(Source { turbines, rejected: BTreeMap::new(), origin: Origin::History(store) });
        };
        let mut readings = ByTurbine::new();
        let summaries = self.reading.read(file, settings, |record| {
            readings.entry(record.turbine).or_default().push(record.reading)
        })?;
        let mut rejected = BTreeMap::new();
        for (reason, count) in summaries.into_iter().flat_map(|summary| summary.rejected) {
            *rejected.entry(reason).or_default() += count;
        }
        ensure!(!readings.is_empty(), "{} has no records", file.display());
        readings.values_mut().for_each(|readings| readings.sort_by_key(|reading| reading.slot));
        let turbines = readings.iter().map(|(turbine, readings)| (turbine.clone(), readings.len())).collect();
        Ok(Source { turbines, rejected, origin: Origin::File(readings) })
    }
}

impl Source {
    /// As many turbines as are read at a time.
    pub(super) fn groups(&self) -> Vec<Vec<TurbineId>> {
        groups(self.turbines.clone())
    }

    pub(super) fn read(&self, turbines: &[TurbineId]) -> Result<ByTurbine> {
        Ok(match &self.origin {
            Origin::File(readings) => turbines
                .iter()
                .filter_map(|turbine| Some((turbine.clone(), readings.get(turbine)?.clone())))
                .collect(),
            Origin::History(store) => store.history.reader()?.read(turbines, Slot::EVER)?,
        })
    }
}
