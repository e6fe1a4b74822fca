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
    Calm,
    Running,
    StormStop,
}

impl Limits {
    /// Limits in metres a second, from the lowest to the highest.
    pub fn new(cut_in: f64, restart: f64, cut_out: f64) -> Result<Self, InvalidLimits> {
        match [cut_in, restart, cut_out].map(Speed::from_mps) {
            [Some(cut_in), Some(restart), Some(cut_out)]
                if Speed::CALM < cut_in && cut_in < restart && restart <= cut_out && cut_out < Speed::MAX =>
            {
                Ok(Self { cut_in, restart, cut_out })
            }
            _ => Err(InvalidLimits { cut_in, restart, cut_out }),
        }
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

    pub(crate) fn operation(self, speed: Speed, before: Operation) -> Operation {
        let too_strong = if before == Operation::StormStop { self.restart } else { self.cut_out };
        match speed {
            _ if speed < self.cut_in => Operation::Calm,
            _ if speed < too_strong => Operation::Running,
            _ => Operation::StormStop,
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
        let seen = [2.99, 3.0, 24.99, 25.0, 23.0, 22.0, 21.99, 23.0].map(|mps| {
            operation = limits.operation(Speed::clamped(mps), operation);
            operation
        });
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
