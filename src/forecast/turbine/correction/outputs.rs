//! What the correction's network gives, and in which order.

use wide::f32x8;

use crate::forecast::knots::KNOTS;
use crate::forecast::network::{FITTED_LEVELS, QuantileScale};
use crate::forecast::turbine::solved_chain::SolvedChain;

/// The first knots, up to six hours, are corrected. Past them the chain is as good.
pub(super) const CORRECTED_KNOTS: usize = 8;
pub(super) const LONGEST_CORRECTED_LEAD: usize = KNOTS[CORRECTED_KNOTS - 1];

/// One value for each corrected knot. It is as long as an [`f32x8`], so that all are worked on at once.
pub(super) type ByKnot<T> = [T; CORRECTED_KNOTS];

/// The row of the chance of being up.
pub(super) const AVAILABILITY: usize = 0;
/// The row of the chance of not having left the present side.
pub(super) const UNCHANGED: usize = 1;
pub(super) const PROBABILITIES: usize = 2;

/// The rows [`AVAILABILITY`] and [`UNCHANGED`].
pub(super) type Probabilities = [ByKnot<f32>; PROBABILITIES];

/// The network's outputs, in rows: the logits of the two probabilities, and then the change of speed at
/// each of [`FITTED_LEVELS`].
pub(super) type OutputRows = [ByKnot<f32>];
pub(super) const OUTPUTS: usize = CORRECTED_KNOTS * (PROBABILITIES + FITTED_LEVELS.len());

/// Roughly how far the root of the speed moves by each knot: 0.13 times the lead to the power of 3/8.
/// It is the unit in which the network gives changes of speed.
pub(super) const TYPICAL_CHANGE: ByKnot<f32> = [0.130, 0.169, 0.196, 0.255, 0.330, 0.384, 0.447, 0.498];
/// The least distance between two quantiles of the speed, in typical changes.
pub(super) const NARROWEST_GAP: f32 = 0.02;

/// Returns the network's three quantiles of the change of speed at one knot.
pub(super) fn speed_scale(outputs: &OutputRows, knot: usize) -> QuantileScale {
    QuantileScale::new(std::array::from_fn(|level| outputs[PROBABILITIES + level][knot]), NARROWEST_GAP)
}

/// Returns what the chain alone predicts from one of its rows.
pub(super) fn chain_probabilities(chain: &SolvedChain, row: usize) -> Probabilities {
    let curves = [chain.availability(row), chain.unchanged(row)];
    curves.map(|curve| std::array::from_fn(|knot| curve.at(KNOTS[knot])))
}

/// Returns how far the network's probabilities lie from the chain's.
pub(super) fn shifts_from_chain(outputs: &OutputRows, chain: &Probabilities) -> Probabilities {
    std::array::from_fn(|row| (sigmoid(outputs[row]) - f32x8::from(chain[row])).to_array())
}

pub(super) fn sigmoid(logits: ByKnot<f32>) -> f32x8 {
    // Further out the result is 0 or 1 to any digit that counts, and the power would overflow.
    let bounded = f32x8::from(logits).fast_max(f32x8::splat(-30.0)).fast_min(f32x8::splat(30.0));
    1.0 / (1.0 + (-bounded).exp())
}
