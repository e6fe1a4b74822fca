//! Fits a farm's energy model.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::examples::{Example, StepTable};
use super::features::{Features, Group};
use super::level::{LevelForecast, OUTPUTS_PER_KNOT, SHAPE, typical_change};
use super::model::{EnergyModel, ResidualQuantiles};
use super::periods::DeliveryPeriod;
use crate::forecast::boundary::{CannotFit, Trainer};
use crate::forecast::inputs::FarmHistory;
use crate::forecast::knots::{ByKnot, KNOTS, LONGEST_LEAD};
use crate::forecast::network::{
    BATCH, FITTED_LEVELS, LearningRateSchedule, Network, Scaling, Training, add_noise, pinball_slope,
};
use crate::forecast::outage_model::OutageModel;
use crate::forecast::quantiles::{LEVELS, quantiles_of};
use crate::wind::{STEPS_PER_DAY, STEPS_PER_HOUR};

/// A shorter history is filled up from the general one, which has seen every kind of wind.
const ENOUGH_EXAMPLES: usize = 90 * STEPS_PER_DAY as usize;
const MAX_EXAMPLES: usize = 40_000;
const EXAMPLES_FOR_RESIDUALS: usize = 8_000;

const SCHEDULE: LearningRateSchedule = LearningRateSchedule { steps: 1500 };
const WEIGHT_DECAY: f32 = 0.3;
const PINBALL_SMOOTHING: f32 = 0.05;
/// The weight of half the mean's squared error, beside each quantile's pinball loss.
const MEAN_WEIGHT: f32 = 0.3;

/// Fits the network, the residuals of whole periods and the outage model.
pub(crate) struct EnergyTrainer<'a> {
    /// Another farm's history, which fills up a short one. An empty history gives the general model,
    /// which is fitted to this alone.
    pub general: &'a FarmHistory,
}

impl Trainer for EnergyTrainer<'_> {
    type Model = EnergyModel;

    fn usable_steps(&self, history: &FarmHistory) -> usize {
        StepTable::of(history).steps_with_output()
    }

    fn fit(&self, history: &FarmHistory) -> Result<EnergyModel, CannotFit> {
        let is_general = history.turbines.is_empty();
        let own = StepTable::of(history);
        let lacking = ENOUGH_EXAMPLES.saturating_sub(own.steps_with_output());
        let borrowed = (lacking > 0).then(|| StepTable::of(self.general));

        let mut examples = own.examples(MAX_EXAMPLES);
        if let Some(borrowed) = &borrowed {
            examples.extend(borrowed.examples(if is_general { MAX_EXAMPLES } else { lacking }));
            // A daily cycle belongs to its own site.
            for example in &mut examples {
                example.features = example.features.without_daily_cycle();
            }
        }
        examples.retain(|example| example.level_at(1).is_some());
        if examples.is_empty() {
            return Err(CannotFit::NoOutput);
        }

        let network = train(&examples, borrowed.is_some());
        let with_stops = borrowed.as_ref().filter(|_| is_general).unwrap_or(&own);
        Ok(EnergyModel {
            residual_quantiles: residual_quantiles(&network, &examples),
            network,
            has_daily_cycle: borrowed.is_none(),
            outages: OutageModel::learn(with_stops.stop_ages()),
            trained_on: own.span.clone(),
            records: own.steps_with_output() as u64,
        })
    }
}

/// `is_borrowed` is set if some examples are not of the farm that the network will serve.
fn train(examples: &[Example], is_borrowed: bool) -> Network {
    let targets: Vec<_> = examples.iter().map(changes_of_level).collect();
    let scaling = Scaling::of(examples.iter().map(|example| example.features.to_array()));
    let noise = Features::GROUPS.map(|group| noise_on(group, is_borrowed));

    let mut random = Pcg64Mcg::seed_from_u64(0);
    let mut training = Training::new(SHAPE, WEIGHT_DECAY, initial_bias, &mut random);
    for step in SCHEDULE.iter() {
        let batch: [_; BATCH] = std::array::from_fn(|_| random.random_range(0..examples.len()));
        let mut inputs = batch.map(|drawn| scaling.apply(&examples[drawn].features.to_array()));
        for inputs in &mut inputs {
            add_noise(inputs, &noise, &mut random);
        }

        training.descend(inputs.as_flattened(), step, |n, outputs| {
            into_slopes(outputs, examples[batch[n]].features.level(), &targets[batch[n]]);
        });
    }
    training.network(scaling)
}

/// Returns how the level changed by each knot, in typical changes.
fn changes_of_level(example: &Example) -> ByKnot<Option<f32>> {
    let now = example.features.level();
    std::array::from_fn(|knot| Some((example.level_at(KNOTS[knot])? - now) / typical_change(now, knot)))
}

/// Returns the noise on a feature, in standard deviations.
fn noise_on(group: Group, is_borrowed: bool) -> f32 {
    match group {
        Group::Present => 0.0,
        Group::Site if is_borrowed => 1.0,
        Group::Site | Group::Recent => 0.25,
        Group::Slow => 1.0,
    }
}

/// The network starts as persistence, with the quantiles one typical change apart.
fn initial_bias(output: usize) -> f32 {
    [0.0, -1.0, 0.0, 1.0][output % OUTPUTS_PER_KNOT]
}

/// Replaces each output by the slope of the loss. `now` is the example's level.
fn into_slopes(outputs: &mut [f32], now: f32, changes: &ByKnot<Option<f32>>) {
    for (knot, (outputs, change)) in outputs.chunks_exact_mut(OUTPUTS_PER_KNOT).zip(changes).enumerate() {
        let Some(change) = *change else {
            outputs.fill(0.0);
            continue;
        };
        let weight = weight_of_loss(now, knot);
        outputs[0] = MEAN_WEIGHT * (outputs[0] - change) * weight;
        for (quantile, level) in outputs[1..].iter_mut().zip(FITTED_LEVELS) {
            *quantile = pinball_slope(*quantile, level, change, PINBALL_SMOOTHING) * weight;
        }
    }
}

/// An error counts by its energy, and each lead counts about as much as any other.
fn weight_of_loss(now: f32, knot: usize) -> f32 {
    typical_change(now, knot) / typical_change(0.5, knot)
}

/// The residuals of whole periods show how far the errors of neighbouring steps cancel.
fn residual_quantiles(network: &Network, examples: &[Example]) -> ResidualQuantiles {
    // An hour that starts any later would end past the longest horizon.
    const LAST_START: usize = LONGEST_LEAD + 1 - STEPS_PER_HOUR as usize;

    let mut by_period: [ByKnot<Vec<f32>>; DeliveryPeriod::ALL.len()] = Default::default();
    // An odd stride meets every minute of the hour.
    for example in examples.iter().step_by((examples.len() / EXAMPLES_FOR_RESIDUALS) | 1) {
        let forecast = LevelForecast::new(network, example.features, LONGEST_LEAD);

        for (period, by_knot) in DeliveryPeriod::ALL.into_iter().zip(&mut by_period) {
            for (lead, residuals) in KNOTS.into_iter().zip(by_knot) {
                let window = period.window_from(lead.min(LAST_START));
                let outcome = window.mean(|lead| example.level_at(lead).unwrap_or(f32::NAN));
                let residual = forecast.scale(window).residual_of(outcome);
                if residual.is_finite() {
                    residuals.push(residual);
                }
            }
        }
    }

    // With no outcomes this far ahead, the network's own quantiles stand.
    let unadjusted = LEVELS.map(|level| 2.5 * (level - 0.5));
    by_period.map(|by_knot| by_knot.map(|residuals| quantiles_of(residuals).unwrap_or(unadjusted)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::network::{assert_is_slope, smooth_pinball_loss};

    fn loss(outputs: &[f32], now: f32, changes: &ByKnot<Option<f32>>) -> f64 {
        let mut sum = 0.0;
        for (knot, outputs) in outputs.chunks_exact(OUTPUTS_PER_KNOT).enumerate() {
            let Some(change) = changes[knot] else { continue };
            let mut at_knot = 0.5 * f64::from(MEAN_WEIGHT) * f64::from(outputs[0] - change).powi(2);
            for (quantile, level) in outputs[1..].iter().zip(FITTED_LEVELS) {
                at_knot += smooth_pinball_loss(*quantile, level, change, PINBALL_SMOOTHING);
            }
            sum += f64::from(weight_of_loss(now, knot)) * at_knot;
        }
        sum
    }

    #[test]
    fn each_slope_is_that_of_the_loss() {
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let outputs: Vec<f32> = (0..SHAPE.outputs).map(|_| random.random_range(-1.0..1.0)).collect();
        let changes = std::array::from_fn(|knot| (knot % 5 != 4).then(|| random.random_range(-1.0..1.0)));

        let mut slopes = outputs.clone();
        into_slopes(&mut slopes, 0.1, &changes);
        for (n, slope) in slopes.into_iter().enumerate() {
            assert_is_slope(slope, |nudge| {
                let mut nudged = outputs.clone();
                nudged[n] += nudge;
                loss(&nudged, 0.1, &changes)
            });
        }
    }
}
