//! Plays part of a series through the serving code, and pairs each forecast with its outcomes.

use std::ops::Range;

use super::scores::{Claim, scored_leads};
use super::{Outcome, Truth};
use crate::forecast::{
    CompiledModel, FittedModel, ForecastSpec, ModelId, Profile, Source, TurbineState, WARM_UP_STEPS,
};
use crate::wind::{Series, Slot};

pub(super) struct Stretch<'a> {
    pub series: &'a Series,
    pub truth: &'a Truth<'a>,
    pub profile: &'a Profile,
    pub forecast_spec: &'a ForecastSpec,
    pub slots: Range<Slot>,
}

impl Stretch<'_> {
    pub(super) fn positions(&self) -> Range<usize> {
        self.position_of(self.slots.start)..self.position_of(self.slots.end)
    }

    /// For each scored lead whose outcome is known: its place among them, its length, and the outcome.
    pub(super) fn outcomes(&self, position: usize) -> impl Iterator<Item = (usize, usize, Outcome)> {
        let leads = scored_leads(self.forecast_spec.leads).iter().enumerate();
        leads.map_while(move |(n, &lead)| Some((n, lead, self.truth.after(position, lead)?)))
    }

    /// `visit` takes the forecast's interval, the lead's place among the scored ones, what was said,
    /// and what happened.
    pub(super) fn forecast_with(
        &self,
        model: &FittedModel,
        mut visit: impl FnMut(Slot, usize, Claim, Outcome),
    ) {
        let model = CompiledModel::new(
            ModelId::of(&[]),
            model,
            self.forecast_spec.leads,
            self.profile.spec.calibrate,
        );
        let (positions, mut state, mut buffer) = (self.positions(), None, Vec::new());
        for position in self.position_of(self.slots.start - WARM_UP_STEPS)..positions.end {
            let reading = self.series.samples()[position].reading();
            let observed = TurbineState::observe(&mut state, &reading, &model).ok();
            if let Some(state) = observed.filter(|_| positions.contains(&position)) {
                let forecast =
                    model.forecast(state, &reading, Source::Turbine, self.profile, self.forecast_spec);
                for (n, lead, outcome) in self.outcomes(position) {
                    visit(reading.slot, n, Claim::of(&forecast, lead, &mut buffer), outcome);
                }
            }
        }
    }

    fn position_of(&self, slot: Slot) -> usize {
        self.series.samples().partition_point(|sample| sample.slot < slot)
    }
}
