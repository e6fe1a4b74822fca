//! The distributions of the speed at each knot, and of its lowest and highest value until then.
//!
//! The chance of any limit is read off these. So it is learned from all the wind, and not only from the
//! wind near that limit.

use std::sync::LazyLock;

use wide::f32x8;

use super::corrected::{ByKnot, CORRECTED_KNOTS, TYPICAL_CHANGE};
use super::features::Turbulence;
use crate::forecast::quantiles::{ByLevel, LEVELS};
use crate::wind::Speed;

/// The levels of the quantiles that the network gives.
pub(super) const OUTLOOK_LEVELS: ByQuantile<f32> = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99];
const LOGITS: ByQuantile<f32> = [-4.595_12, -2.197_225, -0.847_298, 0.0, 0.847_298, 2.197_225, 4.595_12];
const QUANTILES: usize = 7;
const MEDIAN: usize = QUANTILES / 2;

/// From outputs of zero, each quantile lies this many typical changes beyond its inner neighbour.
const USUAL_GAPS: ByQuantile<f32> = [0.96, 0.44, 0.24, 0.0, 0.24, 0.44, 0.96];

/// From outputs of zero, the medians of the two extremes lie this many typical changes from the speed.
const USUAL_REACH: ByKnot<f32> = [0.0, 0.2, 0.3, 0.5, 0.6, 0.7, 0.7, 0.7];

/// The position of the distribution of the speed at a knot.
pub(super) const SPEED: usize = 0;
/// This and the next are over the intervals from one step ahead up to the knot.
pub(super) const LOWEST: usize = 1;
pub(super) const HIGHEST: usize = 2;
pub(super) const DISTRIBUTIONS: usize = 3;

/// The network gives a row of knots for each quantile of each distribution.
pub(super) const OUTPUTS: usize = DISTRIBUTIONS * QUANTILES * CORRECTED_KNOTS;

pub(super) type ByQuantile<T> = [T; QUANTILES];

/// Rising quantiles of the root of a speed, for all knots. Between them, the logit of the level is straight.
#[derive(Clone, Copy)]
pub(super) struct Distribution(pub ByQuantile<f32x8>);

#[derive(Clone, Copy)]
pub(super) struct Outlook {
    pub distributions: [Distribution; DISTRIBUTIONS],
    /// The change of the root that an output of 1 stands for.
    unit: f32x8,
}

impl Outlook {
    /// Each median is given as a change from `root`, and each other quantile by the logarithm of its gap. So
    /// quantiles never cross.
    pub(super) fn new(outputs: &[f32], root: f32, turbulence: Turbulence) -> Self {
        let unit = f32x8::from(TYPICAL_CHANGE) * turbulence.0.powf(0.7);
        let by_distribution = outputs.as_chunks::<CORRECTED_KNOTS>().0.as_chunks::<QUANTILES>().0;

        let mut outlook = Self { distributions: [Distribution([f32x8::ZERO; _]); _], unit };
        for (which, Distribution(quantiles)) in outlook.distributions.iter_mut().enumerate() {
            let rows = &by_distribution[which];
            let gap = |n: usize| unit * USUAL_GAPS[n] * factor_of(f32x8::from(rows[n]));

            let reach = [0.0, -1.0, 1.0][which] * f32x8::from(USUAL_REACH);
            quantiles[MEDIAN] = root + unit * (f32x8::from(rows[MEDIAN]) + reach);
            for distance in 1..=MEDIAN {
                quantiles[MEDIAN - distance] = quantiles[MEDIAN - distance + 1] - gap(MEDIAN - distance);
                quantiles[MEDIAN + distance] = quantiles[MEDIAN + distance - 1] + gap(MEDIAN + distance);
            }
        }
        outlook
    }

    /// Takes the `slopes` of a loss at each quantile back through [`Outlook::new`], to those at the outputs.
    pub(super) fn backpropagate(&self, slopes: &[ByQuantile<f32x8>; DISTRIBUTIONS], at_outputs: &mut [f32]) {
        let by_distribution = at_outputs.as_chunks_mut::<CORRECTED_KNOTS>().0.as_chunks_mut::<QUANTILES>().0;
        for ((rows, slopes), Distribution(quantiles)) in
            by_distribution.iter_mut().zip(slopes).zip(&self.distributions)
        {
            // A gap moves every quantile beyond it.
            let mut below = f32x8::ZERO;
            let mut above = f32x8::ZERO;
            for distance in (1..=MEDIAN).rev() {
                let low = MEDIAN - distance;
                let high = MEDIAN + distance;
                below += slopes[low];
                above += slopes[high];
                rows[low] = (below * (quantiles[low] - quantiles[low + 1])).to_array();
                rows[high] = (above * (quantiles[high] - quantiles[high - 1])).to_array();
            }
            rows[MEDIAN] = ((below + above + slopes[MEDIAN]) * self.unit).to_array();
        }
    }
}

/// Returns the factor on a gap for its `logarithm`, within bounds. The series is right to three digits there,
/// and takes fewer instructions than the exact function.
#[inline(always)]
fn factor_of(logarithm: f32x8) -> f32x8 {
    let x = logarithm.fast_max(f32x8::splat(-4.0)).fast_min(f32x8::splat(3.0)) * 0.0625;
    let square = x * x;
    let mut power = (1.0 + x) + square * (0.5 + x * (1.0 / 6.0) + square * (1.0 / 24.0));
    for _ in 0..4 {
        power *= power;
    }
    power
}

impl Distribution {
    /// Returns the logit of the chance of falling below `root`.
    pub(super) fn logit_below(&self, root: f32) -> f32x8 {
        let mut logit = f32x8::splat(LOGITS[0]);
        for gap in 0..QUANTILES - 1 {
            let along = self.along(gap, root);
            logit += (LOGITS[gap + 1] - LOGITS[gap]) * along.fast_max(f32x8::ZERO).fast_min(f32x8::ONE);
            if let Some((side, beyond)) = beyond_tail(gap, along) {
                logit += side * TAIL_REACH * (tail_root(beyond) - 1.0);
            }
        }
        logit
    }

    /// Takes the `slope` of a loss at [`Distribution::logit_below`] back, and adds it to the quantiles' `slopes`.
    pub(super) fn backpropagate_logit(&self, root: f32, slope: f32x8, slopes: &mut ByQuantile<f32x8>) {
        for gap in 0..QUANTILES - 1 {
            let along = self.along(gap, root);
            let is_within = along.simd_gt(0.0) & along.simd_lt(1.0);
            let mut rise = is_within.select(f32x8::splat(LOGITS[gap + 1] - LOGITS[gap]), f32x8::ZERO);
            if let Some((_, beyond)) = beyond_tail(gap, along) {
                let in_tail = TAIL_REACH * TAIL_RATE / 2.0 / tail_root(beyond);
                rise = beyond.simd_gt(0.0).select(in_tail, rise);
            }

            let at_along = slope * rise / (self.0[gap + 1] - self.0[gap]);
            slopes[gap] += at_along * (along - 1.0);
            slopes[gap + 1] -= at_along * along;
        }
    }

    /// Returns how far `root` is on the way through a `gap` between two quantiles.
    fn along(&self, gap: usize, root: f32) -> f32x8 {
        (root - self.0[gap]) / (self.0[gap + 1] - self.0[gap])
    }

    /// Moves it by `shift` times the distance between its outer deciles, and spreads it by `factor`.
    pub(super) fn adjusted(&self, shift: f32x8, factor: f32x8) -> Self {
        let [_, low, _, median, _, high, _] = self.0;
        Self(self.0.map(|quantile| median + shift * (high - low) + factor * (quantile - median)))
    }

    /// Returns the speeds at [`LEVELS`].
    pub(super) fn speeds(&self) -> ByKnot<ByLevel<Speed>> {
        /// For each level, the gap that holds it or is nearest, and how far it is on the way through.
        static PLACES: LazyLock<ByLevel<(usize, f32)>> = LazyLock::new(|| {
            LEVELS.map(|level| {
                let logit = (level / (1.0 - level)).ln();
                let gap = LOGITS.partition_point(|at| *at < logit).clamp(1, QUANTILES - 1) - 1;
                (gap, (logit - LOGITS[gap]) / (LOGITS[gap + 1] - LOGITS[gap]))
            })
        });

        let mut speeds = [[Speed::CALM; _]; _];
        for (level, &(gap, along)) in PLACES.iter().enumerate() {
            let roots = self.0[gap] + along * (self.0[gap + 1] - self.0[gap]);
            for (by_level, speed) in speeds.iter_mut().zip(speeds_of_roots(roots)) {
                by_level[level] = speed;
            }
        }
        speeds
    }

    /// Returns the speeds at the levels 0.1, 0.5 and 0.9.
    pub(super) fn deciles_at(&self, knot: usize) -> [Speed; 3] {
        [1, MEDIAN, QUANTILES - 2].map(|n| Speed::from_root(self.0[n].to_array()[knot]))
    }
}

/// Does what [`Speed::from_root`] does, for all knots at once.
fn speeds_of_roots(roots: f32x8) -> ByKnot<Speed> {
    let roots = roots.max(f32x8::ONE);
    let millimetres = (roots * roots - 1.0) * 1000.0 + 0.5;
    let whole = millimetres.fast_min(f32x8::splat(Speed::MAX.millimetres().into())).fast_trunc_int();
    whole.to_array().map(|millimetres| Speed::from_millimetres(millimetres as u16))
}

/// Past the outer quantiles the logit goes on with the same slope, and then ever more slowly, since real
/// tails are heavy.
const TAIL_REACH: f32 = 4.0;
const TAIL_RATE: f32 = 1.2;

fn tail_root(beyond: f32x8) -> f32x8 {
    (1.0 + TAIL_RATE * beyond).sqrt()
}

/// For an outer `gap`, returns the sign of its side, and by how many of its widths `along` is past its end.
fn beyond_tail(gap: usize, along: f32x8) -> Option<(f32, f32x8)> {
    match gap {
        0 => Some((-1.0, (-along).fast_max(f32x8::ZERO))),
        _ if gap == QUANTILES - 2 => Some((1.0, (along - 1.0).fast_max(f32x8::ZERO))),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::turbine::correction::corrected::sigmoid;

    #[test]
    fn the_factor_on_a_gap_is_the_exponential() {
        for logarithm in (-40..=30).map(|tenths| tenths as f32 / 10.0) {
            let ratio = factor_of(f32x8::splat(logarithm)).to_array()[0] / logarithm.exp();
            assert!((ratio - 1.0).abs() < 1e-3, "{ratio} at {logarithm}");
        }
    }

    #[test]
    fn the_chance_of_falling_below_a_quantile_is_its_level() {
        let outputs: Vec<f32> = (0..OUTPUTS).map(|n| (n as f32).sin() / 2.0).collect();
        let speed = Outlook::new(&outputs, 4.0, Turbulence(0.8)).distributions[SPEED];

        for (knot, speeds) in speed.speeds().into_iter().enumerate() {
            for (quantile, level) in speeds.into_iter().zip(LEVELS) {
                let chance = sigmoid(speed.logit_below(quantile.root())).to_array()[knot];
                assert!((chance - level).abs() < 2e-3, "{chance} for {level} at knot {knot}");
            }
        }
    }

    #[test]
    fn roots_become_the_same_speeds_together_as_alone() {
        let roots = [f32::NAN, -3.0, 1.0, 1.000_3, 2.61, 8.12, 9.0, f32::INFINITY];
        assert_eq!(speeds_of_roots(roots.into()), roots.map(Speed::from_root));
    }
}
