//! The correction's network, together with the weights of its baseline logits.

use serde::{Deserialize, Serialize};

use super::baseline_logits::{BASELINE_WEIGHTS, BaselineLogits};
use super::features::Features;
use super::outputs::OUTPUTS;
use crate::forecast::network::{Network, Shape};

const HIDDEN_UNITS: usize = 40;
pub(super) const SHAPE: Shape =
    Shape { inputs: Features::COUNT, hidden_units: HIDDEN_UNITS, outputs: OUTPUTS };

/// A network whose outputs add to weighted baseline logits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CorrectionNetwork {
    pub(super) network: Network,
    pub(super) baseline_weights: Vec<f32>,
}

impl CorrectionNetwork {
    pub(super) fn outputs(&self, features: Features, baselines: &BaselineLogits) -> [f32; OUTPUTS] {
        let mut outputs = self.network.outputs::<_, HIDDEN_UNITS, OUTPUTS>(&features.to_array());
        baselines.add_to(outputs.as_chunks_mut().0, self.baseline_weights.as_chunks().0);
        outputs
    }

    /// Returns the mean of `members`, or `None` if there is none.
    pub(super) fn ensemble(members: &[Self]) -> Option<Self> {
        let networks: Vec<_> = members.iter().map(|member| &member.network).collect();
        let weight = 1.0 / members.len() as f32;
        let mean = |n: usize| members.iter().map(|member| member.baseline_weights[n]).sum::<f32>() * weight;
        Some(Self {
            network: Network::ensemble(&networks)?,
            baseline_weights: (0..BASELINE_WEIGHTS).map(mean).collect(),
        })
    }
}
