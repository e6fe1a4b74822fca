//! A fitted correction, and how its outputs are blended with the chain's.

use serde::{Deserialize, Serialize};

use super::baseline_logits::BaselineLogits;
use super::features::Features;
use super::network::CorrectionNetwork;
use super::outputs::{
    AVAILABILITY, ByKnot, CORRECTED_KNOTS, OUTPUTS, PROBABILITIES, Probabilities, TYPICAL_CHANGE, UNCHANGED,
    chain_probabilities, shifts_from_chain, speed_scale,
};
use crate::forecast::inputs::TurbineInputs;
use crate::forecast::part::Part;
use crate::forecast::quantiles::ByLevel;
use crate::forecast::turbine::solved_chain::SolvedChain;
use crate::wind::Speed;

/// A network, which turbines may share, and how far one model trusts it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Correction {
    pub network: Part<CorrectionNetwork>,
    pub blend: Blend,
}

/// What held-out wind showed of a network, at each corrected knot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Blend {
    /// The network's weight in each probability. The chain has the rest.
    pub(super) weights: ByKnot<[f32; PROBABILITIES]>,
    /// Where the network's speeds beat the chain's, the quantiles of their residuals.
    pub(super) residual_quantiles: ByKnot<Option<ByLevel<f32>>>,
}

impl Blend {
    /// Tells whether the network counts anywhere.
    pub(super) fn uses_network(&self) -> bool {
        self.weights.as_flattened().iter().any(|weight| *weight > 0.0)
            || self.residual_quantiles.iter().any(Option::is_some)
    }
}

impl Correction {
    /// Tells whether the speeds at `knot` come from the network rather than from the chain.
    pub(in crate::forecast::turbine) fn gives_speeds_at(&self, knot: usize) -> bool {
        self.blend.residual_quantiles.get(knot).is_some_and(Option::is_some)
    }

    pub(in crate::forecast::turbine) fn apply(
        &self,
        inputs: TurbineInputs,
        chain: &SolvedChain,
    ) -> Corrected<'_> {
        let past = inputs.past;
        let scheme = &chain.scheme;
        let from_chain = chain_probabilities(chain, chain.row_of(past.process()));
        let is_up = scheme.is_up(past.process());

        let baselines = BaselineLogits::new(&from_chain, past.speed(), is_up, scheme.bins.limits());
        let outputs = self.network.outputs(Features::of(past, scheme), &baselines);
        Corrected {
            blend: &self.blend,
            root_speed: past.speed().root(),
            shifts: shifts_from_chain(outputs.as_chunks().0, &from_chain),
            outputs,
        }
    }
}

/// The correction of one forecast.
pub(crate) struct Corrected<'a> {
    blend: &'a Blend,
    root_speed: f32,
    /// How far the network is from the chain.
    shifts: Probabilities,
    outputs: [f32; OUTPUTS],
}

impl Corrected<'_> {
    pub(crate) fn availability_shift(&self, knot: usize) -> f32 {
        self.shift(knot, AVAILABILITY)
    }

    pub(crate) fn unchanged_shift(&self, knot: usize) -> f32 {
        self.shift(knot, UNCHANGED)
    }

    /// Returns the quantiles of the speed, at a knot for which [`Correction::gives_speeds_at`] holds.
    pub(crate) fn speeds(&self, knot: usize) -> ByLevel<Speed> {
        let scale = speed_scale(self.outputs.as_chunks().0, knot);
        let residuals = self.blend.residual_quantiles[knot].unwrap_or_default();

        let mut speeds = [Speed::CALM; _];
        for (speed, residual) in speeds.iter_mut().zip(residuals) {
            *speed = Speed::from_root(self.root_speed + TYPICAL_CHANGE[knot] * scale.value_at(residual));
        }
        speeds
    }

    fn shift(&self, knot: usize, row: usize) -> f32 {
        let Some(weights) = self.blend.weights.get(knot) else {
            // The last shift fades over the next two knots, so that the curve has no step.
            let remaining = 1.0 - (knot + 1 - CORRECTED_KNOTS) as f32 / 2.0;
            return remaining.max(0.0) * self.shift(CORRECTED_KNOTS - 1, row);
        };
        weights[row] * self.shifts[row][knot]
    }
}
