//! A small network: one hidden layer of rectified units, beside a direct path from inputs to outputs.
//! Its first input is the constant 1.

mod spread;
mod trainer;

use serde::{Deserialize, Serialize};

pub(super) use spread::{FITTED_LEVELS, Spread, pinball_slopes};
pub(super) use trainer::{BATCH, Pace, Trainer, Weights, noise};

/// Inputs are cut off this many standard deviations from their mean, so that wind unlike any in
/// the history cannot drive the outputs far.
const MAX_DEVIATIONS: f32 = 5.0;

/// Brings each feature to a mean of 0 and a deviation of 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Scaling {
    mean: Vec<f32>,
    inverse_deviation: Vec<f32>,
}

impl Scaling {
    pub(super) fn of<'a, const INPUTS: usize>(
        rows: impl ExactSizeIterator<Item = &'a [f32; INPUTS]>,
    ) -> Self {
        // A feature that hardly varied, such as nearness to a storm, must not be blown up.
        const MIN_DEVIATION: f64 = 0.1;
        let (count, mut sums) = (rows.len().max(1) as f64, [(0.0, 0.0); INPUTS]);
        for row in rows {
            for ((sum, squares), x) in sums.iter_mut().zip(row.map(f64::from)) {
                (*sum, *squares) = (*sum + x, *squares + x * x);
            }
        }
        let deviation =
            |(sum, squares): (f64, f64)| (squares / count - (sum / count).powi(2)).max(0.0).sqrt();
        let mut scaling = Self {
            mean: sums.map(|(sum, _)| (sum / count) as f32).into(),
            inverse_deviation: sums.map(|sums| deviation(sums).max(MIN_DEVIATION).recip() as f32).into(),
        };
        (scaling.mean[0], scaling.inverse_deviation[0]) = (0.0, 1.0);
        scaling
    }

    pub(super) fn apply<const INPUTS: usize>(&self, features: &[f32; INPUTS]) -> [f32; INPUTS] {
        std::array::from_fn(|n| {
            ((features[n] - self.mean[n]) * self.inverse_deviation[n]).clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
        })
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Network {
    scaling: Scaling,
    /// By feature, then by hidden unit.
    to_hidden: Vec<f32>,
    /// By feature and then by hidden unit, each followed by output.
    to_outputs: Vec<f32>,
}

impl Network {
    pub(super) fn outputs<const INPUTS: usize, const OUTPUTS: usize>(
        &self,
        features: &[f32; INPUTS],
    ) -> [f32; OUTPUTS] {
        let inputs = self.scaling.apply(features);
        let mut hidden = vec![0.0; self.hidden_units()];
        for (input, weights) in inputs.iter().zip(self.to_hidden.chunks_exact(hidden.len().max(1))) {
            hidden.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += input * weight);
        }
        let mut outputs = [0.0; OUTPUTS];
        let activations = inputs.into_iter().chain(hidden.iter().map(|sum| sum.max(0.0)));
        for (activation, weights) in activations.zip(self.to_outputs.as_chunks::<OUTPUTS>().0) {
            outputs.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += activation * weight);
        }
        outputs
    }

    /// One network whose outputs are the mean of those of `members`, which share a scaling.
    pub(super) fn mean_of(members: &[&Self]) -> Option<Self> {
        let (first, share) = (members.first()?, 1.0 / members.len() as f32);
        let direct = first.inputs() * first.to_outputs.len() / (first.inputs() + first.hidden_units());
        let hidden_of_feature = |n: usize| {
            members.iter().flat_map(move |member| {
                &member.to_hidden[n * member.hidden_units()..][..member.hidden_units()]
            })
        };
        let from_hidden =
            members.iter().flat_map(|member| &member.to_outputs[direct..]).map(|weight| weight * share);
        Some(Self {
            scaling: first.scaling.clone(),
            to_hidden: (0..first.inputs()).flat_map(hidden_of_feature).copied().collect(),
            to_outputs: (0..direct)
                .map(|n| members.iter().map(|member| member.to_outputs[n]).sum::<f32>() * share)
                .chain(from_hidden)
                .collect(),
        })
    }

    fn inputs(&self) -> usize {
        self.scaling.mean.len()
    }

    fn hidden_units(&self) -> usize {
        self.to_hidden.len() / self.inputs()
    }
}
