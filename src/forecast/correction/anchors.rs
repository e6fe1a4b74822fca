//! First guesses at each logit, which the network weighs and adds to.
//!
//! One is the chain's. Two come from the network's own quantiles of the speed: how many spreads the
//! present and the expected speed lie from the nearest limit. Those quantiles are learned from all
//! the wind, where the probabilities could only be learned from the wind near a limit.

use wide::f32x8;

use super::{
    AVAILABILITY, ByKnot, CORRECTED_KNOTS, NARROWEST_SPREAD, Outputs, PROBABILITIES, Probabilities,
    TYPICAL_CHANGE, UNCHANGED,
};
use crate::wind::{Limits, Speed};

const TERMS: usize = 3;
pub(super) const FIRST_WEIGHTS: [f32; TERMS] = [0.1, 0.1, 0.8];
/// Availability has one set of weights, and reliability and maintainability one each.
const SETS: usize = 3;
pub(super) const WEIGHTS: usize = CORRECTED_KNOTS * SETS * TERMS;

pub(super) type Terms = [[f32x8; TERMS]; PROBABILITIES];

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

#[derive(Clone, Copy)]
pub(super) struct Anchors {
    chain_logits: Probabilities,
    margins: Margins,
    up: bool,
}

impl Anchors {
    pub(super) fn new(chain: &Probabilities, speed: Speed, up: bool, limits: Limits) -> Self {
        const FLOOR: f32 = 2e-4;
        let logits = |p: f32x8| ((p + FLOOR) / (1.0 - p + FLOOR)).ln().to_array();
        Self { chain_logits: chain.map(|p| logits(p.into())), margins: Margins::new(speed, up, limits), up }
    }

    /// Turns the network's raw `outputs` into logits, and returns the terms that `weights` applied to.
    /// Those are by set, and then by term.
    pub(super) fn add_to(&self, outputs: &mut Outputs, weights: &[ByKnot<f32>]) -> Terms {
        let terms = self.terms(outputs);
        for (which, terms) in terms.iter().enumerate() {
            let mut logits = self.sign(which) * f32x8::from(outputs[which]);
            for (term, weight) in terms.iter().zip(&weights[self.first_weight(which)..]) {
                logits += *term * f32x8::from(*weight);
            }
            outputs[which] = logits.to_array();
        }
        terms
    }

    /// The reverse of [`Anchors::add_to`] for gradients. None flows into the quantiles.
    pub(super) fn pass_back(&self, errors: &mut Outputs, terms: &Terms, weight_errors: &mut [ByKnot<f32>]) {
        for (which, terms) in terms.iter().enumerate() {
            let error = f32x8::from(errors[which]);
            for (sum, term) in weight_errors[self.first_weight(which)..].iter_mut().zip(terms) {
                *sum = (f32x8::from(*sum) + error * *term).to_array();
            }
            errors[which] = (self.sign(which) * error).to_array();
        }
    }

    fn terms(&self, outputs: &Outputs) -> Terms {
        let Margins { above_cut_in, below_storm } = self.margins;
        let (inward, margin) =
            if above_cut_in < below_storm { (1.0, above_cut_in) } else { (-1.0, below_storm) };
        let margin = margin / f32x8::from(TYPICAL_CHANGE);
        // The gaps and the error are those of `Spread`, for all knots at once.
        let quantile = |n: usize| f32x8::from(outputs[PROBABILITIES + n]);
        let gap = |n| (quantile(n + 1) - quantile(n)).fast_max(f32x8::splat(NARROWEST_SPREAD));
        // A logistic law has its tenths 2.2 from its median. Real tails are heavier.
        let logit = |spreads: f32x8| 2.2 * spreads / (1.0 + spreads.abs() * 0.25).sqrt();
        let present = logit(2.0 * margin / (gap(0) + gap(1)));
        let to_limit = -inward * margin - quantile(1);
        let expected = logit(-inward * to_limit / to_limit.simd_lt(0.0).select(gap(0), gap(1)));
        let of = |which: usize| {
            [self.chain_logits[which].into(), self.sign(which) * present, self.sign(which) * expected]
        };
        [of(AVAILABILITY), of(UNCHANGED)]
    }

    /// The raw outputs all point toward "up", so reliability and maintainability share what they learn.
    fn sign(&self, which: usize) -> f32 {
        if which == UNCHANGED && !self.up { -1.0 } else { 1.0 }
    }

    fn first_weight(&self, which: usize) -> usize {
        (which + usize::from(which == UNCHANGED && !self.up)) * TERMS
    }
}
