//! Plays part of a farm's history through the serving code, and scores each period that ends.

use std::collections::BTreeMap;
use std::ops::Range;

use super::scorer::{EnergyScorer, ScoresByLead};
use crate::forecast::{
    EnergyModel, EnergySpec, FarmHistory, FarmInputs, Predictor, Reports, Roster, WARM_UP_STEPS, WarmUp,
};
use crate::wind::{Runs, Slot};

/// An evaluation window: the `slots` of a farm's `history` whose forecasts are scored.
pub(crate) struct FarmWindow<'a> {
    pub history: &'a FarmHistory,
    pub weather: &'a Runs,
    pub spec: &'a EnergySpec,
    pub slots: Range<Slot>,
}

impl FarmWindow<'_> {
    /// Calls `visit` for each step, with the scores of the periods that ended with it.
    pub(crate) fn play(
        &self,
        model: &EnergyModel,
        scorer: &mut EnergyScorer,
        mut visit: impl FnMut(Slot, &ScoresByLead),
    ) {
        let needed = self.slots.start - WARM_UP_STEPS..self.slots.end;
        let mut warm_up = WarmUp::before(self.slots.start);
        let mut steps = BTreeMap::<Slot, Reports>::new();
        for turbine in &self.history.turbines {
            let turbine = turbine.filtered(|slot| needed.contains(slot));
            warm_up.add(&turbine.id, turbine.reports());
            for report in turbine.reports().filter(|report| report.slot >= self.slots.start) {
                steps.entry(report.slot).or_default().insert(turbine.id.clone(), report);
            }
        }

        let mut state = warm_up.finish();
        let roster = &Roster::default();
        for (slot, reports) in &steps {
            state.advance(*slot, reports, roster);
            let inputs = FarmInputs { reports, past: &state, roster, weather: Some(self.weather) };
            if let Some(forecast) = model.predict(inputs, self.spec) {
                let mut scores = ScoresByLead::default();
                scorer.observe(&forecast, &self.spec.forecast, &mut scores);
                visit(*slot, &scores);
            }
        }
    }
}
