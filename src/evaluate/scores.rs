//! Proper scores: the Brier score for probabilities, and the pinball loss for quantiles.

use serde::Serialize;

use super::Outcome;
use crate::forecast::{Forecast, ForecastSpec};

/// In steps: 10 and 30 minutes, then 1, 3, 6, 12, 24 and 48 hours.
const SCORED_LEADS: [usize; 8] = [1, 3, 6, 18, 36, 72, 144, 288];

pub(super) fn scored_leads(horizon: usize) -> &'static [usize] {
    &SCORED_LEADS[..SCORED_LEADS.partition_point(|lead| *lead <= horizon)]
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Mean {
    pub sum: f64,
    pub count: u64,
}

impl Mean {
    pub(crate) fn add(&mut self, value: impl Into<f64>) {
        self.sum += value.into();
        self.count += 1;
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.count += other.count;
    }

    /// The share of `baseline`'s loss that this one saves.
    pub(crate) fn skill_against(self, baseline: Self) -> Option<f64> {
        Some(1.0 - self.value()? / baseline.value().filter(|loss| *loss > 0.0)?)
    }

    pub(crate) fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Measure {
    Availability,
    Reliability,
    Maintainability,
}

impl Measure {
    pub(crate) const ALL: [Self; 3] = [Self::Availability, Self::Reliability, Self::Maintainability];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Availability => "availability",
            Self::Reliability => "reliability",
            Self::Maintainability => "maintainability",
        }
    }

    /// From the probabilities of being up, and of no change of side. `None` where it is a constant.
    pub(super) fn value(self, starts_up: bool, [up, unchanged]: [f64; 2]) -> Option<f64> {
        match self {
            Self::Availability => Some(up),
            Self::Reliability => starts_up.then_some(unchanged),
            Self::Maintainability => (!starts_up).then_some(1.0 - unchanged),
        }
    }
}

/// What a forecast said about one lead.
#[derive(Debug, Clone, Copy)]
pub(super) struct Claim<'a> {
    pub starts_up: bool,
    pub availability: f32,
    /// Reliability from up, and maintainability from down.
    pub first_passage: f32,
    /// At the outlook's quantiles. Empty without a power forecast.
    pub power_kw: &'a [f32],
    pub rated_kw: f32,
}

impl<'a> Claim<'a> {
    pub(super) fn of(forecast: &Forecast, lead: usize, buffer: &'a mut Vec<f32>) -> Self {
        buffer.clear();
        buffer.extend(
            forecast.power.iter().flat_map(|power| &power.quantiles).map(|by_lead| by_lead[lead - 1]),
        );
        Self {
            starts_up: forecast.up,
            availability: forecast.availability[lead - 1],
            first_passage: forecast.first_passage[lead - 1],
            power_kw: buffer,
            rated_kw: forecast.power.as_ref().map_or(0.0, |power| power.rated_kw),
        }
    }
}

/// The forecasts whose probability fell into one tenth of the range.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Decile {
    pub said: Mean,
    pub came_true: u64,
}

impl Decile {
    pub(crate) fn merge(&mut self, other: Self) {
        self.said.merge(other.said);
        self.came_true += other.came_true;
    }

    pub(crate) fn share_true(&self) -> Option<f64> {
        (self.said.count > 0).then(|| self.came_true as f64 / self.said.count as f64)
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
    pub(super) fn add(&mut self, claim: Claim, outcome: Outcome, forecast_spec: &ForecastSpec) {
        let passage = if claim.starts_up { Measure::Reliability } else { Measure::Maintainability };
        let events = [
            (Measure::Availability, claim.availability, outcome.up),
            (passage, claim.first_passage, outcome.unchanged == claim.starts_up),
        ];
        for (measure, said, happened) in events {
            self.brier[measure as usize].add((said - f32::from(happened)).powi(2));
            let decile = &mut self.deciles[measure as usize][((said * 10.0) as usize).min(9)];
            decile.said.add(said);
            decile.came_true += u64::from(happened);
        }
        let Some(kw) = outcome.power_kw.filter(|_| !claim.power_kw.is_empty()) else { return };
        self.undershot.resize(claim.power_kw.len(), Mean::default());
        let mut loss = 0.0;
        for ((quantile, said), undershot) in
            forecast_spec.quantiles.iter().zip(claim.power_kw).zip(&mut self.undershot)
        {
            loss += (quantile.level * (kw - said)).max((quantile.level - 1.0) * (kw - said));
            if (0.005 * claim.rated_kw..0.995 * claim.rated_kw).contains(said) {
                undershot.add(kw < *said);
            }
        }
        self.pinball.add(loss / claim.power_kw.len() as f32);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.brier.iter_mut().zip(other.brier).for_each(|(sum, other)| sum.merge(other));
        self.deciles
            .as_flattened_mut()
            .iter_mut()
            .zip(other.deciles.as_flattened())
            .for_each(|(sum, other)| sum.merge(*other));
        self.pinball.merge(other.pinball);
        self.undershot.resize(self.undershot.len().max(other.undershot.len()), Mean::default());
        self.undershot.iter_mut().zip(&other.undershot).for_each(|(sum, other)| sum.merge(*other));
    }

    /// Over all three measures.
    pub(crate) fn pooled_brier(&self) -> Mean {
        let mut pooled = Mean::default();
        self.brier.iter().for_each(|brier| pooled.merge(*brier));
        pooled
    }

    /// Over all three measures.
    pub(crate) fn pooled_deciles(&self) -> [Decile; 10] {
        let mut pooled = [Decile::default(); 10];
        self.deciles
            .iter()
            .for_each(|deciles| pooled.iter_mut().zip(deciles).for_each(|(sum, decile)| sum.merge(*decile)));
        pooled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecast_from_down_scores_availability_maintainability_and_power() {
        let claim = Claim {
            starts_up: false,
            availability: 0.25,
            first_passage: 0.5,
            power_kw: &[0.0, 100.0],
            rated_kw: 2000.0,
        };
        let mut scores = LeadScores::default();
        scores.add(
            claim,
            Outcome { up: true, unchanged: false, power_kw: Some(60.0) },
            &ForecastSpec::new(1, &[0.25, 0.75]),
        );
        assert_eq!(scores.brier.map(Mean::value), [Some(0.5625), None, Some(0.25)]);
        assert_eq!(scores.pinball.value(), Some((0.25 * 60.0 + 0.25 * 40.0) / 2.0));
        assert_eq!(scores.undershot.iter().map(|mean| mean.value()).collect::<Vec<_>>(), [None, Some(1.0)]);
        assert_eq!(scores.deciles[2][5].share_true(), Some(1.0));
    }
}
