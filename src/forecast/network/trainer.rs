//! Trains a network with AdamW, on a loss that the caller supplies.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::{Network, Scaling};

pub(in crate::forecast) const BATCH: usize = 128;

#[derive(Clone, Copy)]
pub(in crate::forecast) struct Pace {
    step: usize,
    rate: f32,
    decay: f32,
}

impl Pace {
    pub(in crate::forecast) fn at(step: usize, steps: usize, decay: f32) -> Self {
        const TOP_RATE: f32 = 0.01;
        const WARM_UP_STEPS: f32 = 30.0;
        let rate =
            TOP_RATE * ((step + 1) as f32 / WARM_UP_STEPS).min(1.0) * (1.0 - step as f32 / steps as f32);
        Self { step, rate, decay }
    }
}

/// A matrix of weights, with Adam's running moments.
pub(in crate::forecast) struct Weights {
    pub values: DMatrix<f32>,
    mean: DMatrix<f32>,
    square: DMatrix<f32>,
}

impl Weights {
    pub(in crate::forecast) fn new(values: DMatrix<f32>) -> Self {
        let zeros = DMatrix::zeros(values.nrows(), values.ncols());
        Self { values, mean: zeros.clone(), square: zeros }
    }

    /// The first column holds the biases, which do not decay.
    pub(in crate::forecast) fn descend(&mut self, gradient: &DMatrix<f32>, Pace { step, rate, decay }: Pace) {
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

pub(in crate::forecast) struct Trainer {
    to_hidden: Weights,
    to_outputs: Weights,
    activations: DMatrix<f32>,
}

impl Trainer {
    /// The outputs start at their `first_bias`, whatever the inputs.
    pub(in crate::forecast) fn new(
        [inputs, hidden, outputs]: [usize; 3],
        first_bias: impl Fn(usize) -> f32,
        random: &mut Pcg64Mcg,
    ) -> Self {
        let spread = 1.2 / (inputs as f32).sqrt();
        let first_weight = |output, input| if input == 0 { first_bias(output) } else { 0.0 };
        Self {
            to_hidden: Weights::new(DMatrix::from_fn(hidden, inputs, |_, _| {
                random.random_range(-spread..spread)
            })),
            to_outputs: Weights::new(DMatrix::from_fn(outputs, inputs + hidden, first_weight)),
            activations: DMatrix::zeros(inputs + hidden, BATCH),
        }
    }

    /// One step on a batch of scaled `inputs`. `into_gradient` replaces each row's outputs by the
    /// slopes of their losses.
    pub(in crate::forecast) fn descend(
        &mut self,
        inputs: &[f32],
        pace: Pace,
        mut into_gradient: impl FnMut(usize, &mut [f32]),
    ) {
        let Self { to_hidden, to_outputs, activations } = self;
        let (hidden_units, features) = to_hidden.values.shape();
        let inputs = DMatrix::from_column_slice(features, BATCH, inputs);
        let hidden = (&to_hidden.values * &inputs).map(|sum| sum.max(0.0));
        activations.rows_mut(0, features).copy_from(&inputs);
        activations.rows_mut(features, hidden_units).copy_from(&hidden);

        let mut errors = &to_outputs.values * &*activations;
        let rows = errors.as_mut_slice().chunks_exact_mut(to_outputs.values.nrows());
        rows.enumerate().for_each(|(row, outputs)| into_gradient(row, outputs));
        let mut hidden_errors = to_outputs.values.columns(features, hidden_units).transpose() * &errors;
        hidden_errors.zip_apply(&hidden, |error, active| *error = if active > 0.0 { *error } else { 0.0 });
        to_hidden.descend(&(hidden_errors * inputs.transpose()), pace);
        to_outputs.descend(&(errors * activations.transpose()), pace);
    }

    pub(in crate::forecast) fn finish(self, scaling: Scaling) -> Network {
        let [to_hidden, to_outputs] =
            [self.to_hidden, self.to_outputs].map(|weights| weights.values.as_slice().to_vec());
        Network { scaling, to_hidden, to_outputs }
    }
}

/// Even, with a standard deviation of 1. On the inputs, it keeps a network from learning single
/// weather events.
pub(in crate::forecast) fn noise<const COUNT: usize>(random: &mut Pcg64Mcg) -> [f32; COUNT] {
    let mut bytes = [0_u8; COUNT];
    random.fill(&mut bytes);
    bytes.map(|byte| (f32::from(byte) - 127.5) / 73.9)
}
