//! From the distribution of the wind speed to that of the power.

use super::leads::{between_knots, knots_for, lesser};
use super::outlook::{ForecastSpec, PowerForecast};
use crate::wind::{Limits, PowerCurve, Speed};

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

/// What is expected of the wind at one knot.
pub(super) struct WindAtKnot {
    pub speeds: SpeedQuantiles,
    pub availability: f32,
}

impl WindAtKnot {
    /// Speeds alone do not tell a storm stop, which outlasts the storm. It is the part of the
    /// unavailability that a calm does not explain.
    pub(super) fn chance_of_storm_stop(&self, limits: Limits) -> f32 {
        if self.speeds[LEVELS.len() - 1] < limits.restart() {
            return 0.0;
        }
        let calm: f32 = self
            .speeds
            .iter()
            .zip(WEIGHTS)
            .filter(|(speed, _)| **speed < limits.cut_in())
            .map(|(_, weight)| weight)
            .sum();
        (1.0 - self.availability - calm).max(0.0)
    }
}

/// The distribution of the power: zero in a storm stop, and otherwise that of the lower speeds.
struct PowerQuantiles {
    storm_stop: f32,
    /// Pairs of level and kW, both rising. The levels count from the end of the storm stop's share.
    points: [(f32, f32); LEVELS.len()],
    mean: f32,
}

impl PowerQuantiles {
    fn new(wind: &WindAtKnot, curve: &PowerCurve, limits: Limits) -> Self {
        let strongest = Speed::from_millimetres(limits.cut_out().millimetres() - 1);
        let mut kw = [0.0; LEVELS.len()];
        for (kw, speed) in kw.iter_mut().zip(wind.speeds).filter(|(_, speed)| *speed >= limits.cut_in()) {
            *kw = curve.kw(speed.min(strongest));
        }
        let (storm_stop, mut weights) = (wind.chance_of_storm_stop(limits), WEIGHTS);
        if storm_stop > 0.0 {
            let mut left = 1.0 - storm_stop;
            for weight in &mut weights {
                *weight = lesser(*weight, left);
                left -= *weight;
            }
        }
        let mean = kw.iter().zip(weights).map(|(kw, weight)| kw * weight).sum::<f32>();
        let mut points = std::array::from_fn(|n| (LEVELS[n], kw[n]));
        if !kw.is_sorted() {
            // Some turbines ease off in strong wind.
            points = std::array::from_fn(|n| (weights[n], kw[n]));
            points.sort_by(|a, b| a.1.total_cmp(&b.1));
            let mut below = 0.0;
            for (weight_then_level, _) in &mut points {
                let weight = std::mem::replace(weight_then_level, below + *weight_then_level / 2.0);
                below += weight;
            }
        }
        Self { storm_stop, points, mean: mean.min(points[LEVELS.len() - 1].1) }
    }

    fn at(&self, level: f32) -> f32 {
        let level = level - self.storm_stop;
        if level <= 0.0 { 0.0 } else { quantile_of(&self.points, level) }
    }
}

/// From pairs of level and quantile, both rising.
pub(super) fn quantile_of(points: &[(f32, f32); LEVELS.len()], level: f32) -> f32 {
    let above = points.partition_point(|(at, _)| *at < level).clamp(1, points.len() - 1);
    let ((low, below), (high, above)) = (points[above - 1], points[above]);
    (below + (above - below) * (level - low) / (high - low).max(f32::EPSILON)).max(below).min(above)
}

pub(super) fn forecast(
    forecast_spec: &ForecastSpec,
    curve: &PowerCurve,
    limits: Limits,
    now_kw: f32,
    wind_at: impl Fn(usize) -> WindAtKnot,
) -> PowerForecast {
    let knots = 0..knots_for(forecast_spec.leads).len();
    let at_knots: Vec<_> = knots.map(|knot| PowerQuantiles::new(&wind_at(knot), curve, limits)).collect();
    let quantile = |level| between_knots(forecast_spec.leads, |knot| at_knots[knot].at(level));
    PowerForecast {
        mean: between_knots(forecast_spec.leads, |knot| at_knots[knot].mean),
        quantiles: forecast_spec.quantiles.iter().map(|asked| quantile(asked.level)).collect(),
        now_kw,
        rated_kw: curve.rated_kw(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For speeds spread evenly over `speeds`.
    fn power(speeds: std::ops::Range<f32>, availability: f32) -> PowerQuantiles {
        let curve = PowerCurve::new(&[[3.0, 0.0], [13.0, 2000.0]]).unwrap();
        let speeds =
            LEVELS.map(|level| Speed::clamped((speeds.start + level * (speeds.end - speeds.start)).into()));
        PowerQuantiles::new(
            &WindAtKnot { speeds, availability },
            &curve,
            Limits::new(3.0, 22.0, 25.0).unwrap(),
        )
    }

    #[test]
    fn quantiles_pass_through_the_curve() {
        let power = power(3.0..13.0, 1.0);
        for (found, expected) in [(power.at(0.1), 200.0), (power.at(0.75), 1500.0), (power.mean, 1000.0)] {
            assert!((found - expected).abs() < 1.0, "{found} for {expected}");
        }
    }

    #[test]
    fn power_is_zero_just_as_often_as_a_storm_stops_the_turbine() {
        for (availability, quantiles) in
            [(0.85, [0.0, 2000.0, 2000.0]), (0.3, [0.0, 0.0, 2000.0]), (0.0, [0.0; 3])]
        {
            let power = power(18.0..28.0, availability);
            assert_eq!([0.1, 0.5, 0.9].map(|level| power.at(level)), quantiles);
            assert!((power.mean - 2000.0 * availability).abs() < 1.0, "{}", power.mean);
        }
    }
}
