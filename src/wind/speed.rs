//! A wind speed that compares exactly.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A mean wind speed between 0 and 65 m/s.
///
/// It is held in whole millimetres a second, so that a reading compares exactly with a limit.
///
/// ```
/// use windspell::wind::Speed;
///
/// assert!(Speed::from_mps(2.9996) < Speed::from_mps(3.0));
/// assert_eq!(Speed::from_mps(-9999.0), None);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Speed(u16);

impl Speed {
    pub(crate) const CALM: Self = Self(0);
    /// This is above any 10-minute mean that a turbine or mast has survived.
    pub(crate) const MAX: Self = Self(65_000);

    /// Returns the speed for `mps` metres a second, or `None` if no wind blows at that speed.
    pub fn from_mps(mps: f64) -> Option<Self> {
        let is_possible = (0.0..=Self::MAX.mps()).contains(&mps);
        if is_possible { Some(Self::clamped(mps)) } else { None }
    }

    /// Returns the possible speed that is nearest to `mps`.
    pub(crate) fn clamped(mps: f64) -> Self {
        // Rounding down keeps a reading on its side of a limit. The small term absorbs the error
        // of decimal fractions in binary.
        let millimetres = (mps * 1000.0 + 0.001) as u16;
        Self(millimetres.min(Self::MAX.0))
    }

    pub(crate) const fn from_millimetres(millimetres_a_second: u16) -> Self {
        Self(millimetres_a_second)
    }

    pub(crate) const fn millimetres(self) -> u16 {
        self.0
    }

    /// Returns the speed in metres a second.
    pub fn mps(self) -> f64 {
        f64::from(self.0) / 1000.0
    }

    /// Returns the speed on the scale `√(v + 1)`, where the wind changes about as much in a calm as in a
    /// gale.
    pub(crate) fn root(self) -> f32 {
        (f32::from(self.0) * 0.001 + 1.0).sqrt()
    }

    /// Inverts [`Speed::root`].
    pub(crate) fn from_root(root: f32) -> Self {
        let root = root.max(1.0);
        let millimetres = ((root * root - 1.0) * 1000.0 + 0.5) as u16;
        Self(millimetres.min(Self::MAX.0))
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} m/s", self.mps())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_speed_survives_its_conversions() {
        for speed in (0..=Speed::MAX.0).map(Speed) {
            assert_eq!(Speed::from_mps(speed.mps()), Some(speed));
            assert_eq!(Speed::from_root(speed.root()), speed);
        }
    }

    #[test]
    fn impossible_speeds_are_not_speeds() {
        for mps in [-0.01, 65.1, f64::NAN, f64::INFINITY] {
            assert_eq!(Speed::from_mps(mps), None);
        }
    }
}
