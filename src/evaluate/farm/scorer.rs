//! Scores each delivery period once it has passed.

use std::collections::VecDeque;

use crate::evaluate::mean::{Mean, merge_each};
use crate::forecast::{EnergyForecast, ForecastSpec, PeriodEnergy, pinball_loss};
use crate::wind::{STEP_MINUTES, STEPS_PER_HOUR, Slot};

/// A period is scored on the last forecast that came at least this long before its start.
pub(crate) const ENERGY_LEAD_MINUTES: [usize; 7] = [0, 60, 180, 300, 660, 1380, 2820];

/// The scores at each of [`ENERGY_LEAD_MINUTES`].
pub(crate) type ScoresByLead = [EnergyScores; ENERGY_LEAD_MINUTES.len()];

/// The scores of many periods at one lead, in MWh a period.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct EnergyScores {
    pub forecast: Mean,
    pub delivered: Mean,
    /// What the farm would have given at full power.
    pub capacity: Mean,
    /// The error of the forecast's mean.
    pub absolute_error: Mean,
    /// The error of holding the last output that was known when the forecast was made.
    pub persistence_error: Mean,
    /// The mean over the quantiles.
    pub pinball: Mean,
    /// For each quantile, how often the energy was below it. One at zero or at capacity is not counted,
    /// since outcomes tie with it.
    pub undershot: Vec<Mean>,
}

impl EnergyScores {
    pub(crate) fn merge(&mut self, other: &Self) {
        self.forecast.merge(other.forecast);
        self.delivered.merge(other.delivered);
        self.capacity.merge(other.capacity);
        self.absolute_error.merge(other.absolute_error);
        self.persistence_error.merge(other.persistence_error);
        self.pinball.merge(other.pinball);
        merge_each(&mut self.undershot, &other.undershot);
    }

    fn add(&mut self, prediction: &Prediction, delivered: f32, spec: &ForecastSpec) {
        const TIE: f32 = 0.005;
        let energy = &prediction.energy;
        self.forecast.add(energy.mean);
        self.delivered.add(delivered);
        self.capacity.add(prediction.capacity_mwh);
        self.absolute_error.add((energy.mean - delivered).abs());
        self.persistence_error.add((prediction.persistence_mwh - delivered).abs());

        self.undershot.resize(spec.quantiles.len(), Mean::default());
        let mut loss = Mean::default();
        for ((mwh, quantile), undershot) in
            energy.quantiles.iter().zip(&spec.quantiles).zip(&mut self.undershot)
        {
            loss.add(pinball_loss(quantile.level, *mwh, delivered));
            if (TIE..1.0 - TIE).contains(&(mwh / prediction.capacity_mwh)) {
                undershot.add(f32::from(delivered < *mwh));
            }
        }
        if let Some(loss) = loss.value() {
            self.pinball.add(loss);
        }
    }
}

/// What one forecast said about one period.
#[derive(Debug)]
struct Prediction {
    /// The place of its lead in [`ENERGY_LEAD_MINUTES`].
    place: usize,
    /// The interval that the forecast rests on.
    slot: Slot,
    energy: PeriodEnergy,
    capacity_mwh: f32,
    persistence_mwh: f32,
}

impl Prediction {
    fn last_slot(&self) -> Slot {
        self.slot + self.energy.window.last_lead() as i32
    }
}

/// Keeps one farm's predictions until their periods have passed.
#[derive(Debug, Default)]
pub(crate) struct EnergyScorer {
    pending: Vec<Prediction>,
    /// The output of the latest steps in MW, enough for the longest period.
    outputs: VecDeque<(Slot, f32)>,
}

impl EnergyScorer {
    /// Adds the periods that end with `forecast`'s step to `scores`, and keeps its own predictions.
    pub(crate) fn observe(
        &mut self,
        forecast: &EnergyForecast,
        spec: &ForecastSpec,
        scores: &mut ScoresByLead,
    ) {
        self.outputs.extend(forecast.output_mw.map(|mw| (forecast.slot, mw)));
        self.outputs.retain(|(slot, _)| forecast.slot - *slot < STEPS_PER_HOUR);
        self.score_ended_periods(forecast, spec, scores);
        self.keep_predictions(forecast);
    }

    /// A period in which a turbine was silent has no outcome, and is not scored.
    fn score_ended_periods(&mut self, now: &EnergyForecast, spec: &ForecastSpec, scores: &mut ScoresByLead) {
        let mw_at =
            |wanted| self.outputs.iter().find(|(slot, _)| *slot == wanted).map_or(f32::NAN, |(_, mw)| *mw);

        for ended in self.pending.extract_if(.., |prediction| prediction.last_slot() <= now.slot) {
            let mean_mw = ended.energy.window.mean(|lead| mw_at(ended.slot + lead as i32));
            let delivered = now.period.hours() * mean_mw;
            if delivered.is_finite() {
                scores[ended.place].add(&ended, delivered, spec);
            }
        }
    }

    fn keep_predictions(&mut self, forecast: &EnergyForecast) {
        let Some(&(_, latest_mw)) = self.outputs.back() else { return };
        let hours = forecast.period.hours();

        for (place, minutes) in ENERGY_LEAD_MINUTES.into_iter().enumerate() {
            let ahead = minutes..minutes + STEP_MINUTES as usize;
            let due = forecast.periods.iter().find(|energy| ahead.contains(&energy.window.minutes_ahead()));
            if let Some(energy) = due {
                self.pending.push(Prediction {
                    place,
                    slot: forecast.slot,
                    energy: energy.clone(),
                    capacity_mwh: hours * forecast.capacity_mw,
                    persistence_mwh: hours * latest_mw,
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::DeliveryPeriod;

    #[test]
    fn each_period_is_scored_once_a_lead_against_what_was_delivered() {
        let spec = ForecastSpec::new(12, &[0.5]);
        let period = DeliveryPeriod::QuarterHour;
        let mut scorer = EnergyScorer::default();
        let mut scores = ScoresByLead::default();

        // Two hours follow the first step, at 4 MW, with one step in which a turbine is silent.
        for step in 0..=12 {
            let slot = Slot::at("2015-03-01T11:50:00Z") + step;
            let energy = |window| PeriodEnergy { window, mean: 1.5, quantiles: vec![1.25] };
            let forecast = EnergyForecast {
                weather: None,
                slot,
                period,
                expected: 1,
                reporting: 1,
                stopped: 0,
                flags: Vec::new(),
                capacity_mw: 8.0,
                output_mw: (step != 2).then_some(4.0),
                periods: period.windows(slot, spec.leads).map(energy).collect(),
            };
            scorer.observe(&forecast, &spec, &mut scores);
        }

        assert_eq!(scores.each_ref().map(|scores| scores.delivered.count), [6, 4, 0, 0, 0, 0, 0]);
        let [first, ..] = &scores;
        let found = [
            first.delivered,
            first.absolute_error,
            first.pinball,
            first.undershot[0],
            first.persistence_error,
        ];
        assert_eq!(found.map(|mean| mean.value().unwrap()), [1.0, 0.5, 0.125, 1.0, 0.0]);
    }
}
