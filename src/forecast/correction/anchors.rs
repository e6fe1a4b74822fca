//! First guesses at each logit, which the network weighs and adds to.
//!
//! One is the chain's. Two come from the network's own quantiles of the speed: how many spreads the
//! present and the expected speed lie from the nearest limit. Those quantiles are learned from all
//! the wind, where the probabilities could only be learned from the wind near a limit.

use super::{
    AVAILABILITY, ByKnot, CORRECTED_KNOTS, OUTPUTS_PER_KNOT, PROBABILITIES, UNCHANGED, spread_at,
    typical_change,
};
use crate::forecast::network::Spread;
use crate::wind::{Limits, Speed};

const TERMS: usize = 3;
pub(super) const FIRST_WEIGHTS: [f32; TERMS] = [0.1, 0.1, 0.8];
/// Availability has one set of weights, and reliability and maintainability one each.
const SETS: usize = 3;
pub(super) const WEIGHTS: usize = CORRECTED_KNOTS * SETS * TERMS;

pub(super) type Terms = ByKnot<[[f32; TERMS]; PROBABILITIES]>;

/// How far the root of the speed is inside each limit. Negative is outside.
#[derive(Clone, Copy)]
pub(super) struct Margins {
    above_cut_in: f32,
    below_storm: f32,
}

impl Margins {
    pub(super) fn new(speed: Speed, up: bool, limits: Limits) -> Self {
        let storm = if up { limits.cut_out() } else { limits.restart() };
        Self { above_cut_in: speed.root() - limits.cut_in().root(), below_storm: storm.root() - speed.root() }
    }

    pub(super) fn nearest(self) -> f32 {
        self.above_cut_in.min(self.below_storm)
    }
}

pub(super) struct Anchors {
    chain_logits: ByKnot<[f32; PROBABILITIES]>,
    margins: Margins,
    up: bool,
}

impl Anchors {
    pub(super) fn new(chain: &ByKnot<[f32; PROBABILITIES]>, speed: Speed, up: bool, limits: Limits) -> Self {
        const FLOOR: f32 = 2e-4;
        let logit = |p: f32| ((p + FLOOR) / (1.0 - p + FLOOR)).ln();
        Self { chain_logits: chain.map(|knot| knot.map(logit)), margins: Margins::new(speed, up, limits), up }
    }

    /// Turns the network's raw `outputs` into logits, and returns the terms that `weights` applied to.
    pub(super) fn add_to(&self, outputs: &mut [f32], weights: &[f32]) -> Terms {
        std::array::from_fn(|knot| {
            let terms = self.terms(knot, &spread_at(outputs, knot));
            for (which, terms) in terms.iter().enumerate() {
                let guess: f32 = terms
                    .iter()
                    .zip(&weights[self.first_weight(knot, which)..])
                    .map(|(term, weight)| term * weight)
                    .sum();
                let output = &mut outputs[knot * OUTPUTS_PER_KNOT + which];
                *output = self.sign(which) * *output + guess;
            }
            terms
        })
    }

    /// The reverse of [`Anchors::add_to`] for gradients. None flows into the quantiles.
    pub(super) fn pass_back(&self, errors: &mut [f32], terms: &Terms, weight_errors: &mut [f32]) {
        for (knot, terms) in terms.iter().enumerate() {
            for (which, terms) in terms.iter().enumerate() {
                let error = &mut errors[knot * OUTPUTS_PER_KNOT + which];
                weight_errors[self.first_weight(knot, which)..]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += *error * term);
                *error *= self.sign(which);
            }
        }
    }

    fn terms(&self, knot: usize, spread: &Spread) -> [[f32; TERMS]; PROBABILITIES] {
        let Margins { above_cut_in, below_storm } = self.margins;
        let (inward, margin) =
            if above_cut_in < below_storm { (1.0, above_cut_in) } else { (-1.0, below_storm) };
        let margin = margin / typical_change(knot);
        // A logistic law has its tenths 2.2 from its median. Real tails are heavier.
        let logit = |spreads: f32| 2.2 * spreads / (1.0 + spreads.abs() / 4.0).sqrt();
        let present = logit(2.0 * margin / (spread.below + spread.above));
        let expected = logit(-inward * spread.error_of(-inward * margin));
        [AVAILABILITY, UNCHANGED].map(|which| {
            [self.chain_logits[knot][which], self.sign(which) * present, self.sign(which) * expected]
        })
    }

    /// The raw outputs all point toward "up", so reliability and maintainability share what they learn.
    fn sign(&self, which: usize) -> f32 {
        if which == UNCHANGED && !self.up { -1.0 } else { 1.0 }
    }

    fn first_weight(&self, knot: usize, which: usize) -> usize {
        (knot * SETS + which + usize::from(which == UNCHANGED && !self.up)) * TERMS
    }
}
