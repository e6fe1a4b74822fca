//! A small network: one hidden layer of rectified units, beside a direct path from inputs to outputs.
//! Its first input is the constant 1.

mod spread;
mod trainer;

use serde::{Deserialize, Serialize};
use wide::f32x4;

use super::leads::greater;

pub(super) use spread::{FITTED_LEVELS, Spread, pinball_slope};
pub(super) use trainer::{BATCH, Pace, Trainer, Weights, add_noise};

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
        let mut inputs = *features;
        for ((input, mean), factor) in
            inputs.iter_mut().zip(&self.mean[..INPUTS]).zip(&self.inverse_deviation[..INPUTS])
        {
            *input = ((*input - mean) * factor).clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS);
        }
        inputs
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Network {
    scaling: Scaling,
    /// By member, then by feature, then by hidden unit.
    to_hidden: Vec<f32>,
    /// By feature and then by each member's hidden units, each followed by output.
    to_outputs: Vec<f32>,
}

impl Network {
    /// `HIDDEN` is the size of one member. Fixed sizes let the sums stay in registers.
    pub(super) fn outputs<const INPUTS: usize, const HIDDEN: usize, const OUTPUTS: usize>(
        &self,
        features: &[f32; INPUTS],
    ) -> [f32; OUTPUTS] {
        let inputs = self.scaling.apply(features);
        let (direct, from_hidden) = self.to_outputs.as_chunks::<OUTPUTS>().0.split_at(INPUTS);
        let mut outputs = add_rows([0.0; OUTPUTS], inputs.iter().copied().zip(direct));
        let members = self.to_hidden.as_chunks::<HIDDEN>().0.chunks_exact(INPUTS);
        for (to_hidden, from_hidden) in members.zip(from_hidden.chunks_exact(HIDDEN)) {
            let hidden = add_rows([0.0; HIDDEN], inputs.iter().copied().zip(to_hidden));
            outputs = add_rows(outputs, hidden.iter().map(|sum| greater(*sum, 0.0)).zip(from_hidden));
        }
        outputs
    }

    /// One network whose outputs are the mean of those of `members`, which share a scaling.
    pub(super) fn mean_of(members: &[&Self]) -> Option<Self> {
        let (first, share) = (members.first()?, 1.0 / members.len() as f32);
        let inputs = first.scaling.mean.len();
        let direct = inputs * first.to_outputs.len() / (inputs + first.to_hidden.len() / inputs);
        let from_hidden =
            members.iter().flat_map(|member| &member.to_outputs[direct..]).map(|weight| weight * share);
        Some(Self {
            scaling: first.scaling.clone(),
            to_hidden: members.iter().flat_map(|member| &member.to_hidden).copied().collect(),
            to_outputs: (0..direct)
                .map(|n| members.iter().map(|member| member.to_outputs[n]).sum::<f32>() * share)
                .chain(from_hidden)
                .collect(),
        })
    }
}

/// Adds each row of weights, times its factor.
#[inline(always)]
fn add_rows<'a, const N: usize>(
    mut sums: [f32; N],
    rows: impl Iterator<Item = (f32, &'a [f32; N])>,
) -> [f32; N] {
    const { assert!(N.is_multiple_of(4)) };
    for (factor, weights) in rows {
        for (sums, weights) in sums.as_chunks_mut().0.iter_mut().zip(weights.as_chunks::<4>().0) {
            *sums = (f32x4::from_array(*sums) + factor * f32x4::from_array(*weights)).to_array();
        }
    }
    sums
}
