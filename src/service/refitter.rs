//! The refitter: keeps the models of this process's turbines and farms fresh, and the history tidy.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;
use parking_lot::Mutex;

use super::{Phase, Shared};
use crate::engine::{Refit, RefitStatus, Refitted};
use crate::forecast::{ModelKey, Source};
use crate::store::HistoryReader;
use crate::telemetry::Throttle;
use crate::wind::{Slot, TurbineId};

/// How soon a model that another process or `windspell fit` stored is picked up.
const LOOK_EVERY: Duration = Duration::from_secs(5);
/// With a large fleet a look is slow. It may take this share of the time.
const LOOKING_SHARE: u32 = 20;
const RETRY_FAILED_AFTER: Duration = Duration::from_secs(60);

pub(super) fn run(shared: &Shared) -> Result<()> {
    // One core is left to the forecaster.
    let threads =
        std::thread::available_parallelism().map_or(1, |cores| cores.get().saturating_sub(1).max(1));
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "refit".into()).build()?;
    let mut refitter =
        Refitter { shared, tried: Mutex::default(), tidied: None, failures: Throttle::default() };
    let look_every = LOOK_EVERY.min(shared.settings.refit.every / 4);
    while !shared.stop.is_requested() {
        let mut looking = Duration::ZERO;
        if let Err(error) = pool.install(|| refitter.turn(&mut looking)) {
            refitter.complain(&error);
        }
        if !shared.stop.comes_within(looking * LOOKING_SHARE) {
            shared.refit_bell.answer_within(look_every);
        }
    }
    Ok(())
}

/// The last attempt for a subject that is still due, so that it is not repeated in vain.
#[derive(Clone, Copy)]
enum Attempt {
    TooLittle { history: u64, rows: usize },
    Failed(Instant),
}

struct Refitter<'a> {
    shared: &'a Shared,
    tried: Mutex<HashMap<ModelKey, Attempt>>,
    /// The fingerprint of the history when it last needed no tidying.
    tidied: Option<u64>,
    failures: Throttle,
}

impl Refitter<'_> {
    fn turn(&mut self, looking: &mut Duration) -> Result<()> {
        let (shared, turbines, started) = (self.shared, self.shared.ownership.turbines(), Instant::now());
        let farms = shared.ownership.farms();
        let load = || {
            shared
                .engine
                .library
                .load_while(&turbines, &|| !shared.stop.is_requested())
                .and(shared.farms.load(&farms))
        };
        load().unwrap_or_else(|error| self.complain(&error.into()));
        let of_wind = shared.settings.fleet.subjects(&turbines).into_keys();
        let subjects: Vec<_> = of_wind.chain(farms.iter().cloned().map(ModelKey::Energy)).collect();
        self.count_models(&turbines, &subjects);
        let history = shared.store.history.reader()?;
        *looking = started.elapsed();

        let due = self.due(&subjects, history.fingerprint());
        if !due.is_empty() && self.refit(due, &history)? {
            load()?;
            self.count_models(&turbines, &subjects);
        }
        // One process is enough, though more would do no harm.
        if shared.ownership.positions().contains_key(&0)
            && self.tidied != Some(history.fingerprint())
            && !shared.stop.is_requested()
        {
            let oldest_kept =
                shared.settings.storage.retention_steps.map(|steps| Slot::containing(Utc::now()) - steps);
            let expired = oldest_kept.map(|slot| shared.store.history.expire(slot)).transpose()?.unwrap_or(0);
            if expired > 0 {
                tracing::info!("deleted {expired} history files that were past storage.retention");
            }
            for files in shared.store.history.due_for_compaction()? {
                let _phase = Phase::begin("compaction");
                shared.store.history.compact(&files)?;
            }
            self.tidied = Some(history.fingerprint());
        }
        Ok(())
    }

    fn standing(&self, subject: &ModelKey) -> RefitStatus {
        match subject {
            ModelKey::Energy(farm) => self.shared.farms.standing(farm),
            _ => self.shared.engine.library.standing(subject),
        }
    }

    fn due(&self, subjects: &[ModelKey], history: u64) -> Vec<ModelKey> {
        let (settings, now, tried) = (&self.shared.settings, Utc::now(), self.tried.lock());
        let is_due = |subject: &ModelKey| match self.standing(subject) {
            RefitStatus::Lacking => true,
            RefitStatus::CheckedAt(at) => at + settings.refit.every <= now,
            RefitStatus::Pinned => false,
        };
        let is_worth_trying = |subject: &ModelKey| match tried.get(subject) {
            None => true,
            Some(Attempt::TooLittle { history: then, .. }) => *then != history,
            Some(Attempt::Failed(at)) => at.elapsed() > RETRY_FAILED_AFTER.min(settings.refit.every),
        };
        subjects.iter().filter(|subject| is_due(subject) && is_worth_trying(subject)).cloned().collect()
    }

    /// Tells whether it read any turbine's history.
    fn refit(&self, mut due: Vec<ModelKey>, history: &HistoryReader) -> Result<bool> {
        let (shared, fingerprint, census) = (self.shared, history.fingerprint(), history.census()?);
        let refit = Refit {
            store: &shared.store,
            settings: &shared.settings,
            history,
            census: &census,
            force: false,
            clock: &Utc::now,
            is_cancelled: &|| shared.stop.is_requested(),
        };
        let too_little =
            |subject: &ModelKey| Attempt::TooLittle { history: fingerprint, rows: refit.rows_for(subject) };
        // Counting rows is far cheaper than reading them.
        due.retain(|subject| {
            let (rows, mut tried) = (refit.rows_for(subject), self.tried.lock());
            let is_no_more = matches!(tried.get(subject), Some(Attempt::TooLittle { rows: before, .. }) if *before == rows);
            let may_be_enough = rows >= shared.settings.refit.min_records && !is_no_more;
            if !may_be_enough {
                tried.insert(subject.clone(), too_little(subject));
            }
            may_be_enough
        });
        let _phase = (!due.is_empty()).then(|| Phase::begin("refit"));
        refit.run(&due, &|subject, result| {
            shared
                .telemetry
                .metrics
                .refits
                .with_label_values(&[result.as_ref().map_or("failed", Refitted::name)])
                .inc();
            self.tried.lock().remove(subject);
            match result {
                Ok(Refitted::Decided(decision)) => {
                    tracing::info!("refit of {subject}: model {} {}", decision.model, decision.verdict.name())
                }
                Ok(Refitted::TooLittleHistory { .. }) => {
                    self.tried.lock().insert(subject.clone(), too_little(subject));
                }
                Ok(_) => {}
                Err(error) => {
                    self.tried.lock().insert(subject.clone(), Attempt::Failed(Instant::now()));
                    self.complain(&error.context(format!("cannot refit {subject}")));
                }
            }
        });
        Ok(!due.is_empty())
    }

    fn count_models(&self, turbines: &[TurbineId], subjects: &[ModelKey]) {
        let (library, metrics) = (&self.shared.engine.library, &self.shared.telemetry.metrics);
        let sources: Vec<Source> = turbines.iter().map(|turbine| library.source_for(turbine)).collect();
        for source in Source::ALL {
            metrics
                .turbines
                .with_label_values(&[source.name()])
                .set(sources.iter().filter(|of| **of == source).count() as i64);
        }
        let age = |subject| match self.standing(subject) {
            RefitStatus::CheckedAt(at) => (Utc::now() - at).num_seconds(),
            RefitStatus::Lacking | RefitStatus::Pinned => 0,
        };
        metrics.oldest_model_age.set(subjects.iter().map(age).max().unwrap_or(0).max(0));
        let corrupt_files = metrics.corrupt.with_label_values(&["file"]);
        corrupt_files.inc_by(self.shared.store.corrupt_objects().saturating_sub(corrupt_files.get()));
    }

    fn complain(&self, error: &anyhow::Error) {
        if let Some(unlogged) = self.failures.admit() {
            tracing::error!(unlogged, "{error:#}; the serving models stay");
        }
    }
}
