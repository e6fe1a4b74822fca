//! From the distribution of the wind speed to that of the power.

use std::ops::Range;

use super::leads::{between_knots, knots_for};
use super::outlook::{Outlook, PowerForecast};
use crate::wind::{PowerCurve, Speed};

pub(super) const LEVELS: [f32; 13] =
    [0.005, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.995];

/// The speeds at [`LEVELS`].
pub(super) type SpeedQuantiles = [Speed; LEVELS.len()];

/// The probability that each level stands for: from halfway to the one below to halfway to the next.
const WEIGHTS: [f32; LEVELS.len()] = {
    let (mut weights, mut n) = ([0.0; LEVELS.len()], 0);
    while n < LEVELS.len() {
        let low = if n == 0 { 0.0 } else { (LEVELS[n - 1] + LEVELS[n]) / 2.0 };
        let high = if n + 1 == LEVELS.len() { 1.0 } else { (LEVELS[n] + LEVELS[n + 1]) / 2.0 };
        weights[n] = high - low;
        n += 1;
    }
    weights
};

/// The power at [`LEVELS`] of its own distribution, or near them.
struct PowerQuantiles {
    /// Pairs of level and kW, both rising.
    points: [(f32, f32); LEVELS.len()],
    mean: f32,
}

impl PowerQuantiles {
    fn new(speeds: &SpeedQuantiles, curve: &PowerCurve, running: &Range<Speed>) -> Self {
        let kw = speeds.map(|speed| if running.contains(&speed) { curve.kw(speed) } else { 0.0 });
        let mean = kw.iter().zip(WEIGHTS).map(|(kw, weight)| kw * weight).sum::<f32>();
        let mut points = std::array::from_fn(|n| (LEVELS[n], kw[n]));
        if !kw.is_sorted() {
            // In a storm the strongest wind gives the least power.
            points = std::array::from_fn(|n| (WEIGHTS[n], kw[n]));
            points.sort_by(|a, b| a.1.total_cmp(&b.1));
            let mut below = 0.0;
            for (weight_then_level, _) in &mut points {
                let weight = std::mem::replace(weight_then_level, below + *weight_then_level / 2.0);
                below += weight;
            }
        }
        Self { points, mean: mean.min(points[LEVELS.len() - 1].1) }
    }

    fn at(&self, level: f32) -> f32 {
        let above = self.points.partition_point(|(at, _)| *at < level).clamp(1, self.points.len() - 1);
        let ((low, low_kw), (high, high_kw)) = (self.points[above - 1], self.points[above]);
        (low_kw + (high_kw - low_kw) * (level - low) / (high - low)).clamp(low_kw, high_kw)
    }
}

/// `running` is the range of speeds in which the turbine yields power, and `speeds_at` takes a knot.
pub(super) fn forecast(
    outlook: &Outlook,
    curve: &PowerCurve,
    running: &Range<Speed>,
    now: Speed,
    speeds_at: impl Fn(usize) -> SpeedQuantiles,
) -> PowerForecast {
    let knots = 0..knots_for(outlook.leads).len();
    let at_knots: Vec<_> = knots.map(|knot| PowerQuantiles::new(&speeds_at(knot), curve, running)).collect();
    let quantile = |level| between_knots(outlook.leads, |knot| at_knots[knot].at(level));
    PowerForecast {
        mean: between_knots(outlook.leads, |knot| at_knots[knot].mean),
        quantiles: outlook.quantiles.iter().map(|asked| quantile(asked.level)).collect(),
        now_kw: if running.contains(&now) { curve.kw(now) } else { 0.0 },
        rated_kw: curve.rated_kw(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For speeds spread evenly over `speeds`.
    fn power(speeds: Range<f32>) -> PowerQuantiles {
        let curve = PowerCurve::new(&[[3.0, 0.0], [13.0, 2000.0]]).unwrap();
        let speeds =
            LEVELS.map(|level| Speed::clamped((speeds.start + level * (speeds.end - speeds.start)).into()));
        PowerQuantiles::new(&speeds, &curve, &(Speed::clamped(3.0)..Speed::clamped(25.0)))
    }

    #[test]
    fn quantiles_pass_through_the_curve() {
        let power = power(3.0..13.0);
        for (found, expected) in [(power.at(0.1), 200.0), (power.at(0.75), 1500.0), (power.mean, 1000.0)] {
            assert!((found - expected).abs() < 1.0, "{found} for {expected}");
        }
    }

    #[test]
    fn the_chance_of_a_storm_lowers_the_low_quantiles() {
        let power = power(18.0..28.0);
        assert_eq!([power.at(0.1), power.at(0.5), power.at(0.9)], [0.0, 2000.0, 2000.0]);
        assert!((power.mean - 1400.0).abs() < 100.0, "{}", power.mean);
    }
}
