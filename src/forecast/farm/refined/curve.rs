//! The power curve of a whole farm: its level at each mean wind.

use serde::{Deserialize, Serialize};

/// The curve has a point at each multiple of this in the root of the speed.
const SPACING: f32 = 0.1;
/// A point with fewer steps is left to its neighbours.
const LEAST_STEPS: f32 = 6.0;

/// Pairs of the root of the speed and the level. The roots rise, and the levels never fall.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct LevelCurve(Vec<(f32, f32)>);

impl LevelCurve {
    /// Learns from pairs of root and level.
    pub(super) fn learn(steps: impl Iterator<Item = (f32, f32)>) -> Self {
        let mut bins: Vec<(f32, f32)> = Vec::new();
        for (root, level) in steps {
            let bin = (root / SPACING).round() as usize;
            if bins.len() <= bin {
                bins.resize(bin + 1, (0.0, 0.0));
            }
            bins[bin].0 += 1.0;
            bins[bin].1 += level;
        }

        let mut points = Vec::new();
        let mut highest = 0.0_f32;
        for (bin, (count, sum)) in
            bins.into_iter().enumerate().filter(|(_, (count, _))| *count >= LEAST_STEPS)
        {
            highest = highest.max(sum / count);
            points.push((bin as f32 * SPACING, highest));
        }
        Self(points)
    }

    pub(super) fn level_at(&self, root: f32) -> f32 {
        let (below, above) = self.0.split_at(self.0.partition_point(|point| point.0 < root));
        match (below.last(), above.first()) {
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * (root - low.0) / (high.0 - low.0),
            (low, high) => low.or(high).map_or(0.0, |point| point.1),
        }
    }
}
