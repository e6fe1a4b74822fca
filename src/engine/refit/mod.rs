//! Fits models from the history, and decides whether each replaces the serving one.

mod energy;

use std::collections::BTreeMap;
use std::hash::Hasher;

use anyhow::Result;
use chrono::{DateTime, Utc};
use rayon::prelude::*;

pub(crate) use energy::sample_of_farm;

use crate::codec::stored;
use crate::config::Settings;
use crate::evaluate::Contest;
use crate::forecast::{FittedModel, ModelId, ModelKey, Profile};
use crate::store::{Decision, Extent, Fitted, HistoryReader, Ledger, Store, Verdict, groups};
use crate::wind::{Series, TurbineId, joint_span};

/// A farm's model pools its turbines with the most history, up to about eight turbine-years.
const MAX_FARM_ROWS: usize = 420_000;

/// What came of one subject's refit.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Refitted {
    Decided(Box<Decision>),
    TooLittleHistory {
        records: usize,
    },
    /// Neither the history nor the settings have changed.
    Unchanged,
    /// The history has changed, but holds nothing new to the serving model to hold a contest on.
    NothingToCompareOn,
    Pinned,
}

impl Refitted {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Decided(decision) => decision.verdict.name(),
            Self::TooLittleHistory { .. } => "too_little_history",
            Self::Unchanged | Self::NothingToCompareOn => "unchanged",
            Self::Pinned => "pinned",
        }
    }
}

pub(crate) struct Refit<'a> {
    pub store: &'a Store,
    pub settings: &'a Settings,
    pub history: &'a HistoryReader<'a>,
    pub census: &'a BTreeMap<TurbineId, Extent>,
    /// Replace the serving model without a contest.
    pub force: bool,
    pub clock: &'a (dyn Fn() -> DateTime<Utc> + Sync),
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Refit<'_> {
    /// Refits `subjects` in parallel, with only a few turbines' history in memory at a time. One that
    /// fails does not hold up the others.
    pub(crate) fn run(&self, subjects: &[ModelKey], report: &(dyn Fn(&ModelKey, Result<Refitted>) + Sync)) {
        let mut turbines: Vec<_> = subjects.iter().filter_map(ModelKey::turbine).collect();
        turbines.sort_unstable();
        let groups = groups(turbines.into_iter().map(|turbine| (turbine.clone(), self.rows_of(turbine))));
        groups.par_iter().with_max_len(1).filter(|_| !(self.is_cancelled)()).for_each(|group| {
            let series = self.read(group).map_err(|error| format!("{error:#}"));
            group.par_iter().enumerate().filter(|_| !(self.is_cancelled)()).for_each(|(n, turbine)| {
                let (subject, profile) =
                    (ModelKey::Turbine(turbine.clone()), self.settings.fleet.profile(turbine.as_str()));
                let series = series.as_ref().map_err(|error| anyhow::anyhow!("{error}"));
                report(&subject, series.and_then(|series| self.refit(&subject, profile, &series[n..=n])));
            });
        });
        let farms =
            subjects.par_iter().filter(|subject| subject.turbine().is_none() && !(self.is_cancelled)());
        farms.for_each(|farm| {
            report(
                farm,
                if matches!(farm, ModelKey::Energy(_)) {
                    self.refit_energy(farm)
                } else {
                    self.refit_farm(farm)
                },
            );
        });
    }

    /// At least as many as a fit of `subject` could use.
    pub(crate) fn rows_for(&self, subject: &ModelKey) -> usize {
        match subject.turbine() {
            Some(turbine) => self.census.get(turbine).map_or(0, |extent| extent.rows),
            None => self.members(subject).map(|turbine| self.census[turbine].rows).sum(),
        }
    }

    fn rows_of(&self, turbine: &TurbineId) -> usize {
        self.census
            .get(turbine)
            .map_or(0, |extent| extent.rows.min(self.settings.refit.window_steps as usize))
    }

    fn members(&self, farm: &ModelKey) -> impl Iterator<Item = &TurbineId> {
        let fleet = &self.settings.fleet;
        self.census.keys().filter(move |turbine| match farm {
            ModelKey::Energy(farm) => fleet.farm_of(turbine) == Some(farm),
            _ => fleet.profile(turbine.as_str()).farm_subject().as_ref() == Some(farm),
        })
    }

    fn refit_farm(&self, farm: &ModelKey) -> Result<Refitted> {
        let mut members: Vec<TurbineId> = self.members(farm).cloned().collect();
        members.sort_by_key(|turbine| std::cmp::Reverse(self.rows_of(turbine)));
        let mut rows = 0;
        members.retain(|turbine| {
            rows += self.rows_of(turbine);
            rows - self.rows_of(turbine) < MAX_FARM_ROWS
        });
        members.sort_unstable();
        let Some(first) = members.first() else { return Ok(Refitted::TooLittleHistory { records: 0 }) };
        self.refit(farm, self.settings.fleet.profile(first.as_str()), &self.read(&members)?)
    }

    /// Each turbine's window of history, in the order of `turbines`.
    fn read(&self, turbines: &[TurbineId]) -> Result<Vec<Series>> {
        let window = |turbine| {
            self.census
                .get(turbine)
                .map(|extent| extent.last - self.settings.refit.window_steps + 1..extent.last + 1)
        };
        let joint = turbines.iter().filter_map(window).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let mut readings =
            joint.map(|slots| self.history.read(turbines, slots)).transpose()?.unwrap_or_default();
        let series = |turbine| Some(Series::screened(&readings.remove(turbine)?).within(&window(turbine)?));
        Ok(turbines.iter().map(series).map(Option::unwrap_or_default).collect())
    }

    fn refit(&self, subject: &ModelKey, profile: &Profile, series: &[Series]) -> Result<Refitted> {
        let (models, spec, needed) =
            (&self.store.models, profile.spec.as_ref(), self.settings.refit.min_records);
        let ledger = models.ledger(subject)?;
        let serving: Option<FittedModel> = models.serving(subject, ledger.as_ref())?;
        if serving.is_some() && ledger.as_ref().is_some_and(|ledger| ledger.pinned) {
            return Ok(Refitted::Pinned);
        }
        let serving = serving.filter(|serving| serving.spec.limits() == spec.limits());
        // Many turbines on one day are still one day's weather.
        let span = joint_span(series).map_or(0, |span| (span.end - span.start) as usize);
        let (records, inputs) =
            (series.iter().map(Series::len).sum::<usize>().min(span), fingerprint(series));
        if records < needed {
            return self.note_check(subject, inputs, Refitted::TooLittleHistory { records });
        }

        let (new, verdict, contest) = match serving {
            None => (FittedModel::fit(spec, series)?, Verdict::First, None),
            Some(serving) if self.force || serving.spec != *spec => {
                (FittedModel::fit(spec, series)?, Verdict::Replaced, None)
            }
            Some(_) if ledger.is_some_and(|ledger| ledger.inputs == inputs) => {
                return self.note_check(subject, inputs, Refitted::Unchanged);
            }
            Some(serving) => match Contest::challenge(&serving, profile, series)? {
                Some((new, contest)) if contest.new_model_stands() => (new, Verdict::Accepted, Some(contest)),
                Some((new, contest)) => (new, Verdict::Rejected, Some(contest)),
                None => return self.note_check(subject, inputs, Refitted::NothingToCompareOn),
            },
        };
        self.publish(subject, &new, verdict, contest, inputs)
    }

    /// The model is durable before the ledger names it, and old ones go only after that.
    fn publish(
        &self,
        subject: &ModelKey,
        model: &impl Fitted,
        verdict: Verdict,
        contest: Option<Contest>,
        inputs: String,
    ) -> Result<Refitted> {
        let (models, bytes, at) = (&self.store.models, stored::encode(model), (self.clock)());
        let decision = Decision { contest, ..Decision::about(ModelId::of(&bytes), model, verdict, at) };
        // Read again, since a user may have pinned a model during the fit.
        let mut ledger =
            models.ledger(subject)?.unwrap_or_else(|| Ledger::new(subject.to_string(), decision.model, at));
        if ledger.pinned && verdict != Verdict::First {
            return Ok(Refitted::Pinned);
        }
        if verdict != Verdict::Rejected {
            models.write_model(subject, bytes)?;
        }
        let dropped = ledger.record(decision.clone());
        (ledger.pinned, ledger.checked_at, ledger.inputs) = (false, at, inputs);
        models.write_ledger(subject, &ledger)?;
        dropped.into_iter().try_for_each(|id| models.delete_model(subject, id))?;
        Ok(Refitted::Decided(Box::new(decision)))
    }

    /// Starts the wait for the next scheduled refit.
    fn note_check(&self, subject: &ModelKey, inputs: String, outcome: Refitted) -> Result<Refitted> {
        if let Some(mut ledger) = self.store.models.ledger(subject)? {
            (ledger.checked_at, ledger.inputs) = ((self.clock)(), inputs);
            self.store.models.write_ledger(subject, &ledger)?;
        }
        Ok(outcome)
    }
}

fn fingerprint(series: &[Series]) -> String {
    let mut hasher = twox_hash::XxHash3_64::new();
    for sample in series.iter().flat_map(Series::samples) {
        let power = sample.power_kw.map_or(u32::MAX, f32::to_bits);
        let values = u64::from(sample.speed.millimetres()) << 32 | u64::from(power);
        hasher.write([sample.slot.start_millis().to_le_bytes(), values.to_le_bytes()].as_flattened());
    }
    format!("{:016x}", hasher.finish())
}
