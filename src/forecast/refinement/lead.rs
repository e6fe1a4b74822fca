//! What depends on the lead alone.

use std::sync::LazyLock;

use crate::forecast::knots::DENSE_KNOTS;

/// One dense knot.
pub(crate) struct Lead {
    /// Its position among the dense knots.
    pub knot: usize,
    pub steps: usize,
    /// Roughly how far the root of the speed misses a first guess. It is the unit of a network's speeds.
    pub typical_change: f32,
    /// Roughly how much the present wind counts against the later one.
    pub(super) persistence: f32,
    /// This and the next fall from 1 to 0, and say how much the last readings can still matter.
    pub(super) within_an_hour: f32,
    pub within_hours: f32,
    pub(super) logarithm: f32,
}

impl Lead {
    /// Returns the leads of all the dense knots.
    pub(super) fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Lead>> = LazyLock::new(|| (0..DENSE_KNOTS.len()).map(Lead::at).collect());
        &ALL
    }

    fn at(knot: usize) -> Self {
        let steps = DENSE_KNOTS[knot] as f32;
        Self {
            knot,
            steps: DENSE_KNOTS[knot],
            typical_change: 0.12 * steps.min(24.0).powf(0.375),
            persistence: (1.0 + (steps / 18.0).powf(1.2)).recip(),
            within_an_hour: (-steps / 6.0).exp(),
            within_hours: (-steps / 36.0).exp(),
            logarithm: steps.ln(),
        }
    }
}
