//! Trains one network, with log loss for the probabilities and pinball loss for the speeds.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use wide::f32x8;

use super::baseline_logits::{BASELINE_WEIGHTS, BaselineLogits, initial_weight};
use super::examples::{Example, Targets};
use super::features::{Features, Group};
use super::network::{CorrectionNetwork, SHAPE};
use super::outputs::{ByKnot, CORRECTED_KNOTS, OutputRows, PROBABILITIES, sigmoid};
use crate::forecast::network::{
    AdamW, BATCH, FITTED_LEVELS, LearningRateSchedule, Scaling, Training, add_noise, pinball_slope,
};
use crate::wind::STEPS_PER_DAY;

/// These two are for one year of records. A longer history gets more steps, and needs less decay.
const STEPS: f32 = 1200.0;
const WEIGHT_DECAY: f32 = 0.3;
const PINBALL_SMOOTHING: f32 = 0.125;

/// Trains on `examples`, which are drawn from a history of `records` and must not be empty.
pub(super) fn train(
    examples: &[(&Example, BaselineLogits)],
    records: usize,
    scaling: &Scaling,
    seed: u64,
) -> CorrectionNetwork {
    let years = records as f32 / (365 * STEPS_PER_DAY) as f32;
    let schedule = LearningRateSchedule { steps: (STEPS * years.clamp(0.25, 4.0).sqrt()) as usize };
    let noise = Features::GROUPS.map(noise_on);

    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut training = Training::new(SHAPE, WEIGHT_DECAY / years.powf(1.3), initial_bias, &mut random);
    let mut of_baselines = AdamW::new(DMatrix::from_fn(BASELINE_WEIGHTS, 1, |n, _| initial_weight(n)), 0.0);

    let mut batch = Vec::with_capacity(BATCH);
    let mut inputs = [[0.0; Features::COUNT]; BATCH];
    for step in schedule.iter() {
        // The examples are copied in a loop of their own, so that they come from memory side by side.
        let drawn: [_; BATCH] = std::array::from_fn(|_| &examples[random.random_range(0..examples.len())]);
        batch.clear();
        batch.extend(drawn.iter().map(|(example, baselines)| (**example, *baselines)));

        for (inputs, (example, _)) in inputs.iter_mut().zip(&batch) {
            *inputs = scaling.apply(&example.features.to_array());
            add_noise(inputs, &noise, &mut random);
        }

        let mut baseline_gradient = DMatrix::zeros(BASELINE_WEIGHTS, 1);
        let weights = of_baselines.weights.as_slice().as_chunks().0;
        let weight_slopes = baseline_gradient.as_mut_slice().as_chunks_mut().0;
        training.descend(inputs.as_flattened(), step, |n, outputs| {
            let (example, baselines) = &batch[n];
            into_slopes(outputs.as_chunks_mut().0, &example.targets, baselines, weights, weight_slopes);
        });
        of_baselines.descend(&baseline_gradient, step);
    }

    CorrectionNetwork {
        network: training.network(scaling.clone()),
        baseline_weights: of_baselines.weights.as_slice().to_vec(),
    }
}

/// Returns the noise on a feature, in standard deviations.
fn noise_on(group: Group) -> f32 {
    match group {
        Group::Present => 0.0,
        Group::Recent => 0.3,
        Group::Slow => 1.0,
    }
}

/// The network starts as its baselines, with the speed's quantiles one typical change apart.
fn initial_bias(output: usize) -> f32 {
    let level = (output / CORRECTED_KNOTS).checked_sub(PROBABILITIES);
    level.map_or(0.0, |level| level as f32 - 1.0)
}

/// Replaces each raw output by the slope of the loss, and adds to the slopes of the baselines' `weights`.
fn into_slopes(
    outputs: &mut OutputRows,
    targets: &Targets,
    baselines: &BaselineLogits,
    weights: &[ByKnot<f32>],
    weight_slopes: &mut [ByKnot<f32>],
) {
    let terms = baselines.add_to(outputs, weights);

    let (logits, quantiles) = outputs.split_at_mut(PROBABILITIES);
    for (logits, events) in logits.iter_mut().zip(&targets.events) {
        *logits = (sigmoid(*logits) - f32x8::from(events.map(f32::from))).to_array();
    }
    for (quantiles, level) in quantiles.iter_mut().zip(FITTED_LEVELS) {
        for (quantile, change) in quantiles.iter_mut().zip(&targets.speed_changes) {
            *quantile = pinball_slope(*quantile, level, *change, PINBALL_SMOOTHING);
        }
    }
    if targets.known_knots < CORRECTED_KNOTS {
        for by_knot in outputs.iter_mut() {
            by_knot[targets.known_knots..].fill(0.0);
        }
    }

    baselines.backpropagate(outputs, &terms, weight_slopes);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::network::{assert_is_slope, smooth_pinball_loss};
    use crate::wind::{Limits, Speed};

    fn log_loss(raw: &[f32], weights: &[f32], targets: &Targets, baselines: &BaselineLogits) -> f64 {
        let mut outputs = raw.as_chunks().0.to_vec();
        baselines.add_to(&mut outputs, weights.as_chunks().0);

        let mut loss = 0.0;
        for (logits, events) in outputs.iter().zip(&targets.events) {
            for (logit, came_true) in logits.iter().zip(events).take(targets.known_knots) {
                let against = if *came_true { -logit } else { *logit };
                loss += f64::from(against).exp().ln_1p();
            }
        }
        loss
    }

    fn nudged(values: &[f32], position: usize, nudge: f32) -> Vec<f32> {
        let mut values = values.to_vec();
        values[position] += nudge;
        values
    }

    #[test]
    fn each_slope_is_that_of_its_loss_from_up_and_from_down() {
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let limits = Limits::new(3.0, 22.0, 25.0).unwrap();

        for (mps, is_up) in [(3.4, true), (2.7, false), (24.0, true), (23.0, false)] {
            let chain = [[0.6; CORRECTED_KNOTS], [0.4; CORRECTED_KNOTS]];
            let baselines = BaselineLogits::new(&chain, Speed::clamped(mps), is_up, limits);
            let targets = Targets {
                known_knots: CORRECTED_KNOTS - 2,
                events: random.random(),
                speed_changes: std::array::from_fn(|_| random.random_range(-1.5..1.5)),
            };
            let mut jitter = || random.random_range(-0.3..0.3);
            let raw: Vec<_> = (0..SHAPE.outputs).map(|n| initial_bias(n) + jitter()).collect();
            let weights: Vec<_> = (0..BASELINE_WEIGHTS).map(|n| initial_weight(n) + jitter()).collect();

            let mut slopes = raw.as_chunks().0.to_vec();
            let mut weight_slopes = [[0.0; CORRECTED_KNOTS]; BASELINE_WEIGHTS / CORRECTED_KNOTS];
            into_slopes(&mut slopes, &targets, &baselines, weights.as_chunks().0, &mut weight_slopes);

            for (n, slope) in slopes[..PROBABILITIES].as_flattened().iter().enumerate() {
                assert_is_slope(*slope, |by| log_loss(&nudged(&raw, n, by), &weights, &targets, &baselines));
            }
            for (n, slope) in weight_slopes.as_flattened().iter().enumerate() {
                assert_is_slope(*slope, |by| log_loss(&raw, &nudged(&weights, n, by), &targets, &baselines));
            }
            for (row, level) in (PROBABILITIES..).zip(FITTED_LEVELS) {
                for (knot, change) in targets.speed_changes.into_iter().enumerate() {
                    let quantile = raw[row * CORRECTED_KNOTS + knot];
                    let loss = |by| smooth_pinball_loss(quantile + by, level, change, PINBALL_SMOOTHING);
                    assert_is_slope(slopes[row][knot], |by| f64::from(knot < targets.known_knots) * loss(by));
                }
            }
        }
    }
}
