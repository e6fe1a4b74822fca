//! Trains one network: log loss for the probabilities, pinball loss for the speeds.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::cases::Case;
use super::{Anchored, Anchors, OUTPUTS, OUTPUTS_PER_KNOT, PROBABILITIES, sigmoid};
use super::{anchors, features};
use crate::forecast::network::{BATCH, Pace, Scaling, Trainer, Weights, noise, pinball_slopes};
use crate::wind::STEPS_PER_DAY;

const HIDDEN_UNITS: usize = 40;
/// For one year of records. A longer history gets more steps, and needs less decay.
const STEPS: f32 = 1200.0;
const DECAY: f32 = 0.3;
/// In standard deviations.
const NOISE: f32 = 0.3;
const NOISE_ON_SLOW_FEATURES: f32 = 1.0;
const PINBALL_SMOOTHING: f32 = 0.125;

pub(super) fn train(cases: &[(&Case, Anchors)], records: usize, scaling: &Scaling, seed: u64) -> Anchored {
    let years = records as f32 / (365 * STEPS_PER_DAY) as f32;
    let (steps, decay) = ((STEPS * years.clamp(0.25, 4.0).sqrt()) as usize, DECAY / years.powf(1.3));
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut trainer = Trainer::new([features::COUNT, HIDDEN_UNITS, OUTPUTS], first_bias, &mut random);
    let mut anchor_weights = Weights::new(DMatrix::from_fn(anchors::WEIGHTS, 1, |n, _| {
        anchors::FIRST_WEIGHTS[n % anchors::FIRST_WEIGHTS.len()]
    }));
    for step in 0..steps {
        let batch: [_; BATCH] = std::array::from_fn(|_| &cases[random.random_range(0..cases.len())]);
        let inputs = batch.map(|(case, _)| with_noise(scaling.apply(&case.features), &mut random));
        let mut anchor_gradient = DMatrix::zeros(anchors::WEIGHTS, 1);
        trainer.descend(inputs.as_flattened(), Pace::at(step, steps, decay), |row, outputs| {
            let (case, anchors) = batch[row];
            let terms = anchors.add_to(outputs, anchor_weights.values.as_slice());
            turn_into_gradient(outputs, case);
            anchors.pass_back(outputs, &terms, anchor_gradient.as_mut_slice());
        });
        anchor_weights.descend(&anchor_gradient, Pace::at(step, steps, 0.0));
    }
    Anchored {
        network: trainer.finish(scaling.clone()),
        anchor_weights: anchor_weights.values.as_slice().to_vec(),
    }
}

fn with_noise(mut inputs: features::Features, random: &mut Pcg64Mcg) -> features::Features {
    let noise = noise::<{ features::COUNT }>(random);
    inputs
        .iter_mut()
        .zip(noise)
        .skip(features::FIRST_OF_PAST)
        .for_each(|(input, noise)| *input += NOISE * noise);
    features::SLOW.into_iter().for_each(|n| inputs[n] += (NOISE_ON_SLOW_FEATURES - NOISE) * noise[n]);
    inputs
}

/// The network starts as its anchors, with the speed's quantiles one typical change apart.
fn first_bias(output: usize) -> f32 {
    let level = (output % OUTPUTS_PER_KNOT).checked_sub(PROBABILITIES);
    level.map_or(0.0, |level| level as f32 - 1.0)
}

/// Replaces each output by the slope of its loss.
fn turn_into_gradient(outputs: &mut [f32], case: &Case) {
    let (known, unknown) = outputs.split_at_mut(case.known_knots * OUTPUTS_PER_KNOT);
    unknown.fill(0.0);
    for ((outputs, happened), change) in
        known.chunks_exact_mut(OUTPUTS_PER_KNOT).zip(case.happened).zip(case.change)
    {
        let (logits, quantiles) = outputs.split_at_mut(PROBABILITIES);
        logits
            .iter_mut()
            .zip(happened)
            .for_each(|(logit, happened)| *logit = sigmoid(*logit) - f32::from(happened));
        pinball_slopes(quantiles, change, PINBALL_SMOOTHING);
    }
}
