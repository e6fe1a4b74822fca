//! Trains one network: log loss for the probabilities, pinball loss for the speeds.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use wide::f32x8;

use super::cases::Case;
use super::{Anchored, Anchors, CORRECTED_KNOTS, HIDDEN_UNITS, OUTPUTS, Outputs, PROBABILITIES, sigmoid};
use super::{anchors, features};
use crate::forecast::network::{
    BATCH, FITTED_LEVELS, Pace, Scaling, Trainer, Weights, add_noise, pinball_slope,
};
use crate::wind::STEPS_PER_DAY;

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
        anchors::FIRST_WEIGHTS[n / CORRECTED_KNOTS % anchors::FIRST_WEIGHTS.len()]
    }));
    let noise = std::array::from_fn(|n| match n {
        ..features::FIRST_OF_PAST => 0.0,
        _ if features::SLOW.contains(&n) => NOISE_ON_SLOW_FEATURES,
        _ => NOISE,
    });
    let (mut batch, mut inputs) = (Vec::new(), [[0.0; features::COUNT]; BATCH]);
    for step in 0..steps {
        // Copied in a loop of their own, the cases come from memory side by side.
        let drawn: [_; BATCH] = std::array::from_fn(|_| &cases[random.random_range(0..cases.len())]);
        batch.clear();
        batch.extend(drawn.iter().map(|(case, anchors)| (**case, *anchors)));
        for (inputs, (case, _)) in inputs.iter_mut().zip(&batch) {
            *inputs = scaling.apply(&case.features);
            add_noise(inputs, &noise, &mut random);
        }
        let mut anchor_gradient = DMatrix::zeros(anchors::WEIGHTS, 1);
        trainer.descend(inputs.as_flattened(), Pace::at(step, steps, decay), |row, outputs| {
            let ((case, anchors), outputs) = (&batch[row], outputs.as_chunks_mut().0);
            let terms = anchors.add_to(outputs, anchor_weights.values.as_slice().as_chunks().0);
            turn_into_gradient(outputs, case);
            anchors.pass_back(outputs, &terms, anchor_gradient.as_mut_slice().as_chunks_mut().0);
        });
        anchor_weights.descend(&anchor_gradient, Pace::at(step, steps, 0.0));
    }
    Anchored {
        network: trainer.finish(scaling.clone()),
        anchor_weights: anchor_weights.values.as_slice().to_vec(),
    }
}

/// The network starts as its anchors, with the speed's quantiles one typical change apart.
fn first_bias(output: usize) -> f32 {
    let level = (output / CORRECTED_KNOTS).checked_sub(PROBABILITIES);
    level.map_or(0.0, |level| level as f32 - 1.0)
}

/// Replaces each output by the slope of its loss.
fn turn_into_gradient(outputs: &mut Outputs, case: &Case) {
    let (logits, quantiles) = outputs.split_at_mut(PROBABILITIES);
    for (logits, happened) in logits.iter_mut().zip(&case.happened) {
        *logits = (sigmoid(*logits) - f32x8::from(happened.map(f32::from))).to_array();
    }
    for (quantiles, level) in quantiles.iter_mut().zip(FITTED_LEVELS) {
        for (quantile, change) in quantiles.iter_mut().zip(&case.change) {
            *quantile = pinball_slope(*quantile, level, *change, PINBALL_SMOOTHING);
        }
    }
    if case.known_knots < CORRECTED_KNOTS {
        outputs.iter_mut().for_each(|by_knot| by_knot[case.known_knots..].fill(0.0));
    }
}
