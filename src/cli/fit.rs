//! `windspell fit` refits the models once, as the service does on its schedule.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use chrono::Utc;
use parking_lot::Mutex;

use super::export::chosen;
use super::models::describe_decision;
use super::terminal::{counted, progress};
use crate::config::Settings;
use crate::engine::{Refit, Refitted};
use crate::forecast::ModelKey;
use crate::store::{Access, Store, threads_for_storage};
use crate::wind::TurbineId;

#[derive(clap::Args, Default)]
pub(super) struct Args {
    /// Only this turbine and its farm; may be given more than once
    #[arg(long, value_name = "ID")]
    turbine: Vec<TurbineId>,
    /// Fit to all the history, and replace the serving model without comparing the two
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let results = fit(args, settings)?;
    let mut out = io::stdout().lock();
    for (key, result) in &results {
        let outcome = match result {
            Ok(Refitted::Decided(decision)) => describe_decision(decision),
            Ok(Refitted::TooLittleHistory { records: 0 }) if matches!(key, ModelKey::Energy(_)) => {
                "not fitted: its turbines have no measured power and no power_curve".into()
            }
            Ok(Refitted::TooLittleHistory { records }) => {
                format!(
                    "not fitted: it has {}, and needs {} (refit.min_history)",
                    counted(*records, "usable record"),
                    settings.refit.min_records
                )
            }
            Ok(Refitted::Unchanged) => "kept: the history has not changed".into(),
            Ok(Refitted::NothingToCompareOn) => {
                "kept: there is no new wind to compare a new model on; --force replaces it".into()
            }
            Ok(Refitted::Pinned) => "kept: it is pinned".into(),
            Err(error) => format!("failed: {error:#}"),
        };
        writeln!(out, "{key}: {outcome}")?;
    }
    let failed = results.iter().filter(|(_, result)| result.is_err()).count();
    ensure!(failed == 0, "{} failed", counted(failed, "fit"));
    Ok(())
}

pub(super) fn fit(args: &Args, settings: &Settings) -> Result<Vec<(ModelKey, Result<Refitted>)>> {
    let store = Store::open(&settings.storage.url, Access::ReadWrite)?;
    let history = store.history.reader()?;
    let census = history.census()?;
    ensure!(
        !census.is_empty(),
        "the history in {} is empty; add records with `windspell import`",
        settings.storage.url
    );
    let keys: Vec<ModelKey> = settings.fleet.all_keys(chosen(&census, &args.turbine)?.keys());

    ensure!(
        !keys.is_empty(),
        "there is nothing to fit: model.per_turbine is false, and no turbine has a farm"
    );

    let bar = progress("fitting", Some(keys.len() as u64));
    let results = Mutex::new(Vec::new());
    let refit = Refit {
        store: &store,
        settings,
        history: &history,
        census: &census,
        force: args.force,
        clock: &Utc::now,
        is_cancelled: &|| false,
    };
    let note = |key: &ModelKey, result| {
        results.lock().push((key.clone(), result));
        bar.inc(1);
    };
    threads_for_storage()?.install(|| refit.run(&keys, &note));
    let mut results = results.into_inner();
    results.sort_by_cached_key(|(key, _)| key.to_string());
    Ok(results)
}
