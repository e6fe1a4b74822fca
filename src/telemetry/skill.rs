//! The live scores, for Prometheus and for the metrics topic.
//!
//! Prometheus gets sums and counts, so that a query can choose its window and add up processes.

use parking_lot::Mutex;

use super::scrape::{Family, Scrape};
use crate::codec::messages::LeadFigures;
use crate::evaluate::{LeadScores, LiveScores, Measure};
use crate::forecast::ForecastSpec;
use crate::wind::STEP_MINUTES;

pub(crate) struct Skill {
    forecast_spec: ForecastSpec,
    scores: Mutex<LiveScores>,
}

impl Skill {
    pub(super) fn new(forecast_spec: &ForecastSpec) -> Self {
        Self { forecast_spec: forecast_spec.clone(), scores: Mutex::default() }
    }

    pub(crate) fn add(&self, scores: &LiveScores) {
        self.scores.lock().merge(scores);
    }

    /// Lists each lead in minutes, with the model's scores and the baseline's.
    fn by_lead(&self) -> impl Iterator<Item = (u32, LeadScores, LeadScores)> {
        let LiveScores { model, baseline } = self.scores.lock().clone();
        let minutes =
            self.forecast_spec.watched_leads().iter().map(|lead| *lead as u32 * STEP_MINUTES as u32);
        minutes.zip(model).zip(baseline).map(|((minutes, model), baseline)| (minutes, model, baseline))
    }

    pub(crate) fn figures(&self) -> Vec<LeadFigures> {
        let figures = |(lead_minutes, model, baseline): (u32, LeadScores, LeadScores)| {
            let coverage = self.forecast_spec.quantiles.iter().zip(&model.undershot);
            LeadFigures {
                lead_minutes,
                scored: model.brier[Measure::Availability as usize].count,
                brier: model.pooled_brier().value(),
                baseline_brier: baseline.pooled_brier().value(),
                skill: model.pooled_brier().skill_against(baseline.pooled_brier()),
                calibration: model.pooled_deciles().iter().map(Into::into).collect(),
                quantile_coverage: coverage
                    .filter_map(|(quantile, share)| Some((quantile.name.clone(), share.value()?)))
                    .collect(),
            }
        };
        self.by_lead().map(figures).collect()
    }

    pub(super) fn gather(&self, scrape: &Scrape) {
        let counters = |name, help, label| scrape.counters(name, help, &["lead_minutes", label]);
        let scored = counters("scored_forecasts_total", "Forecasts whose outcome has arrived.", "measure");
        let loss = counters("brier_loss_total", "Their squared errors.", "measure");
        let baseline_loss =
            counters("baseline_brier_loss_total", "The squared errors of a Markov chain.", "measure");
        let in_decile = counters(
            "calibration_forecasts_total",
            "Scored probabilities, by the lower end of their decile.",
            "decile",
        );
        let said = counters("calibration_probability_total", "Their sum.", "decile");
        let came_true = counters("calibration_events_total", "Those whose event happened.", "decile");
        let quantiles = counters(
            "quantile_forecasts_total",
            "Scored quantiles of power, between zero and rated.",
            "level",
        );
        let undershot = counters("quantile_undershoots_total", "Those that the power stayed below.", "level");
        let skill = scrape.gauges(
            "skill_ratio",
            "The share of the Markov chain's loss saved since the start.",
            &["lead_minutes"],
        );

        for (minutes, model, baseline) in self.by_lead() {
            let minutes = minutes.to_string();
            let add =
                |counters: &Family, label: &str, value: f64| counters.put(&[minutes.as_str(), label], value);
            for ((measure, model), baseline) in Measure::ALL.into_iter().zip(model.brier).zip(baseline.brier)
            {
                add(&scored, measure.name(), model.count as f64);
                add(&loss, measure.name(), model.sum);
                add(&baseline_loss, measure.name(), baseline.sum);
            }
            for (n, decile) in model.pooled_deciles().iter().enumerate() {
                let lower_end = format!("0.{n}");
                add(&in_decile, &lower_end, decile.predicted.count as f64);
                add(&said, &lower_end, decile.predicted.sum);
                add(&came_true, &lower_end, decile.came_true as f64);
            }
            for (quantile, below) in self.forecast_spec.quantiles.iter().zip(&model.undershot) {
                add(&quantiles, &quantile.level.to_string(), below.count as f64);
                add(&undershot, &quantile.level.to_string(), below.sum);
            }
            if let Some(saved) = model.pooled_brier().skill_against(baseline.pooled_brier()) {
                skill.put(&[&minutes], saved);
            }
        }
    }
}
