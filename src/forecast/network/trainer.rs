//! Trains a network with AdamW, on a loss that the caller supplies.

use nalgebra::{DMatrix, DMatrixView, Dyn};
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
        let hidden = &to_hidden.values * DMatrixView::from_slice(inputs, features, BATCH);
        let sources = inputs.chunks_exact(features).zip(hidden.as_slice().chunks_exact(hidden_units));
        for (column, (inputs, sums)) in
            activations.as_mut_slice().chunks_exact_mut(features + hidden_units).zip(sources)
        {
            column[..features].copy_from_slice(inputs);
            column[features..].iter_mut().zip(sums).for_each(|(active, sum)| *active = sum.max(0.0));
        }

        let (mut errors, outputs) = (&to_outputs.values * &*activations, to_outputs.values.nrows());
        let rows = errors.as_mut_slice().chunks_exact_mut(outputs);
        rows.enumerate().for_each(|(row, outputs)| into_gradient(row, outputs));
        let mut hidden_errors =
            transposed(&to_outputs.values.as_slice()[features * outputs..], outputs) * &errors;
        for (error, sum) in hidden_errors.as_mut_slice().iter_mut().zip(hidden.as_slice()) {
            *error = if *sum > 0.0 { *error } else { 0.0 };
        }
        to_hidden.descend(&(hidden_errors * transposed(inputs, features)), pace);
        to_outputs.descend(&(errors * transposed(activations.as_slice(), features + hidden_units)), pace);
    }

    pub(in crate::forecast) fn finish(self, scaling: Scaling) -> Network {
        let [to_hidden, to_outputs] =
            [self.to_hidden, self.to_outputs].map(|weights| weights.values.as_slice().to_vec());
        Network { scaling, to_hidden, to_outputs }
    }
}

/// Of a matrix with `rows` rows, without a copy.
fn transposed(by_column: &[f32], rows: usize) -> DMatrixView<'_, f32, Dyn, Dyn> {
    DMatrixView::from_slice_with_strides(by_column, by_column.len() / rows, rows, rows, 1)
}

/// Even noise with these standard `deviations`. It keeps a network from learning single weather events.
pub(in crate::forecast) fn add_noise<const COUNT: usize>(
    inputs: &mut [f32; COUNT],
    deviations: &[f32; COUNT],
    random: &mut Pcg64Mcg,
) {
    let mut bytes = [0_u8; COUNT];
    random.fill(&mut bytes);
    for n in 0..COUNT {
        inputs[n] += deviations[n] * (f32::from(bytes[n]) - 127.5) * (1.0 / 73.9);
    }
}
