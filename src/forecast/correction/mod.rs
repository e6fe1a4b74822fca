//! A correction on top of the chain, from what its states leave out: the exact speed, recent trends
//! and variability, and the time of day.
//!
//! A small network gives, at each knot, the two probabilities and three quantiles of the speed.
//! Each output counts only as far as it beat the chain on held-out weeks.

mod anchors;
mod cases;
mod features;
mod fit;
mod train;

use serde::{Deserialize, Serialize};
use wide::f32x8;

use super::leads::KNOTS;
use super::network::{FITTED_LEVELS, Network, Spread};
use super::power::{LEVELS, SpeedQuantiles};
use super::tables::ChainTables;
use super::{CompiledModel, TurbineState};
use crate::wind::Speed;
use anchors::Anchors;

/// The first knots, up to six hours. Past them the chain is as good.
const CORRECTED_KNOTS: usize = 8;
/// The kinds of output: two logits, then the change of speed at each of [`FITTED_LEVELS`].
const AVAILABILITY: usize = 0;
const UNCHANGED: usize = 1;
const PROBABILITIES: usize = 2;
const OUTPUTS: usize = CORRECTED_KNOTS * (PROBABILITIES + FITTED_LEVELS.len());
const HIDDEN_UNITS: usize = 40;
/// Roughly how far the root of the speed moves by each knot: 0.13 times the lead to the power of 3/8.
/// It only scales the network's outputs.
const TYPICAL_CHANGE: ByKnot<f32> = [0.130, 0.169, 0.196, 0.255, 0.330, 0.384, 0.447, 0.498];
/// Of the speed's quantiles, in units of the typical change.
const NARROWEST_SPREAD: f32 = 0.02;

/// As long as an [`f32x8`], so that all knots are worked on at once.
type ByKnot<T> = [T; CORRECTED_KNOTS];
type Probabilities = [ByKnot<f32>; PROBABILITIES];
/// By kind.
type Outputs = [ByKnot<f32>];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Correction {
    network: Anchored,
    /// The network's share in each probability. The chain has the rest.
    shares: ByKnot<[f32; PROBABILITIES]>,
    /// Where the network's speeds won: their errors at [`LEVELS`], in units of their own spread.
    error_shapes: ByKnot<Option<[f32; LEVELS.len()]>>,
}

/// A network whose outputs add to weighted anchors.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Anchored {
    network: Network,
    /// In the order of [`Anchors::add_to`].
    anchor_weights: Vec<f32>,
}

impl Anchored {
    fn outputs(&self, features: &features::Features, anchors: &Anchors) -> [f32; OUTPUTS] {
        let mut outputs = self.network.outputs::<_, HIDDEN_UNITS, OUTPUTS>(features);
        anchors.add_to(outputs.as_chunks_mut().0, self.anchor_weights.as_chunks().0);
        outputs
    }

    fn mean_of(members: &[Self]) -> Option<Self> {
        let share = 1.0 / members.len() as f32;
        let mean = |n: usize| members.iter().map(|member| member.anchor_weights[n]).sum::<f32>() * share;
        Some(Self {
            network: Network::mean_of(&Vec::from_iter(members.iter().map(|member| &member.network)))?,
            anchor_weights: (0..anchors::WEIGHTS).map(mean).collect(),
        })
    }
}

/// The correction of one forecast.
pub(super) struct Corrected<'a> {
    correction: &'a Correction,
    root_speed: f32,
    /// How far the network is from the chain.
    shifts: Probabilities,
    outputs: [f32; OUTPUTS],
}

impl Correction {
    pub(super) fn gives_speeds_at(&self, knot: usize) -> bool {
        self.error_shapes.get(knot).is_some_and(Option::is_some)
    }

    pub(super) fn apply(&self, state: &TurbineState, model: &CompiledModel) -> Corrected<'_> {
        let (limits, speed) = (model.bins().limits(), state.speed());
        let chain = chain_probabilities(model.tables(), model.row_of(state));
        let up = model.bins().states().is_up(state.process().state());
        let outputs =
            self.network.outputs(&features::of(state, model), &Anchors::new(&chain, speed, up, limits));
        Corrected {
            correction: self,
            root_speed: speed.root(),
            shifts: shifts(outputs.as_chunks().0, &chain),
            outputs,
        }
    }
}

impl Corrected<'_> {
    pub(super) fn availability_shift(&self, knot: usize) -> f32 {
        self.shift(knot, AVAILABILITY)
    }

    pub(super) fn unchanged_shift(&self, knot: usize) -> f32 {
        self.shift(knot, UNCHANGED)
    }

    fn shift(&self, knot: usize, which: usize) -> f32 {
        let Some(shares) = self.correction.shares.get(knot) else {
            // The last shift fades over the next two knots, so that the curve has no step.
            let left = 1.0 - (knot + 1 - CORRECTED_KNOTS) as f32 / 2.0;
            return left.max(0.0) * self.shift(CORRECTED_KNOTS - 1, which);
        };
        shares[which] * self.shifts[which][knot]
    }

    /// Only for a knot that the correction gives speeds at.
    pub(super) fn speeds(&self, knot: usize) -> SpeedQuantiles {
        let (spread, mut speeds) = (spread_at(self.outputs.as_chunks().0, knot), [Speed::CALM; _]);
        for (speed, error) in speeds.iter_mut().zip(self.correction.error_shapes[knot].unwrap_or_default()) {
            *speed = Speed::from_root(self.root_speed + TYPICAL_CHANGE[knot] * spread.value_at(error));
        }
        speeds
    }
}

/// The network's three quantiles of the change of speed at one knot, in units of the typical change.
fn spread_at(outputs: &Outputs, knot: usize) -> Spread {
    Spread::new(std::array::from_fn(|n| outputs[PROBABILITIES + n][knot]), NARROWEST_SPREAD)
}

fn chain_probabilities(tables: &ChainTables, row: usize) -> Probabilities {
    [tables.availability(row), tables.unchanged(row)]
        .map(|curve| std::array::from_fn(|knot| curve.at(KNOTS[knot])))
}

fn shifts(outputs: &Outputs, chain: &Probabilities) -> Probabilities {
    std::array::from_fn(|which| (sigmoid(outputs[which]) - f32x8::from(chain[which])).to_array())
}

fn sigmoid(logits: ByKnot<f32>) -> f32x8 {
    // Further out the result is 0 or 1 to any digit that counts, and the power would overflow.
    let bounded = f32x8::from(logits).fast_max(f32x8::splat(-30.0)).fast_min(f32x8::splat(30.0));
    1.0 / (1.0 + (-bounded).exp())
}
