//! Output as a function of the wind speed.

use serde::{Deserialize, Serialize};

use super::{Sample, Speed};

/// The width of a bin in IEC 61400-12-1's method of bins.
const BIN_MM: u16 = 500;
const MIN_SAMPLES_PER_BIN: usize = 5;
const MIN_BINS: usize = 6;

/// Linear between its points, zero below the first, and level after the last.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "(Points, bool)")]
pub(crate) struct PowerCurve {
    points: Points,
    /// Learned from wind too light to reach rated power, so that its level end is too low.
    is_cut_short: bool,
    /// How many points lie below each bin. A forecast looks up a hundred speeds.
    #[serde(skip)]
    below_bin: Box<[u16]>,
    #[serde(skip)]
    rated_kw: f32,
}

type Points = Vec<(Speed, f32)>;

impl From<(Points, bool)> for PowerCurve {
    fn from((points, is_cut_short): (Points, bool)) -> Self {
        let below = |bin: u16| points.partition_point(|(at, _)| at.millimetres() / BIN_MM < bin) as u16;
        Self {
            below_bin: (0..=u16::MAX / BIN_MM).map(below).collect(),
            rated_kw: points.iter().map(|(_, kw)| *kw).fold(0.0, f32::max),
            points,
            is_cut_short,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum InvalidPowerCurve {
    #[error("a power curve needs at least two points, and some power")]
    TooShort,
    #[error("point {0} needs a speed above the one before it, up to 65 m/s, and a power from 0 to 50000 kW")]
    BadPoint(usize),
}

impl PowerCurve {
    /// From pairs of m/s and kW.
    pub(crate) fn new(pairs: &[[f64; 2]]) -> Result<Self, InvalidPowerCurve> {
        let mut points: Vec<(Speed, f32)> = Vec::with_capacity(pairs.len());
        for (n, &[mps, kw]) in pairs.iter().enumerate() {
            let speed = Speed::from_mps(mps)
                .filter(|speed| points.last().is_none_or(|(before, _)| before < speed))
                .filter(|_| (0.0..=50_000.0).contains(&kw))
                .ok_or(InvalidPowerCurve::BadPoint(n + 1))?;
            points.push((speed, kw as f32));
        }
        let curve = Self::from((points, false));
        if curve.points.len() < 2 || curve.rated_kw() == 0.0 {
            return Err(InvalidPowerCurve::TooShort);
        }
        Ok(curve)
    }

    /// The curve of a turbine in normal operation, or `None` if too few samples carry power.
    ///
    /// Stops and curtailment only ever lower the output. So stopped intervals are left out, each
    /// bin takes the median of the samples that come near its best ones, and the curve never falls.
    pub(crate) fn learn<'a>(samples: impl Iterator<Item = &'a Sample>) -> Option<Self> {
        let mut bins = vec![Vec::new(); usize::from(Speed::MAX.millimetres() / BIN_MM) + 1];
        for sample in samples {
            if let Some(kw) = sample.power_kw.filter(|kw| *kw > 0.0) {
                bins[usize::from(sample.speed.millimetres() / BIN_MM)].push((sample.speed, kw));
            }
        }
        let mut highest = 0.0_f32;
        let mut points: Vec<_> = bins
            .iter_mut()
            .filter(|bin| bin.len() >= MIN_SAMPLES_PER_BIN)
            .map(|bin| normal_operation(bin))
            .map(|(speed, kw)| {
                highest = highest.max(kw);
                (speed, highest)
            })
            .collect();
        let first = points.first()?.0;
        if first > Speed::CALM {
            points.insert(0, (Speed::from_millimetres(first.millimetres().saturating_sub(BIN_MM)), 0.0));
        }
        let is_cut_short = points.iter().nth_back(2).is_some_and(|(_, kw)| *kw < 0.95 * highest);
        (points.len() > MIN_BINS).then(|| Self::from((points, is_cut_short)))
    }

    pub(crate) fn kw(&self, speed: Speed) -> f32 {
        let is_passed = |n: usize| self.points.get(n).is_some_and(|(at, _)| *at <= speed);
        let mut after = usize::from(self.below_bin[usize::from(speed.millimetres() / BIN_MM)]);
        // Most bins hold one point, which this passes without a branch.
        after += usize::from(is_passed(after));
        while is_passed(after) {
            after += 1;
        }
        match (after.checked_sub(1).map(|n| self.points[n]), self.points.get(after)) {
            (None, _) => 0.0,
            (Some((_, last)), None) => last,
            (Some((low, low_kw)), Some(&(high, high_kw))) => {
                let along = |speed: Speed| f32::from(speed.millimetres() - low.millimetres());
                low_kw + (high_kw - low_kw) * along(speed) / along(high)
            }
        }
    }

    pub(crate) fn understates(&self, speed: Speed) -> bool {
        self.is_cut_short && self.points.last().is_some_and(|(last, _)| speed > *last)
    }

    pub(crate) fn rated_kw(&self) -> f32 {
        self.rated_kw
    }
}

/// The typical speed and power of one bin, without its curtailed samples.
fn normal_operation(bin: &mut [(Speed, f32)]) -> (Speed, f32) {
    bin.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
    let quantile = |level: f32| bin[(level * (bin.len() - 1) as f32) as usize].1;
    // The spread among the best samples tells how far below them normal operation reaches.
    let (good, best) = (quantile(0.75), quantile(0.95));
    let floor = (good - 4.0 * (best - good)).min(0.9 * good);
    let normal = &bin[bin.partition_point(|(_, kw)| *kw < floor)..];
    let mean_mm =
        normal.iter().map(|(speed, _)| u64::from(speed.millimetres())).sum::<u64>() / normal.len() as u64;
    (Speed::from_millimetres(mean_mm as u16), normal[normal.len() / 2].1)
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
        let (truth, mut random) = (two_megawatts(), rand_pcg::Pcg64Mcg::seed_from_u64(1));
        let samples: Vec<_> = (0..20_000)
            .map(|_| {
                let speed = Speed::clamped(random.random_range(0.0..20.0));
                let normal = truth.kw(speed) * random.random_range(0.96..1.04);
                let kw = match random.random_range(0..10) {
                    0..2 => -5.0,
                    2..7 => normal.min(600.0),
                    _ => normal,
                };
                Sample { slot: Slot::EVER.start, speed, power_kw: Some(kw) }
            })
            .collect();
        let learned = PowerCurve::learn(samples.iter()).unwrap();
        for speed in [2.0, 5.0, 8.0, 11.0, 15.0, 24.0].map(Speed::clamped) {
            assert!((learned.kw(speed) - truth.kw(speed)).abs() < 40.0, "{speed}: {}", learned.kw(speed));
        }
        assert_eq!(PowerCurve::learn(samples[..30].iter()), None);

        let from_light_wind =
            PowerCurve::learn(samples.iter().filter(|sample| sample.speed.mps() < 9.0)).unwrap();
        let understated = |curve: &PowerCurve| [8.0, 24.0].map(|mps| curve.understates(Speed::clamped(mps)));
        assert_eq!([understated(&from_light_wind), understated(&learned)], [[false, true], [false, false]]);
    }
}
