//! The settings and the storage of one benchmark.

use std::fmt::Write;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use chrono::Utc;
use tempfile::TempDir;

use super::Run;
use super::fleet::{self, Wind};
use crate::codec::stored;
use crate::config::Settings;
use crate::forecast::{ModelId, ModelKey};
use crate::store::{Access, Ledger, Rows, Store, WriteTime};
use crate::wind::{Record, TurbineId};

pub(super) const TURBINES_PER_FARM: usize = 100;

/// Which model serves the turbines.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Models {
    General,
    /// With the energy roll-up.
    Farm,
    Own,
}

pub(super) struct Site {
    pub settings: Settings,
    pub store: Store,
    pub turbines: Vec<TurbineId>,
    folder: TempDir,
}

impl Site {
    /// All is at its default but for names and places.
    pub(super) fn new(run: &Run, turbines: usize, models: Models) -> Result<Self> {
        let (folder, turbines) = (tempfile::tempdir()?, fleet::turbines(turbines)?);
        let name = format!("bench-{}", uuid::Uuid::new_v4().simple());
        let mut toml =
            format!("storage.url = {:?}\nhttp.listen = '127.0.0.1:0'\n", folder.path().join("data"));
        writeln!(toml, "[kafka]\nbrokers = {:?}\ngroup_id = '{name}'", run.brokers)?;
        for topic in ["input", "forecast", "energy", "metrics", "dead_letter", "state"] {
            writeln!(toml, "{topic}_topic = '{name}.{topic}'")?;
        }
        for (n, turbine) in turbines.iter().enumerate().filter(|_| models == Models::Farm) {
            writeln!(toml, "[[turbines]]\nid = '{turbine}'\nfarm = 'F{}'", n / TURBINES_PER_FARM)?;
        }
        let settings = Settings::parse(&toml, [])?;
        let store = Store::open(&settings.storage.url, Access::ReadWrite)?;
        let site = Self { settings, store, turbines, folder };
        std::fs::write(site.settings_file(), toml)?;
        let is_served = |subject: &ModelKey| subject.turbine().is_some() == (models == Models::Own);
        for subject in site.settings.fleet.subjects(&site.turbines).into_keys().filter(is_served) {
            site.store_model(&subject, run.wind)?;
        }
        Ok(site)
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(super) fn settings_file(&self) -> PathBuf {
        self.path("windspell.toml")
    }

    /// For the first `turbines`.
    pub(super) fn add_history(&self, wind: &Wind, turbines: usize, steps: Range<i32>) -> Result<()> {
        let numbered = Vec::from_iter(self.turbines.iter().enumerate().take(turbines));
        for group in numbered.chunks(50) {
            let records = group.iter().flat_map(|&(n, turbine)| {
                steps
                    .clone()
                    .map(move |step| Record { turbine: turbine.clone(), reading: wind.reading(n, step) })
            });
            self.store.history.append(&Rows::from_iter(records), WriteTime::default().next(Utc::now()))?;
        }
        Ok(())
    }

    /// Each copy is loaded and solved by itself, as a model of its own would be.
    fn store_model(&self, subject: &ModelKey, wind: &Wind) -> Result<()> {
        let bytes = stored::encode(&wind.model);
        let ledger = Ledger::new(subject.to_string(), ModelId::of(&bytes), Utc::now());
        self.store.models.write_model(subject, bytes)?;
        Ok(self.store.models.write_ledger(subject, &ledger)?)
    }
}
