//! Refits a farm's energy model.

use anyhow::{Context, Result};

use super::{Refit, Refitted, fingerprint};
use crate::engine::general_tracks;
use crate::evaluate::Contest;
use crate::forecast::{EnergyModel, ModelKey, Track};
use crate::store::{Verdict, groups};
use crate::wind::{Series, TurbineId, joint_span};

/// The mean of this many turbines varies much as that of any more does.
const MAX_TURBINES: usize = 24;

/// The turbines that stand for a farm in a fit, evenly spread over its `members`.
pub(crate) fn sample_of_farm(members: Vec<TurbineId>) -> Vec<TurbineId> {
    let stride = members.len().div_ceil(MAX_TURBINES).max(1);
    members.into_iter().step_by(stride).collect()
}

impl Refit<'_> {
    pub(super) fn refit_energy(&self, subject: &ModelKey) -> Result<Refitted> {
        let ledger = self.store.models.ledger(subject)?;
        let serving: Option<EnergyModel> = self.store.models.serving(subject, ledger.as_ref())?;
        if serving.is_some() && ledger.as_ref().is_some_and(|ledger| ledger.pinned) {
            return Ok(Refitted::Pinned);
        }
        let (turbines, series) = self.read_farm(subject)?;
        let inputs = fingerprint(&series);
        let track = |(turbine, series): (TurbineId, Series)| {
            let profile = self.settings.fleet.profile(turbine.as_str());
            Track::new(turbine, series, profile.limits(), profile.power_curve.as_ref())
        };
        let tracks: Vec<_> = turbines.into_iter().zip(series).map(track).collect();
        let records = EnergyModel::usable_steps(&tracks);
        if records < self.settings.refit.min_records {
            return self.note_check(subject, inputs, Refitted::TooLittleHistory { records });
        }

        let general = general_tracks()?;
        let fit = || EnergyModel::fit(&tracks, &general).context("no turbine of the farm ever ran");
        let (new, verdict, contest) = match serving {
            None => (fit()?, Verdict::First, None),
            Some(_) if self.force => (fit()?, Verdict::Replaced, None),
            Some(_) if ledger.is_some_and(|ledger| ledger.inputs == inputs) => {
                return self.note_check(subject, inputs, Refitted::Unchanged);
            }
            Some(serving) => match Contest::challenge_energy(&serving, &tracks, &general) {
                Some((new, contest)) if contest.new_model_stands() => (new, Verdict::Accepted, Some(contest)),
                Some((new, contest)) => (new, Verdict::Rejected, Some(contest)),
                None => return self.note_check(subject, inputs, Refitted::NothingToCompareOn),
            },
        };
        self.publish(subject, &new, verdict, contest, inputs)
    }

    /// Its sample of turbines, all over the same window.
    fn read_farm(&self, farm: &ModelKey) -> Result<(Vec<TurbineId>, Vec<Series>)> {
        let (turbines, mut series) = (sample_of_farm(self.members(farm).cloned().collect()), Vec::new());
        for group in groups(turbines.iter().map(|turbine| (turbine.clone(), self.rows_of(turbine)))) {
            series.extend(self.read(&group)?);
        }
        if let Some(span) = joint_span(&series) {
            series.iter_mut().for_each(|series| {
                *series = series.within(&(span.end - self.settings.refit.window_steps..span.end))
            });
        }
        Ok((turbines, series))
    }
}
