//! What the farm's network predicts of its level, and in which order it gives that.

use super::features::{Features, volatility};
use super::periods::Window;
use crate::forecast::knots::{ByKnot, KNOTS, between_knots};
use crate::forecast::network::{FITTED_LEVELS, Network, QuantileScale, Shape};

/// At each knot the network gives the mean change of the level, and then three quantiles of it.
pub(super) const OUTPUTS_PER_KNOT: usize = 1 + FITTED_LEVELS.len();
const OUTPUTS: usize = KNOTS.len() * OUTPUTS_PER_KNOT;
const HIDDEN_UNITS: usize = 40;
pub(super) const SHAPE: Shape =
    Shape { inputs: Features::COUNT, hidden_units: HIDDEN_UNITS, outputs: OUTPUTS };

/// The level of the turbines that run now, by lead from 1.
pub(super) struct LevelForecast {
    mean: Vec<f32>,
    quantiles: [Vec<f32>; FITTED_LEVELS.len()],
}

impl LevelForecast {
    pub(super) fn new(network: &Network, features: Features, leads: usize) -> Self {
        let outputs = network.outputs::<_, HIDDEN_UNITS, OUTPUTS>(&features.to_array());
        let now = features.level();
        let level_at = |knot: usize, output: usize| {
            now + typical_change(now, knot) * outputs[knot * OUTPUTS_PER_KNOT + output]
        };
        Self {
            mean: between_knots(leads, |knot| level_at(knot, 0).clamp(0.0, 1.0)),
            quantiles: [1, 2, 3].map(|output| between_knots(leads, |knot| level_at(knot, output))),
        }
    }

    pub(super) fn mean_at(&self, lead: usize) -> f32 {
        self.mean[lead - 1]
    }

    /// Returns the scale that the three quantiles give, each averaged over `window`.
    pub(super) fn scale(&self, window: Window) -> QuantileScale {
        const NARROWEST: f32 = 0.002;
        let quantiles = self.quantiles.each_ref().map(|by_lead| window.mean(|lead| by_lead[lead - 1]));
        QuantileScale::new(quantiles, NARROWEST)
    }
}

/// Returns roughly how far the level moves by a knot. It is the unit of the network's outputs.
pub(super) fn typical_change(level: f32, knot: usize) -> f32 {
    // These are 0.128 times the lead to the power of 3/8, up to a day.
    const BY_KNOT: ByKnot<f32> =
        [0.128, 0.166, 0.193, 0.251, 0.325, 0.378, 0.441, 0.491, 0.571, 0.636, 0.741, 0.825, 0.825, 0.825];
    BY_KNOT[knot] * (volatility(level) + (0.04 + 0.004 * KNOTS[knot] as f32).min(0.5))
}
