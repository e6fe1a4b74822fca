//! Trains one network with AdamW: log loss for the probabilities, pinball loss for the speeds.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::cases::Case;
use super::network::{Network, Scaling};
use super::{Anchors, FITTED_LEVELS, OUTPUTS, OUTPUTS_PER_KNOT, PROBABILITIES, sigmoid};
use super::{anchors, features};
use crate::wind::STEPS_PER_DAY;

const HIDDEN_UNITS: usize = 40;
const BATCH: usize = 128;
const TOP_RATE: f32 = 0.01;
const WARM_UP_STEPS: f32 = 30.0;
/// For one year of records. A longer history gets more steps, and needs less decay.
const STEPS: f32 = 1200.0;
const DECAY: f32 = 0.3;
/// Noise on the inputs, in standard deviations, keeps the network from learning single weather events.
const NOISE: f32 = 0.3;
const NOISE_ON_SLOW_FEATURES: f32 = 1.0;
/// The pinball loss is rounded off within this distance of its kink.
const PINBALL_SMOOTHING: f32 = 0.125;

/// A matrix of weights, with Adam's running moments.
struct Weights {
    values: DMatrix<f32>,
    mean: DMatrix<f32>,
    square: DMatrix<f32>,
}

impl Weights {
    fn new(values: DMatrix<f32>) -> Self {
        let zeros = DMatrix::zeros(values.nrows(), values.ncols());
        Self { values, mean: zeros.clone(), square: zeros }
    }

    /// The first column holds the biases, which do not decay.
    fn descend(&mut self, gradient: &DMatrix<f32>, step: usize, rate: f32, decay: f32) {
        let (unbias, biases) = ((1.0 - 0.99_f32.powi(step as i32 + 1)).recip(), self.values.nrows());
        self.values.as_mut_slice()[biases..].iter_mut().for_each(|value| *value *= 1.0 - rate * decay);
        let moments = self.mean.as_mut_slice().iter_mut().zip(self.square.as_mut_slice());
        for ((value, (mean, square)), gradient) in
            self.values.as_mut_slice().iter_mut().zip(moments).zip(gradient.as_slice())
        {
            *mean += 0.1 * (gradient - *mean);
            // The floor keeps idle weights' moments out of the slow subnormal range.
            *square += 0.01 * (gradient * gradient + 1e-12 - *square);
            *mean = if mean.abs() < 1e-20 { 0.0 } else { *mean };
            *value -= rate * *mean / (*square * unbias).sqrt();
        }
    }
}

pub(super) fn train(cases: &[(&Case, Anchors)], records: usize, scaling: &Scaling, seed: u64) -> Network {
    let years = records as f32 / (365 * STEPS_PER_DAY) as f32;
    let (steps, decay) = ((STEPS * years.clamp(0.25, 4.0).sqrt()) as usize, DECAY / years.powf(1.3));
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let spread = 1.2 / (features::COUNT as f32).sqrt();
    let mut to_hidden = Weights::new(DMatrix::from_fn(HIDDEN_UNITS, features::COUNT, |_, _| {
        random.random_range(-spread..spread)
    }));
    let mut to_outputs =
        Weights::new(DMatrix::from_fn(OUTPUTS, features::COUNT + HIDDEN_UNITS, first_output_weight));
    let mut anchor_weights = Weights::new(DMatrix::from_fn(anchors::WEIGHTS, 1, |n, _| {
        anchors::FIRST_WEIGHTS[n % anchors::FIRST_WEIGHTS.len()]
    }));

    let mut activations = DMatrix::zeros(features::COUNT + HIDDEN_UNITS, BATCH);
    for step in 0..steps {
        let batch: [_; BATCH] = std::array::from_fn(|_| &cases[random.random_range(0..cases.len())]);
        let scaled = batch.map(|(case, _)| with_noise(scaling.apply(&case.features), &mut random));
        let inputs = DMatrix::from_column_slice(features::COUNT, BATCH, scaled.as_flattened());
        let hidden = (&to_hidden.values * &inputs).map(|sum| sum.max(0.0));
        activations.rows_mut(0, features::COUNT).copy_from(&inputs);
        activations.rows_mut(features::COUNT, HIDDEN_UNITS).copy_from(&hidden);

        let mut errors = &to_outputs.values * &activations;
        let mut anchor_gradient = DMatrix::zeros(anchor_weights.values.nrows(), 1);
        for (outputs, (case, anchors)) in errors.as_mut_slice().chunks_exact_mut(OUTPUTS).zip(batch) {
            let terms = anchors.add_to(outputs, anchor_weights.values.as_slice());
            turn_into_gradient(outputs, case);
            anchors.pass_back(outputs, &terms, anchor_gradient.as_mut_slice());
        }
        let mut hidden_errors =
            to_outputs.values.columns(features::COUNT, HIDDEN_UNITS).transpose() * &errors;
        hidden_errors.zip_apply(&hidden, |error, active| *error = if active > 0.0 { *error } else { 0.0 });

        let rate =
            TOP_RATE * ((step + 1) as f32 / WARM_UP_STEPS).min(1.0) * (1.0 - step as f32 / steps as f32);
        to_hidden.descend(&(hidden_errors * inputs.transpose()), step, rate, decay);
        to_outputs.descend(&(errors * activations.transpose()), step, rate, decay);
        anchor_weights.descend(&anchor_gradient, step, rate, 0.0);
    }
    Network {
        scaling: scaling.clone(),
        to_hidden: to_hidden.values.as_slice().to_vec(),
        to_outputs: to_outputs.values.as_slice().to_vec(),
        anchor_weights: anchor_weights.values.as_slice().to_vec(),
    }
}

fn with_noise(mut inputs: features::Features, random: &mut Pcg64Mcg) -> features::Features {
    let mut bytes = [0_u8; features::COUNT];
    random.fill(&mut bytes);
    // Even, with a standard deviation of 1.
    let noise = bytes.map(|byte| (f32::from(byte) - 127.5) / 73.9);
    inputs
        .iter_mut()
        .zip(noise)
        .skip(features::FIRST_OF_PAST)
        .for_each(|(input, noise)| *input += NOISE * noise);
    features::SLOW.into_iter().for_each(|n| inputs[n] += (NOISE_ON_SLOW_FEATURES - NOISE) * noise[n]);
    inputs
}

/// The network starts as its anchors, with the speed's quantiles one typical change apart.
fn first_output_weight(output: usize, input: usize) -> f32 {
    let level = (output % OUTPUTS_PER_KNOT).checked_sub(PROBABILITIES).filter(|_| input == 0);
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
        for (quantile, level) in quantiles.iter_mut().zip(FITTED_LEVELS) {
            *quantile = ((*quantile - change) / (2.0 * PINBALL_SMOOTHING) + 0.5).clamp(0.0, 1.0) - level;
        }
    }
}
