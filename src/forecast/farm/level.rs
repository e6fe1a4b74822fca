//! What the farm's network predicts of its level, and in which order it gives that.

use super::features::{Features, volatility};
use super::periods::{DeliveryPeriod, Window};
use crate::forecast::knots::{ByKnot, DENSE, DENSE_KNOTS, KNOTS, SPARSE};
use crate::forecast::network::{FITTED_LEVELS, Network, QuantileScale, Shape};
use crate::forecast::quantiles::ByLevel;

/// At each knot the network gives the mean change of the level, and then three quantiles of it.
pub(super) const OUTPUTS_PER_KNOT: usize = 1 + FITTED_LEVELS.len();
const OUTPUTS: usize = KNOTS.len() * OUTPUTS_PER_KNOT;
const HIDDEN_UNITS: usize = 40;
pub(super) const SHAPE: Shape =
    Shape { inputs: Features::COUNT, hidden_units: HIDDEN_UNITS, outputs: OUTPUTS };

/// The quantiles of a period's residual, by the length of the period and the knot at which it starts.
pub(crate) type ResidualQuantiles = [ByKnot<ByLevel<f32>>; DeliveryPeriod::ALL.len()];

/// What a refinement makes of the level at one dense knot, and its weight in the blend.
#[derive(Clone, Copy)]
pub(super) struct LevelAtKnot {
    pub weight: f32,
    pub mean: f32,
    pub quantiles: [f32; FITTED_LEVELS.len()],
}

/// The level of the turbines that run now, by lead from 1.
pub(super) struct LevelForecast {
    mean: Vec<f32>,
    quantiles: [Vec<f32>; FITTED_LEVELS.len()],
    /// Whether weather has a part in each dense knot.
    has_weather: [bool; DENSE_KNOTS.len()],
}

impl LevelForecast {
    pub(super) fn new(network: &Network, features: Features, leads: usize) -> Self {
        // The curves end at a dense knot, where a refinement can take them up.
        let leads = DENSE_KNOTS[DENSE.position_at(leads)];
        let outputs = network.outputs::<_, HIDDEN_UNITS, OUTPUTS>(&features.to_array());
        let now = features.level();
        let level_at = |knot: usize, output: usize| {
            now + typical_change(now, knot) * outputs[knot * OUTPUTS_PER_KNOT + output]
        };
        Self {
            mean: SPARSE.between(leads, |knot| level_at(knot, 0).clamp(0.0, 1.0)),
            quantiles: [1, 2, 3].map(|output| SPARSE.between(leads, |knot| level_at(knot, output))),
            has_weather: [false; _],
        }
    }

    /// Returns how far it reaches, which may be past the horizon.
    pub(super) fn leads(&self) -> usize {
        self.mean.len()
    }

    /// Moves the curves toward those that are `refined`, which are by dense knot.
    pub(super) fn blend(&mut self, refined: &[Option<LevelAtKnot>], is_weather: bool) {
        let blend = |curve: &mut Vec<f32>, value_of: &dyn Fn(LevelAtKnot) -> f32| {
            let shift =
                |it: LevelAtKnot, knot: usize| it.weight * (value_of(it) - curve[DENSE_KNOTS[knot] - 1]);
            let shifts = DENSE.between(curve.len(), |knot| refined[knot].map_or(0.0, |it| shift(it, knot)));
            for (value, shift) in curve.iter_mut().zip(shifts) {
                *value += shift;
            }
        };
        blend(&mut self.mean, &|it| it.mean);
        for (n, curve) in self.quantiles.iter_mut().enumerate() {
            blend(curve, &|it| it.quantiles[n]);
        }
        if is_weather {
            self.has_weather = std::array::from_fn(|knot| refined[knot].is_some());
        }
    }

    pub(super) fn has_weather_in(&self, window: Window) -> bool {
        self.has_weather[DENSE.position_at(window.last_lead())]
    }

    pub(super) fn quantiles_at(&self, lead: usize) -> [f32; FITTED_LEVELS.len()] {
        self.quantiles.each_ref().map(|by_lead| by_lead[lead - 1])
    }

    pub(super) fn mean_at(&self, lead: usize) -> f32 {
        self.mean[lead - 1].clamp(0.0, 1.0)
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
