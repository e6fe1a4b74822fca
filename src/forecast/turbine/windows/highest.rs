//! The distribution of the highest speed in a window, from that of the speed at each of its steps.
//!
//! If the wind kept its rank, each quantile of the highest speed would be the highest of the steps' quantiles.
//! It wanders, so every step that comes near that one adds a little. A soft maximum counts those steps.
//! For a window that starts at once, the correction has learned the answer itself.

use std::num::NonZeroUsize;

use wide::f32x8;

use crate::forecast::knots::KNOTS;
use crate::forecast::quantiles::{ByLevel, LOGITS, logit_below, sigmoid};
use crate::forecast::turbine::speed_curves::SpeedCurves;
use crate::wind::Speed;

/// These of the forecast's levels are used, so that all are worked on at once.
const LANES: [usize; 8] = [0, 2, 4, 6, 8, 9, 10, 12];
const LANE_LOGITS: [f32; LANES.len()] = {
    let mut logits = [0.0; _];
    let mut lane = 0;
    while lane < LANES.len() {
        logits[lane] = LOGITS[LANES[lane]];
        lane += 1;
    }
    logits
};
/// These lanes hold the levels 0.2 and 0.8.
const QUINTILES: [usize; 2] = [2, 4];

/// This and the next two were fitted to the first 60 % of six sites. They are in units of the wandering.
const SOFTNESS: f32 = 0.2;
/// A long window holds gusts of its own. They lift the low quantiles more, and so narrow the distribution.
const EXCESS_AT_MEDIAN: f32 = 0.125;
const EXCESS_PER_LOGIT: f32 = -0.022;

/// Up to this lead, a window has much in common with the one that starts at once.
const NEAR_START: usize = 3;

/// Both fields hold quantiles of the root of a speed, at each lead from 1.
pub(super) struct HighestSpeed {
    speeds: Vec<f32x8>,
    /// The highest speed up to the lead, as far as the correction gives it.
    so_far: Vec<f32x8>,
}

impl HighestSpeed {
    /// `highest` holds the highest speed up to each of the first sparse knots, and may be empty.
    pub(super) fn of(speeds: &SpeedCurves, highest: &[ByLevel<Speed>]) -> Self {
        let mut so_far = at_each_lead(&KNOTS, highest);
        for lead in 1..so_far.len() {
            so_far[lead] = so_far[lead].fast_max(so_far[lead - 1]);
        }
        Self { speeds: at_each_lead(speeds.leads(), speeds.by_knot()), so_far }
    }

    /// Returns the chance that the speed is below `limit` at all the `steps` from the lead `start` on.
    pub(super) fn chance_below(&self, limit: Speed, start: usize, steps: NonZeroUsize) -> f32 {
        let mut roots = self.by_soft_maximum(start, steps.get());
        if start <= NEAR_START && !self.so_far.is_empty() {
            roots += (self.up_to(start + steps.get() - 1) - roots) / (start * start) as f32;
        }

        let mut quantiles = roots.to_array();
        for lane in 1..quantiles.len() {
            quantiles[lane] = quantiles[lane].max(quantiles[lane - 1]);
        }
        sigmoid(logit_below(&quantiles, &LANE_LOGITS, limit.root(), |root| root))
    }

    /// Past the correction's last lead, the highest speed grows as the soft maximum does.
    fn up_to(&self, lead: usize) -> f32x8 {
        let last = self.so_far.len();
        if lead <= last {
            return self.so_far[lead - 1];
        }
        self.so_far[last - 1] + self.by_soft_maximum(1, lead) - self.by_soft_maximum(1, last)
    }

    fn by_soft_maximum(&self, start: usize, steps: usize) -> f32x8 {
        let wandering = self.wandering_at(start);
        let softness = SOFTNESS * wandering;

        // Past the longest lead, the wind is taken to be as it is there.
        let ahead = &self.speeds[start - 1..];
        let within = &ahead[..steps.min(ahead.len())];
        let steps_beyond = (steps - within.len()) as f32;

        let highest = within.iter().fold(within[0], |highest, roots| highest.fast_max(*roots));
        let weight = |roots: f32x8| ((roots - highest) / softness).fast_max(f32x8::splat(-30.0)).exp();
        let beyond = steps_beyond * weight(within[within.len() - 1]);
        let weights = within.iter().fold(beyond, |sum, roots| sum + weight(*roots));

        let growth = (steps as f32).powf(0.4) - 1.0;
        let excess = (EXCESS_AT_MEDIAN + EXCESS_PER_LOGIT * f32x8::from(LANE_LOGITS)) * growth * wandering;
        highest + softness * weights.ln() + excess
    }

    /// Returns how much the root wanders from step to step. The forecast's own width tells of that, but a
    /// width has other causes too, so the result is drawn halfway to a typical one.
    fn wandering_at(&self, lead: usize) -> f32 {
        const TYPICAL: f32 = 0.48;
        const NARROWEST: f32 = 0.02;

        let [low, high] = QUINTILES.map(|lane| self.speeds[lead - 1].to_array()[lane]);
        let width_after_a_step = (high - low).max(NARROWEST) / (lead.min(36) as f32).powf(0.375);
        (TYPICAL * width_after_a_step).sqrt()
    }
}

/// Interpolates the roots of the speeds `by_knot`, whose knots are at `leads`.
fn at_each_lead(leads: &[usize], by_knot: &[ByLevel<Speed>]) -> Vec<f32x8> {
    let mut roots: Vec<f32x8> = Vec::with_capacity(leads[by_knot.len().saturating_sub(1)]);
    for (lead, speeds) in leads.iter().zip(by_knot) {
        let after = f32x8::from(LANES.map(|level| speeds[level].root()));
        let before = roots.last().copied().unwrap_or(after);
        let steps = lead - roots.len();
        roots.extend((1..=steps).map(|step| before + (after - before) * (step as f32 / steps as f32)));
    }
    roots
}
