//! Rolling-origin evaluation of a farm's energy forecasts.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{ENERGY_LEAD_MINUTES, EnergyScorer, EnergyScores, FarmStretch, ScoresByLead};
use crate::evaluate::backtest::Schedule;
use crate::evaluate::{Contest, Mean};
use crate::forecast::{DeliveryPeriod, EnergyModel, Fleet, ForecastSpec, Track};
use crate::wind::{FarmId, Series, Slot, TurbineId, joint_span};

/// Its fields are in the JSON of `windspell backtest`. Errors are shares of the energy at full power.
#[derive(Debug, Serialize)]
pub(crate) struct EnergyResults {
    pub farm: FarmId,
    pub turbines: usize,
    pub period_minutes: usize,
    /// From the forecast to the start of the period. The lists below follow it.
    pub lead_minutes: Vec<usize>,
    pub periods: Vec<u64>,
    pub bias: Vec<Option<f64>>,
    pub absolute_error: Vec<Option<f64>>,
    /// That of holding the present output.
    pub persistence_absolute_error: Vec<Option<f64>>,
    pub pinball: Vec<Option<f64>>,
    pub quantile_coverage: BTreeMap<String, Vec<Option<f64>>>,
}

impl EnergyResults {
    /// `None` if the farm has too little history with an output.
    pub(crate) fn of_backtest(
        farm: &FarmId,
        series: BTreeMap<TurbineId, Series>,
        (fleet, forecast_spec, period): (&Fleet, &ForecastSpec, DeliveryPeriod),
        schedule: Schedule,
        general: &[Track],
    ) -> Option<Self> {
        let span = joint_span(series.values())?;
        let training_steps = (f64::from(span.end - span.start) * schedule.training_share) as i32;
        let first = span.start + training_steps.max(schedule.min_records as i32);
        let track = |(turbine, series): (TurbineId, Series)| {
            let (profile, training) = (fleet.profile(turbine.as_str()), series.within(&(span.start..first)));
            Track { series, ..Track::new(turbine, training, profile.limits(), profile.power_curve.as_ref()) }
        };
        let tracks: Vec<_> = series.into_iter().map(track).collect();

        let (mut serving, mut scorer, mut scores) =
            (None::<EnergyModel>, EnergyScorer::default(), ScoresByLead::default());
        let origins = std::iter::successors(Some(first), |origin| Some(*origin + schedule.refit_every_steps));
        for origin in origins.take_while(|origin| *origin < span.end) {
            let is_past = |slot: &Slot| (origin - schedule.window_steps..origin).contains(slot);
            let past: Vec<_> = tracks.iter().map(|track| track.filtered(is_past)).collect();
            let model = match serving.take() {
                None => EnergyModel::fit(&past, general)?,
                Some(serving) => match Contest::challenge_energy(&serving, &past, general) {
                    Some((new, contest)) if contest.new_model_stands() => new,
                    _ => serving,
                },
            };
            let stretch = FarmStretch {
                tracks: &tracks,
                forecast_spec,
                period,
                slots: origin..origin + schedule.refit_every_steps,
            };
            stretch.score(serving.insert(model), &mut scorer, |_, ended| {
                scores.iter_mut().zip(ended).for_each(|(sum, ended)| sum.merge(ended));
            });
        }
        Self::new(farm, tracks.len(), period, forecast_spec, &scores)
    }

    /// `None` if nothing was scored.
    fn new(
        farm: &FarmId,
        turbines: usize,
        period: DeliveryPeriod,
        forecast_spec: &ForecastSpec,
        scores: &ScoresByLead,
    ) -> Option<Self> {
        let scores = &scores[..=scores.iter().rposition(|scores| scores.delivered.count > 0)?];
        let share = |of: &dyn Fn(&EnergyScores) -> Option<f64>| {
            scores.iter().map(|scores| Some(of(scores)? / scores.capacity.value()?)).collect()
        };
        let coverage =
            |n| scores.iter().map(|scores| scores.undershot.get(n).copied().and_then(Mean::value)).collect();
        Some(Self {
            farm: farm.clone(),
            turbines,
            period_minutes: period.minutes(),
            lead_minutes: ENERGY_LEAD_MINUTES[..scores.len()].to_vec(),
            periods: scores.iter().map(|scores| scores.delivered.count).collect(),
            bias: share(&|scores| Some(scores.forecast.value()? - scores.delivered.value()?)),
            absolute_error: share(&|scores| scores.absolute_error.value()),
            persistence_absolute_error: share(&|scores| scores.persistence_error.value()),
            pinball: share(&|scores| scores.pinball.value()),
            quantile_coverage: forecast_spec
                .quantiles
                .iter()
                .enumerate()
                .map(|(n, quantile)| (quantile.name.clone(), coverage(n)))
                .collect(),
        })
    }

    pub(crate) fn title(&self) -> String {
        format!(
            "Energy of farm {}, by {}-minute period and lead to its start",
            self.farm, self.period_minutes
        )
    }

    /// All are shares.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (String, &[Option<f64>])> {
        let errors = [
            ("bias, of capacity", &self.bias),
            ("absolute error", &self.absolute_error),
            ("absolute error of persistence", &self.persistence_absolute_error),
            ("pinball loss", &self.pinball),
        ];
        let coverage =
            self.quantile_coverage.iter().map(|(name, shares)| (format!("energy below {name}"), &shares[..]));
        errors.into_iter().map(|(name, shares)| (name.to_owned(), &shares[..])).chain(coverage)
    }
}
