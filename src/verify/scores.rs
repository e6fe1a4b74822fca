//! Proper scores: the Brier score for probabilities, and the pinball loss for quantiles.

use super::Outcome;
use crate::forecast::{Forecast, Outlook};

/// In steps: 10 and 30 minutes, then 1, 3, 6, 12, 24 and 48 hours.
const SCORED_LEADS: [usize; 8] = [1, 3, 6, 18, 36, 72, 144, 288];

pub(crate) fn scored_leads(horizon: usize) -> &'static [usize] {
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

    pub(crate) fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

pub(crate) fn brier(probability: f32, happened: bool) -> f32 {
    (probability - f32::from(happened)).powi(2)
}

pub(crate) fn pinball(level: f32, quantile: f32, outcome: f32) -> f32 {
    (level * (outcome - quantile)).max((level - 1.0) * (outcome - quantile))
}

/// One forecast's losses at one lead.
pub(super) struct Losses {
    pub availability: f32,
    /// Of reliability from up, and of maintainability from down.
    pub first_passage: f32,
    /// The mean over the quantiles, in kW.
    pub power: Option<f32>,
}

impl Losses {
    pub(super) fn of(forecast: &Forecast, outlook: &Outlook, lead: usize, outcome: Outcome) -> Self {
        let power = forecast.power.as_ref().zip(outcome.power_kw).filter(|_| !outlook.quantiles.is_empty());
        Self {
            availability: brier(forecast.availability[lead - 1], outcome.up),
            first_passage: brier(forecast.first_passage[lead - 1], outcome.unchanged == forecast.up),
            power: power.map(|(power, kw)| {
                let quantiles = outlook.quantiles.iter().zip(&power.quantiles);
                quantiles.map(|(asked, by_lead)| pinball(asked.level, by_lead[lead - 1], kw)).sum::<f32>()
                    / outlook.quantiles.len() as f32
            }),
        }
    }
}
