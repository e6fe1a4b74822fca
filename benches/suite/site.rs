//! The settings and the storage of one benchmark.

use std::fmt::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use chrono::Utc;
use tempfile::TempDir;

use super::fleet::{self, Wind};
use super::run::Run;
use crate::codec::stored::EncodedModel;
use crate::config::Settings;
use crate::forecast::ModelKey;
use crate::store::{Access, Ledger, Rows, Store, WriteTime};
use crate::wind::{Record, TurbineId};

pub(super) const TURBINES_PER_FARM: usize = 100;
/// Each file of history holds this many turbines, which bounds the memory that writing it takes.
const TURBINES_PER_APPEND: usize = 50;

/// Which model serves the turbines.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Models {
    General,
    /// The turbines are declared in farms, so the energy roll-up runs too.
    Farm,
    Own,
}

/// A fleet with its own settings, topic names and storage. The storage is deleted with it.
pub(super) struct Site {
    pub settings: Settings,
    pub store: Store,
    pub turbines: Vec<TurbineId>,
    folder: TempDir,
}

impl Site {
    /// Makes a site in a temporary folder, and stores the `models` that serve its turbines.
    pub(super) fn new(run: &Run, turbine_count: usize, models: Models) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let turbines = fleet::turbines(turbine_count)?;
        let toml = settings_text(run.brokers, folder.path(), &turbines, models)?;
        let settings = Settings::parse(&toml, [])?;
        let store = Store::open(&settings.storage.url, Access::ReadWrite)?;
        let site = Self { settings, store, turbines, folder };
        std::fs::write(site.settings_file(), toml)?;
        let is_served = |key: &ModelKey| key.turbine().is_some() == (models == Models::Own);
        for key in site.settings.fleet.wind_keys(&site.turbines).into_keys().filter(is_served) {
            site.store_model(&key, run.wind)?;
        }
        Ok(site)
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(super) fn settings_file(&self) -> PathBuf {
        self.path("windspell.toml")
    }

    /// Stores `steps` of history for the first `turbines` of the site.
    pub(super) fn add_history(&self, wind: &Wind, turbines: usize, steps: Range<i32>) -> Result<()> {
        let numbered: Vec<_> = self.turbines.iter().enumerate().take(turbines).collect();
        for group in numbered.chunks(TURBINES_PER_APPEND) {
            let records = group.iter().flat_map(|&(n, turbine)| {
                let readings = steps.clone().map(move |step| wind.reading(n, step));
                readings.map(|reading| Record { turbine: turbine.clone(), reading })
            });
            self.store.history.append(&Rows::from_iter(records), WriteTime::default().next(Utc::now()))?;
        }
        Ok(())
    }

    /// Stores a copy of the wind's model. Each copy is loaded and solved by itself, as a model of its own
    /// would be.
    fn store_model(&self, key: &ModelKey, wind: &Wind) -> Result<()> {
        let encoded = EncodedModel::of(&wind.model);
        let ledger = Ledger::new(key.to_string(), encoded.id, Utc::now());
        self.store.models.write_model(key, &encoded)?;
        self.store.models.update_ledger(key, |stored| {
            *stored = Some(ledger.clone());
            Ok(())
        })
    }
}

/// Writes settings in which all is at its default, except for names and places.
fn settings_text(brokers: &str, folder: &Path, turbines: &[TurbineId], models: Models) -> Result<String> {
    let name = format!("bench-{}", uuid::Uuid::new_v4().simple());
    let mut toml = format!("storage.url = {:?}\nhttp.listen = '127.0.0.1:0'\n", folder.join("data"));
    writeln!(toml, "[kafka]\nbrokers = {brokers:?}\ngroup_id = '{name}'")?;
    for topic in ["input", "forecast", "energy", "metrics", "dead_letter", "state"] {
        writeln!(toml, "{topic}_topic = '{name}.{topic}'")?;
    }
    if models == Models::Farm {
        for (n, turbine) in turbines.iter().enumerate() {
            writeln!(toml, "[[turbines]]\nid = '{turbine}'\nfarm = 'F{}'", n / TURBINES_PER_FARM)?;
        }
    }
    Ok(toml)
}
