//! Trains one network with AdamW: log loss for the probabilities, pinball loss for the speeds.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::cases::Case;
use super::features;
use super::network::{AnchorWeights, Network, Scaling, add_anchors};
use super::{Anchors, CORRECTED_KNOTS, FITTED_LEVELS, OUTPUTS, OUTPUTS_PER_KNOT, PROBABILITIES, sigmoid};

pub(crate) fn tune(name: &str, default: f32) -> f32 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

const BATCH: usize = 128;
const WARM_UP_STEPS: f32 = 30.0;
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
    let hidden_units = tune("H", 32.0) as usize;
    let years = records as f32 / 52_560.0;
    let steps = (tune("STEPS", 1200.0) * years.clamp(0.25, 4.0).sqrt()) as usize;
    let (top_rate, decay) = (tune("LR", 0.01), tune("WD", 0.2) / years.powf(tune("WDP", 1.0)));
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let spread = 1.2 / (features::COUNT as f32).sqrt();
    let mut to_hidden = Weights::new(DMatrix::from_fn(hidden_units, features::COUNT, |_, _| {
        random.random_range(-spread..spread)
    }));
    let mut to_outputs =
        Weights::new(DMatrix::from_fn(OUTPUTS, features::COUNT + hidden_units, first_output_weight));
    let a0 = tune("A0", 0.5);
    let mut anchor_weights =
        Weights::new(DMatrix::from_fn(CORRECTED_KNOTS * PROBABILITIES * 2, 1, |n, _| {
            if n % 2 == 0 { a0 } else { 1.0 - a0 }
        }));
    let (alr, wq) = (tune("ALR", 1.0), tune("WQ", 1.0));

    let mut activations = DMatrix::zeros(features::COUNT + hidden_units, BATCH);
    for step in 0..steps {
        let batch: [_; BATCH] = std::array::from_fn(|_| &cases[random.random_range(0..cases.len())]);
        let scaled = batch.map(|(case, _)| scaling.apply(&case.features));
        let inputs = DMatrix::from_column_slice(features::COUNT, BATCH, scaled.as_flattened());
        let hidden = (&to_hidden.values * &inputs).map(|sum| sum.max(0.0));
        activations.rows_mut(0, features::COUNT).copy_from(&inputs);
        activations.rows_mut(features::COUNT, hidden_units).copy_from(&hidden);

        let mut errors = &to_outputs.values * &activations;
        let mut anchor_gradient = DMatrix::zeros(anchor_weights.values.nrows(), 1);
        let weights = shaped(&anchor_weights.values);
        for (outputs, (case, anchors)) in errors.as_mut_slice().chunks_exact_mut(OUTPUTS).zip(batch) {
            add_anchors(outputs, anchors, &weights);
            turn_into_gradient(outputs, case, wq);
            let of_logits = outputs.chunks_exact(OUTPUTS_PER_KNOT).flat_map(|knot| &knot[..PROBABILITIES]);
            let sums = anchor_gradient.as_mut_slice().chunks_exact_mut(2);
            for ((sums, anchors), error) in sums.zip(anchors.0.as_flattened()).zip(of_logits) {
                sums.iter_mut().zip(anchors).for_each(|(sum, anchor)| *sum += error * anchor);
            }
        }
        let mut hidden_errors =
            to_outputs.values.columns(features::COUNT, hidden_units).transpose() * &errors;
        hidden_errors.zip_apply(&hidden, |error, active| *error = if active > 0.0 { *error } else { 0.0 });

        let rate =
            top_rate * ((step + 1) as f32 / WARM_UP_STEPS).min(1.0) * (1.0 - step as f32 / steps as f32);
        to_hidden.descend(&(hidden_errors * inputs.transpose()), step, rate, decay);
        to_outputs.descend(&(errors * activations.transpose()), step, rate, decay);
        anchor_weights.descend(&anchor_gradient, step, rate * alr, 0.0);
    }
    Network {
        scaling: scaling.clone(),
        to_hidden: to_hidden.values.as_slice().to_vec(),
        to_outputs: to_outputs.values.as_slice().to_vec(),
        anchor_weights: shaped(&anchor_weights.values),
    }
}

/// The network starts as its anchors, with the speed's quantiles one typical change apart.
fn first_output_weight(output: usize, input: usize) -> f32 {
    let level = (output % OUTPUTS_PER_KNOT).checked_sub(PROBABILITIES).filter(|_| input == 0);
    level.map_or(0.0, |level| level as f32 - 1.0)
}

fn shaped(weights: &DMatrix<f32>) -> AnchorWeights {
    std::array::from_fn(|knot| {
        std::array::from_fn(|which| [0, 1].map(|n| weights[(knot * PROBABILITIES + which) * 2 + n]))
    })
}

/// Replaces each output by the slope of its loss.
fn turn_into_gradient(outputs: &mut [f32], case: &Case, wq: f32) {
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
            *quantile =
                wq * (((*quantile - change) / (2.0 * PINBALL_SMOOTHING) + 0.5).clamp(0.0, 1.0) - level);
        }
    }
}
