use std::collections::BTreeSet;
use std::io::{self, Write};

use anyhow::{Context, Result, bail, ensure};

use super::terminal::counted;
use crate::config::Settings;
use crate::engine::{Farms, ModelCache};
use crate::service::kafka::Kafka;
use crate::store::{Access, Store};

pub(super) fn run(settings: &Settings) -> Result<()> {
    let (mut out, mut failures) = (io::stdout(), Vec::new());
    writeln!(out, "ok      settings")?;
    for (name, outcome) in [("storage", storage(settings)), ("Kafka", kafka(settings))] {
        match outcome {
            Ok(found) => writeln!(out, "ok      {name}: {found}")?,
            Err(error) => {
                writeln!(out, "FAILED  {name}")?;
                failures.push(format!("{error:#}"));
            }
        }
    }
    ensure!(failures.is_empty(), failures.join("\nerror: "));
    Ok(())
}

fn storage(settings: &Settings) -> Result<String> {
    Store::open(&settings.storage.url, Access::ReadWrite)?.probe()?;
    let store = std::sync::Arc::new(Store::open(&settings.storage.url, Access::ReadOnly)?);
    store.warn_of_missing_history()?;
    let turbines = store.history.reader()?.census()?;
    ModelCache::new(store.clone(), settings.fleet.clone(), 1).load(turbines.keys())?;
    Farms::new(store.clone(), settings)
        .load(turbines.keys().filter_map(|turbine| settings.fleet.farm_of(turbine)))?;
    ensure!(
        store.corrupt_objects() == 0,
        "{} has {}",
        settings.storage.url,
        counted(store.corrupt_objects(), "corrupt file")
    );
    let unknown =
        BTreeSet::from_iter(settings.fleet.listed().filter(|turbine| !turbines.contains_key(*turbine)));
    if !unknown.is_empty() && !turbines.is_empty() {
        let first = Vec::from_iter(unknown.iter().take(5).map(|turbine| turbine.as_str()));
        tracing::warn!(
            "{} in [[turbines]] without any history, such as {first:?}; a farm's energy counts a listed turbine even if it never reports",
            counted(unknown.len(), "id")
        );
    }
    Ok(format!(
        "{} can be written, and holds the history of {}",
        settings.storage.url,
        counted(turbines.len(), "turbine")
    ))
}

fn kafka(settings: &Settings) -> Result<String> {
    let brokers = &settings.kafka.brokers;
    let problems = Kafka::new(settings.kafka.clone())?.topic_problems();
    match problems.with_context(|| format!("cannot reach Kafka at {brokers} (kafka.brokers)"))? {
        problems if problems.is_empty() => Ok(format!("{brokers} answers, and has the topics")),
        problems if settings.kafka.create_topics && problems.can_be_created() => {
            Ok(format!("{brokers} answers; `windspell run` will create the topics that are missing"))
        }
        problems => bail!("{problems}"),
    }
}
