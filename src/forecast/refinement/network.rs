//! One network serves all leads. It is an ensemble, and is held back the more, the shorter its history.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::features::{Features, Group, WIND_FEATURES};
use crate::forecast::network::{BATCH, LearningRateSchedule, Network, Scaling, Shape, Training, add_noise};

const HIDDEN_UNITS: usize = 32;
const OUTPUTS: usize = 8;

/// What a network gives for one lead. The first three are quantiles, and the rest are each model's own.
pub(crate) type Outputs = [f32; OUTPUTS];

/// How much training a network gets.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub members: u64,
    pub steps: usize,
    pub weight_decay: f32,
}

/// Returns the features of the wind, and then a model's `own`.
pub(crate) fn joined<T: Copy, const INPUTS: usize>(wind: &[T; WIND_FEATURES], own: &[T]) -> [T; INPUTS] {
    std::array::from_fn(|n| if n < WIND_FEATURES { wind[n] } else { own[n - WIND_FEATURES] })
}

/// Each example comes with a share. Below 1, its outputs are drawn back toward those of an untrained network.
pub(super) fn outputs<const INPUTS: usize>(
    network: &Network,
    batch: &[[f32; INPUTS]],
    shares: impl Iterator<Item = f32>,
) -> Vec<Outputs> {
    let mut all = network.outputs_of_batch::<INPUTS, HIDDEN_UNITS, OUTPUTS>(batch);
    for (outputs, share) in all.iter_mut().zip(shares) {
        *outputs = std::array::from_fn(|n| share * outputs[n] + (1.0 - share) * initial_bias(n));
    }
    all
}

/// `slopes` is given an example's position and its outputs, and returns the slopes of its loss.
/// There is no network without examples.
pub(super) fn train<const INPUTS: usize>(
    examples: &[[f32; INPUTS]],
    own_groups: &[Group],
    effort: Effort,
    slopes: impl Fn(usize, &Outputs) -> Outputs,
) -> Option<Network> {
    if examples.is_empty() {
        return None;
    }
    let shape = Shape { inputs: INPUTS, hidden_units: HIDDEN_UNITS, outputs: OUTPUTS };
    let scaling = Scaling::of(examples.iter().copied());
    let noise = joined::<_, INPUTS>(&Features::GROUPS, own_groups).map(noise_on);

    let mut members = Vec::new();
    for seed in 0..effort.members {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut training = Training::new(shape, effort.weight_decay, initial_bias, &mut random);
        for step in (LearningRateSchedule { steps: effort.steps }).iter() {
            let batch: [_; BATCH] = std::array::from_fn(|_| random.random_range(0..examples.len()));
            let mut inputs = batch.map(|drawn| examples[drawn]);
            for inputs in &mut inputs {
                *inputs = scaling.apply(inputs);
                add_noise(inputs, &noise, &mut random);
            }
            training.descend(inputs.as_flattened(), step, |n, outputs| {
                for outputs in outputs.as_chunks_mut().0 {
                    *outputs = slopes(batch[n], outputs);
                }
            });
        }
        members.push(training.network(scaling.clone()));
    }
    Network::ensemble(&members.iter().collect::<Vec<_>>())
}

/// Returns the noise on a feature, in standard deviations.
fn noise_on(group: Group) -> f32 {
    match group {
        Group::Exact => 0.0,
        Group::Hourly => 0.12,
        Group::Event => 0.3,
        Group::Slow => 0.7,
    }
}

/// The network starts as the first guess, with the quantiles one typical change apart.
fn initial_bias(output: usize) -> f32 {
    [-1.0, 0.0, 1.0].get(output).copied().unwrap_or(0.0)
}
