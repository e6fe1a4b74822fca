//! Proper scores: the Brier score for probabilities, and the pinball loss for quantiles.

use super::truth::Outcome;
use crate::evaluate::mean::{Mean, merge_each};
use crate::evaluate::measure::Measure;
use crate::forecast::{Forecast, ForecastSpec, pinball_loss};

/// The leads that are scored, in steps: 10 and 30 minutes, then 1, 3, 6, 12, 24 and 48 hours.
const SCORED_LEADS: [usize; 8] = [1, 3, 6, 18, 36, 72, 144, 288];

/// Returns the scored leads that lie within `horizon`.
pub(crate) fn scored_leads(horizon: usize) -> &'static [usize] {
    &SCORED_LEADS[..SCORED_LEADS.partition_point(|lead| *lead <= horizon)]
}

/// What a forecast said about one lead.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Prediction<'a> {
    pub starts_up: bool,
    pub availability: f32,
    /// This is reliability from up, and maintainability from down.
    pub first_passage: f32,
    /// One value for each quantile of the forecast spec, or none without a power forecast.
    pub power_kw: &'a [f32],
    pub rated_kw: f32,
}

impl<'a> Prediction<'a> {
    /// The quantiles are copied to `buffer`, which saves an allocation for each prediction.
    pub(super) fn of(forecast: &Forecast, lead: usize, buffer: &'a mut Vec<f32>) -> Self {
        buffer.clear();
        if let Some(power) = &forecast.power {
            buffer.extend(power.quantiles.iter().map(|by_lead| by_lead[lead - 1]));
        }
        Self {
            starts_up: forecast.up,
            availability: forecast.availability[lead - 1],
            first_passage: forecast.first_passage[lead - 1],
            power_kw: buffer,
            rated_kw: forecast.power.as_ref().map_or(0.0, |power| power.rated_kw),
        }
    }
}

/// The forecasts whose probability fell into one tenth of the range from 0 to 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Decile {
    pub predicted: Mean,
    pub came_true: u64,
}

impl Decile {
    pub(crate) fn merge(&mut self, other: Self) {
        self.predicted.merge(other.predicted);
        self.came_true += other.came_true;
    }

    /// Returns the fraction of its forecasts that came true.
    pub(crate) fn observed_frequency(&self) -> Option<f64> {
        (self.predicted.count > 0).then(|| self.came_true as f64 / self.predicted.count as f64)
    }
}

/// The scores of many forecasts at one lead. Arrays are in the order of [`Measure::ALL`].
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct LeadScores {
    /// Reliability counts only from up, and maintainability only from down.
    pub brier: [Mean; 3],
    pub deciles: [[Decile; 10]; 3],
    /// The mean over the quantiles, in kW.
    pub pinball: Mean,
    /// For each quantile, how often the power was below it. A quantile at zero or at rated power is
    /// not counted, since outcomes tie with it.
    pub undershot: Vec<Mean>,
}

impl LeadScores {
    pub(crate) fn add(&mut self, prediction: Prediction, outcome: Outcome, spec: &ForecastSpec) {
        let passage = if prediction.starts_up { Measure::Reliability } else { Measure::Maintainability };
        self.add_event(Measure::Availability, prediction.availability, outcome.up);
        self.add_event(passage, prediction.first_passage, outcome.unchanged == prediction.starts_up);

        if let Some(kw) = outcome.power_kw
            && !prediction.power_kw.is_empty()
        {
            self.add_power(prediction, kw, spec);
        }
    }

    fn add_event(&mut self, measure: Measure, probability: f32, came_true: bool) {
        self.brier[measure as usize].add((probability - f32::from(came_true)).powi(2));

        let decile = &mut self.deciles[measure as usize][((probability * 10.0) as usize).min(9)];
        decile.predicted.add(probability);
        decile.came_true += u64::from(came_true);
    }

    fn add_power(&mut self, prediction: Prediction, outcome_kw: f32, spec: &ForecastSpec) {
        let without_ties = 0.005 * prediction.rated_kw..0.995 * prediction.rated_kw;
        self.undershot.resize(prediction.power_kw.len(), Mean::default());

        let mut loss = 0.0;
        for ((quantile, kw), undershot) in
            spec.quantiles.iter().zip(prediction.power_kw).zip(&mut self.undershot)
        {
            loss += pinball_loss(quantile.level, *kw, outcome_kw);
            if without_ties.contains(kw) {
                undershot.add(outcome_kw < *kw);
            }
        }
        self.pinball.add(loss / prediction.power_kw.len() as f32);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (brier, other) in self.brier.iter_mut().zip(other.brier) {
            brier.merge(other);
        }
        for (decile, other) in self.deciles.as_flattened_mut().iter_mut().zip(other.deciles.as_flattened()) {
            decile.merge(*other);
        }
        self.pinball.merge(other.pinball);
        merge_each(&mut self.undershot, &other.undershot);
    }

    /// Returns the Brier score over all three measures.
    pub(crate) fn pooled_brier(&self) -> Mean {
        let mut pooled = Mean::default();
        for brier in self.brier {
            pooled.merge(brier);
        }
        pooled
    }

    /// Returns the deciles over all three measures.
    pub(crate) fn pooled_deciles(&self) -> [Decile; 10] {
        let mut pooled = [Decile::default(); 10];
        for deciles in self.deciles {
            for (sum, decile) in pooled.iter_mut().zip(deciles) {
                sum.merge(decile);
            }
        }
        pooled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecast_from_down_scores_availability_maintainability_and_power() {
        let prediction = Prediction {
            starts_up: false,
            availability: 0.25,
            first_passage: 0.5,
            power_kw: &[0.0, 100.0],
            rated_kw: 2000.0,
        };
        let outcome = Outcome { up: true, unchanged: false, power_kw: Some(60.0) };
        let mut scores = LeadScores::default();
        scores.add(prediction, outcome, &ForecastSpec::new(1, &[0.25, 0.75]));

        assert_eq!(scores.brier.map(Mean::value), [Some(0.5625), None, Some(0.25)]);
        assert_eq!(scores.pinball.value(), Some((0.25 * 60.0 + 0.25 * 40.0) / 2.0));
        assert_eq!(scores.undershot.iter().map(|mean| mean.value()).collect::<Vec<_>>(), [None, Some(1.0)]);
        assert_eq!(scores.deciles[2][5].observed_frequency(), Some(1.0));
    }
}
