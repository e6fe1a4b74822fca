//! A network gives three quantiles. Any other is placed by how its past errors compared with them.

pub(in crate::forecast) const FITTED_LEVELS: [f32; 3] = [0.1, 0.5, 0.9];

/// The slope of a `quantile`'s pinball loss, which is rounded off within `smoothing` of its kink.
pub(in crate::forecast) fn pinball_slope(quantile: f32, level: f32, outcome: f32, smoothing: f32) -> f32 {
    ((quantile - outcome) * (0.5 / smoothing) + 0.5).clamp(0.0, 1.0) - level
}

/// An error of -1 is at the lowest of the three quantiles, and one of 1 at the highest.
pub(in crate::forecast) struct Spread {
    pub below: f32,
    pub median: f32,
    pub above: f32,
}

impl Spread {
    pub(in crate::forecast) fn new([low, median, high]: [f32; 3], narrowest: f32) -> Self {
        Self { below: (median - low).max(narrowest), median, above: (high - median).max(narrowest) }
    }

    pub(in crate::forecast) fn value_at(&self, error: f32) -> f32 {
        self.median + error * if error < 0.0 { self.below } else { self.above }
    }

    pub(in crate::forecast) fn error_of(&self, value: f32) -> f32 {
        (value - self.median) / if value < self.median { self.below } else { self.above }
    }
}
