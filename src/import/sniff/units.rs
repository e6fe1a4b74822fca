//! Checks that values without a stated unit can be in m/s and kW.

use std::ops::Range;

use crate::codec::values::RawNumber;
use crate::import::error::{FileError, refuse};
use crate::import::signal::{PerSignal, Signal};
use crate::wind::Speed;

/// Fewer rows than this prove nothing about a unit.
const ENOUGH_ROWS: u64 = 12;
/// A speed outside this range is a marker or a fault in any unit.
const SPEEDS_IN_ANY_UNIT: Range<f64> = 0.0..900.0;

/// In this many m/s a running turbine gives well over `SMALL_POWER` kW, and well under as many MW.
const GOOD_WIND: f64 = 6.0;
const SMALL_POWER: f64 = 25.0;
const RUNNING_MEGAWATTS: f64 = 0.1;
const TOO_MANY_KILOWATTS: f64 = 100_000.0;
const COMMON_MARKER: f64 = 9999.0;

/// Counts the rows by the size of their values.
#[derive(Default)]
pub(crate) struct UnitSniffer {
    speeds: u64,
    too_fast: u64,
    positive_powers: u64,
    too_strong: u64,
    like_megawatts: u64,
    like_kilowatts: u64,
}

impl UnitSniffer {
    pub(super) fn observe(&mut self, values: &PerSignal<Option<RawNumber>>) {
        let value = |signal: Signal| values[signal].map(|number| number.value);

        let speed = value(Signal::WindSpeed).filter(|speed| SPEEDS_IN_ANY_UNIT.contains(speed));
        if let Some(speed) = speed {
            self.speeds += 1;
            self.too_fast += u64::from(Speed::from_mps(speed).is_none());
        }

        if let Some(power) = value(Signal::Power).filter(|power| *power > 0.0) {
            let is_good_wind = speed.is_some_and(|speed| speed > GOOD_WIND);
            self.positive_powers += 1;
            self.too_strong += u64::from(power > TOO_MANY_KILOWATTS);
            self.like_kilowatts += u64::from(power > SMALL_POWER && power != COMMON_MARKER);
            self.like_megawatts += u64::from(power > RUNNING_MEGAWATTS && is_good_wind);
        }
    }

    pub(crate) fn check_metres_per_second(&self) -> Result<(), FileError> {
        if self.too_fast >= ENOUGH_ROWS && self.too_fast > self.speeds / 20 {
            refuse!("{} of its speeds are impossible in m/s; give --speed-unit", self.too_fast);
        }
        Ok(())
    }

    /// A power that `has_thousands` separated was observed at a thousandth of its size.
    pub(crate) fn check_kilowatts(&self, has_thousands: bool) -> Result<(), FileError> {
        let size = if self.too_strong > self.positive_powers / 4 {
            "large"
        } else if self.like_megawatts >= ENOUGH_ROWS && self.like_kilowatts == 0 && !has_thousands {
            "small"
        } else {
            return Ok(());
        };
        refuse!("its power has no unit, and is too {size} for kW; give --power-unit, or --power-column none")
    }
}
