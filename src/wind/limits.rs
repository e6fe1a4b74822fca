//! A turbine's cut-in, restart and cut-out speeds, which decide whether the wind is usable.

use serde::{Deserialize, Serialize};

use super::Speed;

/// The wind speeds between which a turbine runs.
///
/// The wind is usable, or *up*, from cut-in to just below cut-out. After a cut-out it stays *down*
/// until it falls below the restart speed.
///
/// ```
/// use windspell::model::SpeedBins;
/// use windspell::wind::{Limits, Speed};
///
/// let bins = SpeedBins::for_limits(Limits::new(3.0, 22.0, 25.0)?)?;
/// let storm = [23.0, 26.0, 23.0, 21.0].into_iter().filter_map(Speed::from_mps);
/// let up: Vec<_> = bins.classify(storm).map(|state| bins.states().is_up(state)).collect();
/// assert_eq!(up, [true, false, false, true]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Limits {
    cut_in: Speed,
    restart: Speed,
    cut_out: Speed,
}

/// The speeds given to [`Limits::new`] are out of order or out of range.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error(
    "the limits must satisfy 0 < cut_in < restart <= cut_out < 65 m/s, \
     but cut_in is {cut_in}, restart is {restart} and cut_out is {cut_out}"
)]
pub struct InvalidLimits {
    cut_in: f64,
    restart: f64,
    cut_out: f64,
}

/// What the wind allows a turbine to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    /// The wind is below cut-in.
    Calm,
    Running,
    /// The wind has reached cut-out, and has not yet fallen below the restart speed.
    StormStop,
}

impl Limits {
    /// Takes the limits in metres a second, from the lowest to the highest.
    pub fn new(cut_in: f64, restart: f64, cut_out: f64) -> Result<Self, InvalidLimits> {
        let invalid = || InvalidLimits { cut_in, restart, cut_out };
        let limits = Self {
            cut_in: Speed::from_mps(cut_in).ok_or_else(invalid)?,
            restart: Speed::from_mps(restart).ok_or_else(invalid)?,
            cut_out: Speed::from_mps(cut_out).ok_or_else(invalid)?,
        };
        if limits.are_in_order() { Ok(limits) } else { Err(invalid()) }
    }

    fn are_in_order(self) -> bool {
        Speed::CALM < self.cut_in
            && self.cut_in < self.restart
            && self.restart <= self.cut_out
            && self.cut_out < Speed::MAX
    }

    pub(crate) fn cut_in(self) -> Speed {
        self.cut_in
    }

    pub(crate) fn restart(self) -> Speed {
        self.restart
    }

    pub(crate) fn cut_out(self) -> Speed {
        self.cut_out
    }

    /// Returns what a turbine does at `speed`, given what it did one step `before`.
    pub(crate) fn operation(self, speed: Speed, before: Operation) -> Operation {
        let too_strong = if before == Operation::StormStop { self.restart } else { self.cut_out };
        if speed < self.cut_in {
            Operation::Calm
        } else if speed < too_strong {
            Operation::Running
        } else {
            Operation::StormStop
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Operation::{Calm, Running, StormStop};
    use super::*;

    #[test]
    fn a_storm_stop_lasts_until_the_wind_is_below_restart() {
        let limits = Limits::new(3.0, 22.0, 25.0).unwrap();
        let mut operation = Calm;
        let mut seen = Vec::new();
        for mps in [2.99, 3.0, 24.99, 25.0, 23.0, 22.0, 21.99, 23.0] {
            operation = limits.operation(Speed::clamped(mps), operation);
            seen.push(operation);
        }
        assert_eq!(seen, [Calm, Running, Running, StormStop, StormStop, StormStop, Running, Running]);
    }

    #[test]
    fn limits_must_be_in_order() {
        assert!(Limits::new(3.0, 25.0, 25.0).is_ok());
        for (cut_in, restart, cut_out) in [(0.0, 22.0, 25.0), (3.0, 26.0, 25.0), (f64::NAN, 22.0, 25.0)] {
            assert!(Limits::new(cut_in, restart, cut_out).is_err());
        }
    }
}
