//! A turbine's output as a function of the wind speed, either configured or learned from its readings.

use serde::{Deserialize, Serialize};

use super::{Sample, Speed};

/// The width of a bin in IEC 61400-12-1's method of bins, in millimetres a second.
const BIN_MM: u16 = 500;
const MIN_SAMPLES_PER_BIN: usize = 5;
const MIN_BINS: usize = 6;
const MAX_KW: f64 = 50_000.0;
/// A learned curve has reached rated power if its last three points are all at least this share of it.
const PLATEAU_SHARE: f32 = 0.95;

/// A curve that is linear between its points, zero below the first, and level after the last.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredCurve")]
pub(crate) struct PowerCurve {
    /// The points, in order of rising speed.
    points: Vec<Point>,
    /// Whether it was learned from wind too light to reach rated power, so that its level end is too low.
    is_cut_short: bool,
    /// How many points lie below each bin. This spares a search, since a forecast looks up a hundred speeds.
    #[serde(skip)]
    points_below_bin: Box<[u16]>,
    #[serde(skip)]
    rated_kw: f32,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Point {
    speed: Speed,
    kw: f32,
}

/// The fields of a [`PowerCurve`] that are stored. The others are worked out from them.
#[derive(Deserialize)]
struct StoredCurve {
    points: Vec<Point>,
    is_cut_short: bool,
}

impl From<StoredCurve> for PowerCurve {
    fn from(stored: StoredCurve) -> Self {
        Self::from_points(stored.points, stored.is_cut_short)
    }
}

/// Why the points in the settings are not a power curve. Points are counted from 1.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum InvalidPowerCurve {
    #[error("a power curve needs at least two points, and some power")]
    TooShort,
    #[error("point {0} needs a speed above the one before it, up to 65 m/s, and a power from 0 to 50000 kW")]
    BadPoint(usize),
}

impl PowerCurve {
    /// Takes pairs of m/s and kW.
    pub(crate) fn new(pairs: &[[f64; 2]]) -> Result<Self, InvalidPowerCurve> {
        let mut points: Vec<Point> = Vec::with_capacity(pairs.len());
        for (number, &[mps, kw]) in (1..).zip(pairs) {
            let speed = Speed::from_mps(mps).ok_or(InvalidPowerCurve::BadPoint(number))?;
            let speed_rises = points.last().is_none_or(|before| before.speed < speed);
            if !speed_rises || !(0.0..=MAX_KW).contains(&kw) {
                return Err(InvalidPowerCurve::BadPoint(number));
            }
            points.push(Point { speed, kw: kw as f32 });
        }
        let curve = Self::from_points(points, false);
        if curve.points.len() < 2 || curve.rated_kw() == 0.0 {
            return Err(InvalidPowerCurve::TooShort);
        }
        Ok(curve)
    }

    fn from_points(points: Vec<Point>, is_cut_short: bool) -> Self {
        let last_bin = usize::from(u16::MAX / BIN_MM);
        let points_below = |bin| points.partition_point(|point| bin_of(point.speed) < bin) as u16;
        Self {
            points_below_bin: (0..=last_bin).map(points_below).collect(),
            rated_kw: points.iter().map(|point| point.kw).fold(0.0, f32::max),
            points,
            is_cut_short,
        }
    }

    /// Learns the curve of a turbine in normal operation. Returns `None` if too few samples carry power.
    ///
    /// Stops and curtailment only ever lower the output. So stopped intervals are left out, each
    /// bin takes the median of the samples that come near its best ones, and the curve never falls.
    pub(crate) fn learn<'a>(samples: impl Iterator<Item = &'a Sample>) -> Option<Self> {
        let mut bins = vec![Vec::new(); bin_of(Speed::MAX) + 1];
        for sample in samples {
            if let Some(kw) = sample.power_kw
                && kw > 0.0
            {
                bins[bin_of(sample.speed)].push(Point { speed: sample.speed, kw });
            }
        }

        let mut points = Vec::new();
        let mut highest_kw = 0.0_f32;
        for bin in bins.iter_mut().filter(|bin| bin.len() >= MIN_SAMPLES_PER_BIN) {
            let typical = normal_operation(bin);
            highest_kw = highest_kw.max(typical.kw);
            points.push(Point { speed: typical.speed, kw: highest_kw });
        }

        // The curve rises from zero over the bin before its first point.
        let first_speed = points.first()?.speed;
        if first_speed > Speed::CALM {
            let speed = Speed::from_millimetres(first_speed.millimetres().saturating_sub(BIN_MM));
            points.insert(0, Point { speed, kw: 0.0 });
        }
        if points.len() <= MIN_BINS {
            return None;
        }
        let is_cut_short = points[points.len() - 3].kw < PLATEAU_SHARE * highest_kw;
        Some(Self::from_points(points, is_cut_short))
    }

    /// Returns the output at `speed`.
    #[inline(always)]
    pub(crate) fn kw(&self, speed: Speed) -> f32 {
        let is_passed = |n: usize| self.points.get(n).is_some_and(|point| point.speed <= speed);
        let mut passed = usize::from(self.points_below_bin[bin_of(speed)]);
        // Most bins hold one point, which this passes without a branch.
        passed += usize::from(is_passed(passed));
        while is_passed(passed) {
            passed += 1;
        }
        if passed == 0 {
            return 0.0;
        }
        let low = self.points[passed - 1];
        let Some(high) = self.points.get(passed) else { return low.kw };
        let above_low = |speed: Speed| f32::from(speed.millimetres() - low.speed.millimetres());
        low.kw + (high.kw - low.kw) * above_low(speed) / above_low(high.speed)
    }

    /// Returns the lowest speed in m/s at which it gives `kw`, if it ever rises to that.
    pub(crate) fn mps_for(&self, kw: f32) -> Option<f32> {
        let pair = self.points.windows(2).find(|pair| pair[0].kw < kw && kw <= pair[1].kw)?;
        let along = (kw - pair[0].kw) / (pair[1].kw - pair[0].kw);
        Some((1.0 - along) * pair[0].speed.mps() as f32 + along * pair[1].speed.mps() as f32)
    }

    /// Returns whether `speed` is beyond the end of a curve that has not reached rated power.
    pub(crate) fn understates(&self, speed: Speed) -> bool {
        self.is_cut_short && self.points.last().is_some_and(|last| speed > last.speed)
    }

    /// Returns the first of its speeds at which it gives nearly its rated power.
    pub(super) fn start_of_plateau(&self) -> Speed {
        let first = self.points.iter().find(|point| point.kw >= PLATEAU_SHARE * self.rated_kw);
        first.map_or(Speed::MAX, |point| point.speed)
    }

    pub(crate) fn rated_kw(&self) -> f32 {
        self.rated_kw
    }
}

fn bin_of(speed: Speed) -> usize {
    usize::from(speed.millimetres() / BIN_MM)
}

/// Returns the mean speed and the median power of one bin, without its curtailed samples.
fn normal_operation(bin: &mut [Point]) -> Point {
    bin.sort_unstable_by(|a, b| a.kw.total_cmp(&b.kw));
    let quantile = |level: f32| bin[(level * (bin.len() - 1) as f32) as usize].kw;
    // The spread among the best samples tells how far below them normal operation reaches.
    let good_kw = quantile(0.75);
    let best_kw = quantile(0.95);
    let lowest_normal_kw = (good_kw - 4.0 * (best_kw - good_kw)).min(0.9 * good_kw);
    let normal = &bin[bin.partition_point(|point| point.kw < lowest_normal_kw)..];
    let total_mm: u64 = normal.iter().map(|point| u64::from(point.speed.millimetres())).sum();
    let mean_mm = total_mm / normal.len() as u64;
    Point { speed: Speed::from_millimetres(mean_mm as u16), kw: normal[normal.len() / 2].kw }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::wind::Slot;

    fn two_megawatts() -> PowerCurve {
        PowerCurve::new(&[[3.0, 0.0], [13.0, 2000.0], [25.0, 2000.0]]).unwrap()
    }

    #[test]
    fn power_is_linear_between_points() {
        let kw = [0.0, 3.0, 8.0, 13.0, 30.0].map(|mps| two_megawatts().kw(Speed::clamped(mps)));
        assert_eq!(kw, [0.0, 0.0, 1000.0, 2000.0, 2000.0]);
        let fine =
            PowerCurve::new(&[[3.0, 0.0], [3.1, 10.0], [3.2, 30.0], [3.4, 50.0], [3.6, 90.0]]).unwrap();
        assert_eq!([3.05, 3.2, 3.3, 3.5].map(|mps| fine.kw(Speed::clamped(mps))), [5.0, 30.0, 40.0, 70.0]);
    }

    #[test]
    fn a_bad_point_is_named() {
        assert_eq!(PowerCurve::new(&[[3.0, 0.0], [3.0, 5.0]]), Err(InvalidPowerCurve::BadPoint(2)));
        assert_eq!(PowerCurve::new(&[[3.0, -1.0], [4.0, 5.0]]), Err(InvalidPowerCurve::BadPoint(1)));
        assert_eq!(PowerCurve::new(&[[3.0, 10.0]]), Err(InvalidPowerCurve::TooShort));
    }

    #[test]
    fn the_learned_curve_sees_through_stops_and_curtailment() {
        let truth = two_megawatts();
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut samples = Vec::new();
        for _ in 0..20_000 {
            let speed = Speed::clamped(random.random_range(0.0..20.0));
            let normal = truth.kw(speed) * random.random_range(0.96..1.04);
            // The turbine is stopped for a fifth of the time, and curtailed for half of it.
            let kw = match random.random_range(0..10) {
                0..2 => -5.0,
                2..7 => normal.min(600.0),
                _ => normal,
            };
            samples.push(Sample { slot: Slot::EVER.start, speed, direction: None, power_kw: Some(kw) });
        }
        let learned = PowerCurve::learn(samples.iter()).unwrap();
        for speed in [2.0, 5.0, 8.0, 11.0, 15.0, 24.0].map(Speed::clamped) {
            assert!((learned.kw(speed) - truth.kw(speed)).abs() < 40.0, "{speed}: {}", learned.kw(speed));
        }
        assert_eq!(PowerCurve::learn(samples[..30].iter()), None);

        let from_light_wind =
            PowerCurve::learn(samples.iter().filter(|sample| sample.speed.mps() < 9.0)).unwrap();
        let understated = |curve: &PowerCurve| [8.0, 24.0].map(|mps| curve.understates(Speed::clamped(mps)));
        assert_eq!(understated(&from_light_wind), [false, true]);
        assert_eq!(understated(&learned), [false, false]);
    }
}
