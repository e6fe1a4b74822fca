//! The forecast that ignores the present wind, beyond whether it is up or down.

use crate::evaluate::scores::{Claim, scored_leads};
use crate::evaluate::{Mean, Truth};
use crate::forecast::{ForecastSpec, Profile};
use crate::wind::{PowerCurve, Series};

pub(super) struct Climatology {
    availability: Mean,
    /// By scored lead: maintainability from down, and reliability from up.
    first_passage: Vec<[Mean; 2]>,
    power_kw: Vec<f32>,
    rated_kw: f32,
}

impl Climatology {
    pub(super) fn of(series: &Series, profile: &Profile, forecast_spec: &ForecastSpec) -> Self {
        let (truth, leads) = (
            Truth::new(series, profile.limits(), profile.power_curve.as_ref()),
            scored_leads(forecast_spec.leads),
        );
        let (mut availability, mut first_passage, mut kw) =
            (Mean::default(), vec![[Mean::default(); 2]; leads.len()], Vec::new());
        for (position, now) in (0..series.len()).map(|position| (position, truth.at(position))) {
            availability.add(now.up);
            kw.extend(now.power_kw);
            for (by_side, then) in
                first_passage.iter_mut().zip(leads.iter().map_while(|lead| truth.after(position, *lead)))
            {
                by_side[usize::from(now.up)].add(then.unchanged == now.up);
            }
        }
        kw.sort_unstable_by(f32::total_cmp);
        let power_kw = forecast_spec
            .quantiles
            .iter()
            .filter_map(|quantile| kw.get((quantile.level * kw.len() as f32) as usize).copied())
            .collect();
        Self {
            availability,
            first_passage,
            power_kw,
            rated_kw: profile.power_curve.as_ref().map_or(0.0, PowerCurve::rated_kw),
        }
    }

    /// For the scored lead at place `n`.
    pub(super) fn claim(&self, starts_up: bool, n: usize) -> Claim<'_> {
        let share = |mean: Mean| mean.value().unwrap_or(0.5) as f32;
        Claim {
            starts_up,
            availability: share(self.availability),
            first_passage: share(self.first_passage[n][usize::from(starts_up)]),
            power_kw: &self.power_kw,
            rated_kw: self.rated_kw,
        }
    }
}
