//! The forecast that ignores the present wind, beyond whether it is up or down.

use super::scores::{Prediction, scored_leads};
use super::truth::Truth;
use crate::evaluate::mean::Mean;
use crate::forecast::{ForecastSpec, Profile};
use crate::wind::{PowerCurve, Series};

/// How often each event came true in a turbine's past.
pub(crate) struct Climatology {
    availability: Mean,
    /// For each scored lead, maintainability from down and then reliability from up.
    first_passage: Vec<[Mean; 2]>,
    /// One value for each quantile of the forecast spec, or none without a curve.
    power_kw: Vec<f32>,
    rated_kw: f32,
}

impl Climatology {
    pub(crate) fn of(series: &Series, profile: &Profile, spec: &ForecastSpec) -> Self {
        let truth = Truth::new(series, profile.limits(), profile.power_curve.as_ref());
        let leads = scored_leads(spec.leads);
        let mut availability = Mean::default();
        let mut first_passage = vec![[Mean::default(); 2]; leads.len()];
        let mut all_kw = Vec::new();

        for position in 0..series.len() {
            let now = truth.at(position);
            availability.add(now.up);
            all_kw.extend(now.power_kw);

            let outcomes = leads.iter().map_while(|lead| truth.after(position, *lead));
            for (by_side, outcome) in first_passage.iter_mut().zip(outcomes) {
                by_side[usize::from(now.up)].add(outcome.unchanged == now.up);
            }
        }

        all_kw.sort_unstable_by(f32::total_cmp);
        let kw_at = |level: f32| all_kw.get((level * all_kw.len() as f32) as usize).copied();
        Self {
            availability,
            first_passage,
            power_kw: spec.quantiles.iter().filter_map(|quantile| kw_at(quantile.level)).collect(),
            rated_kw: profile.power_curve.as_ref().map_or(0.0, PowerCurve::rated_kw),
        }
    }

    /// Returns the prediction for the lead at this `place` among the scored ones.
    pub(crate) fn prediction(&self, starts_up: bool, place: usize) -> Prediction<'_> {
        let frequency = |mean: Mean| mean.value().unwrap_or(0.5) as f32;
        Prediction {
            starts_up,
            availability: frequency(self.availability),
            first_passage: frequency(self.first_passage[place][usize::from(starts_up)]),
            power_kw: &self.power_kw,
            rated_kw: self.rated_kw,
        }
    }
}
