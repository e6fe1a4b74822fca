//! A power curve as it stands after a lasting change of the turbine's output.

use super::power_curve::PowerCurve;
use super::speed::Speed;

/// A curve that is scaled, and then cut off at a capacity or carried on up to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PresentCurve<'a> {
    curve: &'a PowerCurve,
    scale: f32,
    top: Top,
}

#[derive(Debug, Clone, Copy)]
enum Top {
    Unchanged,
    Capped {
        kw: f32,
    },
    /// The further power comes in evenly between two speeds, in m/s.
    Raised {
        kw: f32,
        from: f32,
        until: f32,
    },
}

impl<'a> PresentCurve<'a> {
    pub(super) fn new(curve: &'a PowerCurve, scale: f32, capacity_kw: Option<f32>) -> Self {
        let rated_kw = scale * curve.rated_kw();
        let top = match capacity_kw {
            None => Top::Unchanged,
            Some(kw) if kw <= rated_kw => Top::Capped { kw },
            Some(kw) => {
                // Above the old top, the power grows about as the square of the speed.
                let from = curve.start_of_plateau().mps() as f32;
                Top::Raised { kw, from, until: from * (kw / rated_kw).sqrt() + 0.001 }
            }
        };
        Self { curve, scale, top }
    }

    /// Returns the output at `speed`.
    #[inline(always)]
    pub(crate) fn kw(&self, speed: Speed) -> f32 {
        let scaled_kw = self.scale * self.curve.kw(speed);
        match self.top {
            Top::Unchanged => scaled_kw,
            Top::Capped { kw } => scaled_kw.min(kw),
            Top::Raised { kw, from, until } => {
                let share = ((speed.mps() as f32 - from) / (until - from)).clamp(0.0, 1.0);
                (scaled_kw + share * (kw - self.uncapped().rated_kw())).min(kw)
            }
        }
    }

    pub(crate) fn rated_kw(&self) -> f32 {
        match self.top {
            Top::Unchanged => self.scale * self.curve.rated_kw(),
            Top::Capped { kw } | Top::Raised { kw, .. } => kw,
        }
    }

    /// Returns whether `speed` is beyond the end of a curve that has not reached rated power.
    pub(crate) fn understates(&self, speed: Speed) -> bool {
        self.curve.understates(speed)
    }

    /// Tells whether it is far enough from the curve underneath for users to be told.
    pub(crate) fn has_changed(&self) -> bool {
        self.is_scaled() || !(0.9..1.1).contains(&(self.rated_kw() / self.curve.rated_kw()))
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.scale != 1.0
    }

    /// Returns the scaled curve with its own top.
    pub(super) fn uncapped(self) -> Self {
        Self { top: Top::Unchanged, ..self }
    }
}
