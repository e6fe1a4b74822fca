//! A backtest's figures. Its fields are the JSON of `windspell backtest`.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::Serialize;

use super::{Backtest, MODELS};
use crate::evaluate::scores::scored_leads;
use crate::evaluate::{EnergyResults, LeadScores, Mean, Measure};
use crate::forecast::ForecastSpec;
use crate::wind::STEP_MINUTES;

const MARKOV: usize = 2;

#[derive(Debug, Serialize)]
pub(crate) struct Results {
    pub schema_version: u32,
    pub turbines: u64,
    pub forecasts: u64,
    pub from: DateTime<Utc>,
    pub until: DateTime<Utc>,
    pub refits_accepted: u64,
    pub refits_rejected: u64,
    pub lead_minutes: Vec<u32>,
    /// The three measures, and power if there is a curve.
    pub scores: Vec<Scored>,
    /// windspell's probabilities in tenths, over all leads.
    pub calibration: Vec<Calibration>,
    /// For each of windspell's quantiles, by lead, the share of outcomes below it.
    pub quantile_coverage: BTreeMap<String, Vec<Option<f64>>>,
    /// For each farm in the settings.
    pub energy: Vec<EnergyResults>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Scored {
    pub quantity: &'static str,
    /// `brier` or `pinball_kw`.
    pub score: &'static str,
    pub models: Vec<ModelLoss>,
}

#[derive(Debug, Serialize)]
pub(crate) struct ModelLoss {
    pub model: &'static str,
    /// By lead.
    pub loss: Vec<Option<f64>>,
    /// The share of the Markov chain's loss that is saved.
    pub skill: Vec<Option<f64>>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Calibration {
    pub measure: Measure,
    pub count: u64,
    pub mean_probability: f64,
    pub came_true: f64,
}

impl Backtest {
    /// `None` if no turbine had enough records.
    pub(crate) fn results(&self, forecast_spec: &ForecastSpec) -> Option<Results> {
        let (span, ours) = (self.span.clone()?, &self.scores[0]);
        let scored = |quantity, score, loss: &dyn Fn(&LeadScores) -> Mean| {
            let of_model = |(model, by_lead): (&'static str, &Vec<LeadScores>)| ModelLoss {
                model,
                loss: by_lead.iter().map(|scores| loss(scores).value()).collect(),
                skill: by_lead
                    .iter()
                    .zip(&self.scores[MARKOV])
                    .map(|(scores, markov)| loss(scores).skill_against(loss(markov)))
                    .collect(),
            };
            Scored { quantity, score, models: MODELS.into_iter().zip(&self.scores).map(of_model).collect() }
        };
        let measures = Measure::ALL
            .map(|measure| scored(measure.name(), "brier", &|scores| scores.brier[measure as usize]));
        let power = ours
            .iter()
            .any(|scores| scores.pinball.count > 0)
            .then(|| scored("power", "pinball_kw", &|scores| scores.pinball));

        let mut all_leads = LeadScores::default();
        ours.iter().for_each(|scores| all_leads.merge(scores));
        let deciles = Measure::ALL
            .into_iter()
            .zip(all_leads.deciles)
            .flat_map(|(measure, deciles)| deciles.map(|decile| (measure, decile)));
        let coverage = |n: usize| ours.iter().map(|scores| scores.undershot.get(n)?.value()).collect();
        Some(Results {
            schema_version: 1,
            energy: Vec::new(),
            turbines: self.turbines,
            forecasts: self.forecasts,
            from: span.start.start(),
            until: span.end.start(),
            refits_accepted: self.refits_accepted,
            refits_rejected: self.refits_rejected,
            lead_minutes: scored_leads(forecast_spec.leads)
                .iter()
                .map(|lead| *lead as u32 * STEP_MINUTES as u32)
                .collect(),
            scores: measures.into_iter().chain(power).collect(),
            calibration: deciles
                .filter_map(|(measure, decile)| {
                    Some(Calibration {
                        measure,
                        count: decile.said.count,
                        mean_probability: decile.said.value()?,
                        came_true: decile.share_true()?,
                    })
                })
                .collect(),
            quantile_coverage: forecast_spec
                .quantiles
                .iter()
                .take(all_leads.undershot.len())
                .enumerate()
                .map(|(n, quantile)| (quantile.name.clone(), coverage(n)))
                .collect(),
        })
    }
}

impl Scored {
    pub(crate) fn title(&self) -> String {
        format!(
            "{}: {}",
            self.quantity,
            if self.score == "brier" { "Brier score" } else { "pinball loss, kW" }
        )
    }

    pub(crate) fn show(&self, loss: f64) -> String {
        format!("{loss:.*}", if self.score == "brier" { 4 } else { 2 })
    }
}
