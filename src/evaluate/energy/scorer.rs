//! Scores each delivery period once it has passed.

use std::collections::VecDeque;

use crate::evaluate::Mean;
use crate::forecast::{EnergyForecast, ForecastSpec, PeriodEnergy};
use crate::wind::{STEP_MINUTES, STEPS_PER_HOUR, Slot};

/// A period is scored on the last forecast that came at least this long before its start.
pub(crate) const ENERGY_LEAD_MINUTES: [usize; 4] = [0, 60, 180, 300];

pub(crate) type ScoresByLead = [EnergyScores; ENERGY_LEAD_MINUTES.len()];

/// In MWh a period.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct EnergyScores {
    pub forecast: Mean,
    pub delivered: Mean,
    /// What the farm would have given at full power.
    pub capacity: Mean,
    /// Of the mean.
    pub absolute_error: Mean,
    /// That of holding the last output that was known when the forecast was made.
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
        self.pinball.merge(other.pinball);
        self.undershot.resize(self.undershot.len().max(other.undershot.len()), Mean::default());
        self.persistence_error.merge(other.persistence_error);
        self.undershot.iter_mut().zip(&other.undershot).for_each(|(sum, other)| sum.merge(*other));
    }

    fn add(&mut self, claim: &Claim, delivered: f32, forecast_spec: &ForecastSpec) {
        const TIE: f32 = 0.005;
        let Claim { energy, capacity, persistence, .. } = claim;
        self.forecast.add(energy.mean);
        self.delivered.add(delivered);
        self.capacity.add(*capacity);
        self.absolute_error.add((energy.mean - delivered).abs());
        self.persistence_error.add((persistence - delivered).abs());
        self.undershot.resize(forecast_spec.quantiles.len(), Mean::default());
        let mut loss = Mean::default();
        for ((said, quantile), undershot) in
            energy.quantiles.iter().zip(&forecast_spec.quantiles).zip(&mut self.undershot)
        {
            loss.add((quantile.level * (delivered - said)).max((quantile.level - 1.0) * (delivered - said)));
            if (TIE..1.0 - TIE).contains(&(said / capacity)) {
                undershot.add(f32::from(delivered < *said));
            }
        }
        loss.value().into_iter().for_each(|loss| self.pinball.add(loss));
    }
}

#[derive(Debug)]
struct Claim {
    lead: usize,
    slot: Slot,
    energy: PeriodEnergy,
    capacity: f32,
    persistence: f32,
}

#[derive(Debug, Default)]
pub(crate) struct EnergyScorer {
    pending: Vec<Claim>,
    /// Enough of the latest steps' output, in MW, for the longest period.
    outputs: VecDeque<(Slot, f32)>,
}

impl EnergyScorer {
    /// A period in which a turbine was silent has no outcome, and is not scored.
    pub(crate) fn observe(
        &mut self,
        forecast: &EnergyForecast,
        forecast_spec: &ForecastSpec,
        scores: &mut ScoresByLead,
    ) {
        let (slot, hours) = (forecast.slot, forecast.period.hours());
        self.outputs.extend(forecast.output_mw.map(|mw| (slot, mw)));
        self.outputs.retain(|(then, _)| slot - *then < STEPS_PER_HOUR);
        let output_at =
            |slot| self.outputs.iter().find(|(then, _)| *then == slot).map_or(f32::NAN, |(_, mw)| *mw);
        for claim in
            self.pending.extract_if(.., |claim| claim.slot + claim.energy.window.last_lead() as i32 <= slot)
        {
            let delivered = hours * claim.energy.window.mean(|lead| output_at(claim.slot + lead as i32));
            if delivered.is_finite() {
                scores[claim.lead].add(&claim, delivered, forecast_spec);
            }
        }
        let Some(&(_, last_mw)) = self.outputs.back() else { return };
        for (lead, minutes) in ENERGY_LEAD_MINUTES.into_iter().enumerate() {
            let is_due = |energy: &&PeriodEnergy| {
                (minutes..minutes + STEP_MINUTES as usize).contains(&energy.window.minutes_ahead())
            };
            self.pending.extend(forecast.periods.iter().find(is_due).map(|energy| Claim {
                lead,
                slot,
                energy: energy.clone(),
                capacity: hours * forecast.capacity_mw,
                persistence: hours * last_mw,
            }));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::DeliveryPeriod;

    #[test]
    fn each_period_is_scored_once_a_lead_against_what_was_delivered() {
        let (forecast_spec, period) = (ForecastSpec::new(12, &[0.5]), DeliveryPeriod::QuarterHour);
        let (mut scorer, mut scores) = (EnergyScorer::default(), ScoresByLead::default());
        // Two hours follow the first step, at 4 MW, with one step in which a turbine is silent.
        for step in 0..=12 {
            let slot = Slot::at("2015-03-01T11:50:00Z") + step;
            let energy = |window| PeriodEnergy { window, mean: 1.5, quantiles: vec![1.25] };
            let forecast = EnergyForecast {
                slot,
                period,
                expected: 1,
                reporting: 1,
                stopped: 0,
                flags: Vec::new(),
                capacity_mw: 8.0,
                output_mw: (step != 2).then_some(4.0),
                periods: period.windows(slot, forecast_spec.leads).map(energy).collect(),
            };
            scorer.observe(&forecast, &forecast_spec, &mut scores);
        }
        assert_eq!(scores.each_ref().map(|scores| scores.delivered.count), [6, 4, 0, 0]);
        let EnergyScores { delivered, absolute_error, pinball, undershot, persistence_error, .. } =
            &scores[0];
        let found = [delivered, absolute_error, pinball, &undershot[0], persistence_error]
            .map(|mean| mean.value().unwrap());
        assert_eq!(found, [1.0, 0.5, 0.125, 1.0, 0.0]);
    }
}
