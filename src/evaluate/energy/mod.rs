//! How good a farm's energy forecasts are. Live scores, contests and the backtest all count alike.

mod backtest;
mod scorer;

use std::collections::BTreeMap;
use std::ops::Range;

pub(crate) use backtest::EnergyResults;
pub(crate) use scorer::{ENERGY_LEAD_MINUTES, EnergyScorer, EnergyScores, ScoresByLead};

use crate::forecast::{
    DeliveryPeriod, EnergyModel, ForecastSpec, Reports, Roster, Track, WARM_UP_STEPS, WarmUp,
};
use crate::wind::Slot;

/// Plays part of a farm's history through the serving code.
pub(super) struct FarmStretch<'a> {
    /// In the order of their turbines' ids.
    pub tracks: &'a [Track],
    pub forecast_spec: &'a ForecastSpec,
    pub period: DeliveryPeriod,
    pub slots: Range<Slot>,
}

impl FarmStretch<'_> {
    /// `visit` takes each step, and the scores of the periods that ended with it.
    pub(super) fn score(
        &self,
        model: &EnergyModel,
        scorer: &mut EnergyScorer,
        mut visit: impl FnMut(Slot, &ScoresByLead),
    ) {
        let (mut warm_up, mut steps) = (WarmUp::before(self.slots.start), BTreeMap::<Slot, Reports>::new());
        for track in self.tracks {
            let needed =
                track.filtered(|slot| (self.slots.start - WARM_UP_STEPS..self.slots.end).contains(slot));
            warm_up.add(&track.turbine, needed.reports());
            for report in needed.reports().filter(|report| report.slot >= self.slots.start) {
                steps.entry(report.slot).or_default().insert(track.turbine.clone(), report);
            }
        }
        let (mut state, roster) = (warm_up.finish(), Roster::default());
        for (slot, reports) in steps {
            state.advance(slot, &reports, &roster);
            if let Some(forecast) = model.forecast(&state, &reports, &roster, self.forecast_spec, self.period)
            {
                let mut scores = ScoresByLead::default();
                scorer.observe(&forecast, self.forecast_spec, &mut scores);
                visit(slot, &scores);
            }
        }
    }
}
