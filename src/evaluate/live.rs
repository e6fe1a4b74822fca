//! Scores a turbine's forecasts as their outcomes arrive, in under two kilobytes.

use super::scores::Claim;
use super::{LeadScores, Outcome};
use crate::forecast::{Flag, Forecast, ForecastSpec, WATCHED_LEADS};
use crate::wind::Slot;

/// In the order of [`WATCHED_LEADS`].
#[derive(Debug, Clone, Default)]
pub(crate) struct LiveScores {
    pub model: [LeadScores; WATCHED_LEADS.len()],
    pub baseline: [LeadScores; WATCHED_LEADS.len()],
}

impl LiveScores {
    pub(crate) fn merge(&mut self, other: &Self) {
        let (sums, others) =
            (self.model.iter_mut().chain(&mut self.baseline), other.model.iter().chain(&other.baseline));
        sums.zip(others).for_each(|(sum, other)| sum.merge(other));
    }
}

/// A pending claim starts with this many numbers, and its quantiles follow: whether the turbine was
/// up, its rated power (0 for none), and the model's and the baseline's two probabilities.
const FIXED_FIELDS: usize = 6;

#[derive(Debug, Default)]
pub(crate) struct LiveScorer {
    /// A ring for each lead, as long as the lead, so a claim is met again just when it falls due.
    pending: Vec<f32>,
    last: Option<(Slot, bool)>,
    /// Forecasts since the last gap.
    run: usize,
    steps_on_this_side: usize,
}

impl LiveScorer {
    pub(crate) fn observe(
        &mut self,
        forecast: &Forecast,
        forecast_spec: &ForecastSpec,
        scores: &mut LiveScores,
    ) {
        // A frozen sensor tells nothing of the wind, so it is a gap here as in fitting.
        let now = (!forecast.flags.contains(&Flag::FrozenSensor)).then_some((forecast.slot, forecast.up));
        match std::mem::replace(&mut self.last, now) {
            Some((slot, up)) if now.is_some() && slot + 1 == forecast.slot => {
                self.run += 1;
                self.steps_on_this_side = if up == forecast.up { self.steps_on_this_side + 1 } else { 0 };
            }
            _ => (self.run, self.steps_on_this_side) = (0, 0),
        }
        let (leads, width) = (forecast_spec.watched_leads(), FIXED_FIELDS + forecast_spec.quantiles.len());
        self.pending.resize(leads.iter().sum::<usize>() * width, 0.0);
        let mut ring_start = 0;
        for (n, &lead) in leads.iter().enumerate() {
            let entry = &mut self.pending[(ring_start + self.run % lead) * width..][..width];
            let Some((fixed, power_kw)) = entry.split_first_chunk_mut::<FIXED_FIELDS>() else { continue };
            if self.run >= lead {
                let [up, rated_kw, availability, first_passage, baseline @ ..] = *fixed;
                let now_kw = forecast.power.as_ref().map(|power| power.now_kw).filter(|_| rated_kw > 0.0);
                let outcome =
                    Outcome { up: forecast.up, unchanged: self.steps_on_this_side >= lead, power_kw: now_kw };
                let claim = Claim { starts_up: up > 0.0, availability, first_passage, power_kw, rated_kw };
                scores.model[n].add(claim, outcome, forecast_spec);
                scores.baseline[n].add(
                    Claim { availability: baseline[0], first_passage: baseline[1], power_kw: &[], ..claim },
                    outcome,
                    forecast_spec,
                );
            }
            let (rated_kw, [markov_up, markov_passage]) =
                (forecast.power.as_ref().map_or(0.0, |power| power.rated_kw), forecast.baseline[n]);
            *fixed = [
                f32::from(forecast.up),
                rated_kw,
                forecast.availability[lead - 1],
                forecast.first_passage[lead - 1],
                markov_up,
                markov_passage,
            ];
            power_kw
                .iter_mut()
                .zip(forecast.power.iter().flat_map(|power| &power.quantiles))
                .for_each(|(kw, by_lead)| *kw = by_lead[lead - 1]);
            ring_start += lead;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Settings;
    use crate::engine::bundled_series;
    use crate::evaluate::Truth;
    use crate::forecast::{CompiledModel, FittedModel, ModelId, Source, TurbineState};

    #[test]
    fn scoring_live_gives_what_scoring_in_hindsight_does() {
        let settings =
            Settings::of("model.calibrate = false\nturbine_defaults.power_curve = [[3, 0], [13, 2000]]");
        let (profile, forecast_spec, all) =
            (settings.fleet.default_profile(), &settings.forecast_spec, bundled_series().unwrap());
        let model = CompiledModel::new(
            ModelId::of(&[]),
            &FittedModel::fit(&profile.spec, &all[..1]).unwrap(),
            36,
            false,
        );
        let series = all[1].filtered(|slot| slot.day() % 5 != 0 || slot.step_of_day() != 7);
        let truth = Truth::new(&series, profile.limits(), profile.power_curve.as_ref());

        let (mut state, mut scorer, mut buffer) = (None, LiveScorer::default(), Vec::new());
        let (mut live, mut hindsight) = (LiveScores::default(), LiveScores::default());
        for (position, reading) in series.samples().iter().map(|sample| sample.reading()).enumerate() {
            let state = TurbineState::observe(&mut state, &reading, &model).unwrap();
            let forecast = model.forecast(state, &reading, Source::Turbine, profile, forecast_spec);
            scorer.observe(&forecast, forecast_spec, &mut live);
            for (scores, lead) in hindsight.model.iter_mut().zip(WATCHED_LEADS) {
                truth.after(position, lead).into_iter().for_each(|outcome| {
                    scores.add(Claim::of(&forecast, lead, &mut buffer), outcome, forecast_spec)
                });
            }
        }
        assert_eq!(live.model, hindsight.model);
        assert_eq!(scorer.pending.len() * size_of::<f32>(), 1548);
        for (model, baseline) in live.model.iter().zip(&live.baseline) {
            assert!(
                (0.01..0.3).contains(&model.pooled_brier().skill_against(baseline.pooled_brier()).unwrap())
            );
        }
    }
}
