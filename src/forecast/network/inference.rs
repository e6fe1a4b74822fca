//! A trained network, and the pass from its inputs to its outputs.

use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::scaling::Scaling;
use super::weights::{RoundedWeights, Weights};
use crate::forecast::min_max::greater;

/// So many examples of a batch go through a network together.
const SIDE_BY_SIDE: usize = 8;

/// The sizes of a network's layers.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub inputs: usize,
    pub hidden_units: usize,
    pub outputs: usize,
}

/// One hidden layer of rectified units, beside a direct path from the inputs to the outputs. The first
/// input is the constant 1, so its weights are the biases.
///
/// An ensemble is one such network, with the hidden units of all its members side by side.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Network<W = Vec<f32>> {
    pub(super) scaling: Scaling,
    /// The weights by ensemble member, then by input, then by hidden unit.
    pub(super) to_hidden: W,
    /// A row of weights, one for each output, for every input and then for every hidden unit.
    pub(super) to_outputs: W,
}

impl<W: Weights> Network<W> {
    /// `HIDDEN` is the size of one ensemble member. Fixed sizes let the sums stay in registers.
    pub(in crate::forecast) fn outputs<const INPUTS: usize, const HIDDEN: usize, const OUTPUTS: usize>(
        &self,
        features: &[f32; INPUTS],
    ) -> [f32; OUTPUTS] {
        let [outputs] = Arch::new().dispatch(Pass::<W, 1, INPUTS, HIDDEN, OUTPUTS> {
            network: self,
            features: std::array::from_ref(features),
        });
        outputs
    }

    /// Gives the same bits as [`Self::outputs`] does for each of a `batch`. Its examples share each read of a
    /// weight, and their sums do not wait for each other.
    pub(in crate::forecast) fn outputs_of_batch<
        const INPUTS: usize,
        const HIDDEN: usize,
        const OUTPUTS: usize,
    >(
        &self,
        batch: &[[f32; INPUTS]],
    ) -> Vec<[f32; OUTPUTS]> {
        let mut all = Vec::with_capacity(batch.len());
        for some in batch.chunks(SIDE_BY_SIDE) {
            let features = &mut [[0.0; INPUTS]; SIDE_BY_SIDE];
            features[..some.len()].copy_from_slice(some);
            let outputs =
                Arch::new().dispatch(Pass::<W, _, INPUTS, HIDDEN, OUTPUTS> { network: self, features });
            all.extend_from_slice(&outputs[..some.len()]);
        }
        all
    }
}

impl Network {
    /// Returns the same network in a quarter of the memory.
    pub(in crate::forecast) fn rounded(self) -> Network<RoundedWeights> {
        Network {
            scaling: self.scaling,
            to_hidden: RoundedWeights::of(&self.to_hidden),
            to_outputs: RoundedWeights::of(&self.to_outputs),
        }
    }

    /// Tells whether it is a single network of this `shape`.
    pub(in crate::forecast) fn has_shape(&self, shape: Shape) -> bool {
        self.scaling.inputs() == shape.inputs
            && self.to_hidden.len() == shape.inputs * shape.hidden_units
            && self.to_outputs.len() == (shape.inputs + shape.hidden_units) * shape.outputs
    }

    /// Returns one network whose outputs are the mean of those of `members`, which share a scaling.
    pub(in crate::forecast) fn ensemble(members: &[&Self]) -> Option<Self> {
        let first = members.first()?;
        let inputs = first.scaling.inputs();
        let hidden_units = first.to_hidden.len() / inputs;
        let direct_weights = inputs * first.to_outputs.len() / (inputs + hidden_units);

        // The direct paths merge into one, and each member keeps its own hidden units.
        let weight = 1.0 / members.len() as f32;
        let mean = |n: usize| members.iter().map(|member| member.to_outputs[n]).sum::<f32>() * weight;
        let mut to_outputs: Vec<_> = (0..direct_weights).map(mean).collect();
        let mut to_hidden = Vec::new();
        for member in members {
            to_hidden.extend(&member.to_hidden);
            to_outputs.extend(member.to_outputs[direct_weights..].iter().map(|value| value * weight));
        }
        Some(Self { scaling: first.scaling.clone(), to_hidden, to_outputs })
    }
}

/// One pass of some examples through a network, with the widest vectors that the processor has.
pub(super) struct Pass<
    'a,
    W,
    const EXAMPLES: usize,
    const INPUTS: usize,
    const HIDDEN: usize,
    const OUTPUTS: usize,
> {
    pub network: &'a Network<W>,
    pub features: &'a [[f32; INPUTS]; EXAMPLES],
}

impl<W: Weights, const EXAMPLES: usize, const INPUTS: usize, const HIDDEN: usize, const OUTPUTS: usize>
    WithSimd for Pass<'_, W, EXAMPLES, INPUTS, HIDDEN, OUTPUTS>
{
    type Output = [[f32; OUTPUTS]; EXAMPLES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Network { scaling, to_hidden, to_outputs } = self.network;
        let mut inputs = *self.features;
        for inputs in &mut inputs {
            *inputs = scaling.apply(inputs);
        }
        let (direct, from_hidden) = to_outputs.values().as_chunks::<OUTPUTS>().0.split_at(INPUTS);
        let members = to_hidden.values().as_chunks::<HIDDEN>().0.as_chunks::<INPUTS>().0;

        let mut outputs = [[0.0; OUTPUTS]; EXAMPLES];
        W::add_rows(simd, &mut outputs, &inputs, &direct.as_chunks().0[0]);
        for (of_member, from_hidden) in members.iter().zip(from_hidden.as_chunks::<HIDDEN>().0) {
            let mut hidden = [[0.0; HIDDEN]; EXAMPLES];
            W::add_rows(simd, &mut hidden, &inputs, of_member);
            for unit in hidden.as_flattened_mut() {
                *unit = greater(*unit * to_hidden.unit(), 0.0);
            }
            W::add_rows(simd, &mut outputs, &hidden, from_hidden);
        }
        for output in outputs.as_flattened_mut() {
            *output *= to_outputs.unit();
        }
        outputs
    }
}
