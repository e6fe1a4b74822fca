//! The rules that decide which readings to believe. Files, live records and fitting all use them.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::{PowerUnit, Rejection, STEPS_PER_DAY, STEPS_PER_HOUR, Slot, Speed, SpeedUnit};

/// What loggers write for "no value".
const MISSING_MARKERS: [f64; 23] = [
    -99_999.0, -32_768.0, -32_767.0, -9999.99, -9999.9, -9999.0, -7999.0, -6999.0, -999.99, -999.9, -999.0,
    -99.99, -99.9, 99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9, 9999.99, 32_767.0, 65_535.0, 99_999.0,
];
/// No turbine is near this rating; a marker or a wrong unit is.
const MAX_POWER_KW: f64 = 50_000.0;
/// How far a source's clock may run ahead of ours.
const FUTURE_STEPS: i32 = STEPS_PER_HOUR;

/// A sensor whose readings stay within this many millimetres a second of one value is reporting that value.
const FROZEN_TOLERANCE_MM: u16 = 20;
const FROZEN_STEPS: u16 = 3 * STEPS_PER_HOUR as u16;
/// A cup anemometer at rest reads its offset, which is below this.
const AT_REST: Speed = Speed::from_millimetres(500);
/// Real calms last for hours, but not for days.
const FROZEN_CALM_STEPS: u16 = 2 * STEPS_PER_DAY as u16;

fn is_missing(value: f64) -> bool {
    value.is_nan() || MISSING_MARKERS.contains(&value)
}

/// Returns the speed in m/s, or `None` if it is missing. A marker is recognised in the source's own unit.
#[inline]
pub(crate) fn wind_speed(value: Option<f64>, unit: SpeedUnit) -> Result<Option<f64>, Rejection> {
    let Some(value) = value else { return Ok(None) };
    if is_missing(value) {
        return Ok(None);
    }
    let mps = unit.to_standard(value);
    if Speed::from_mps(mps).is_none() {
        return Err(Rejection::ImpossibleSpeed(mps));
    }
    // Adding zero turns -0 into 0.
    Ok(Some(mps + 0.0))
}

/// No turbine gives such a power. Power is optional, so this does not cost a record its forecast.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ImpossiblePower;

/// Returns the power in kW, or `None` if it is missing.
pub(crate) fn power_kw(value: Option<f64>, unit: PowerUnit) -> Result<Option<f64>, ImpossiblePower> {
    let Some(value) = value else { return Ok(None) };
    // Markers such as 999.9 are also ordinary outputs, unless they are in megawatts.
    let is_ordinary = unit != PowerUnit::Megawatts && (0.0..1000.0).contains(&value);
    if !is_ordinary && is_missing(value) {
        return Ok(None);
    }
    let kw = unit.to_standard(value);
    if kw.abs() > MAX_POWER_KW {
        return Err(ImpossiblePower);
    }
    Ok(Some(kw))
}

/// No direction has so many degrees. Like a bad power, this does not cost a record its forecast.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ImpossibleDirection;

/// Returns the direction in degrees from 0 to 360, or `None` if it is missing.
pub(crate) fn wind_direction(value: Option<f64>) -> Result<Option<f64>, ImpossibleDirection> {
    match value {
        // The marker 99.9 is also an ordinary direction. Adding zero turns -0 into 0.
        Some(degrees @ 0.0..=360.0) => Ok(Some(degrees + 0.0)),
        Some(marker) if is_missing(marker) => Ok(None),
        // Some sources count from -180 to 180. The rounding undoes that of the addition.
        Some(degrees @ -180.0..0.0) => Ok(Some(((degrees + 360.0) * 1e9).round() / 1e9)),
        Some(_) => Err(ImpossibleDirection),
        None => Ok(None),
    }
}

/// Returns `slot`, unless it is further ahead of `now` than a source's clock may be.
pub(crate) fn not_in_future(slot: Slot, now: DateTime<Utc>) -> Result<Slot, Rejection> {
    if slot > Slot::containing(now) + FUTURE_STEPS { Err(Rejection::InFuture(slot)) } else { Ok(slot) }
}

/// Notices a sensor that keeps reporting one value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FrozenWatch {
    /// The speed that began the present run, in millimetres a second.
    first_mm: u16,
    /// The number of readings in the present run.
    run: u16,
}

impl FrozenWatch {
    pub(crate) fn observe(&mut self, speed: Speed) {
        if self.run > 0 && speed.millimetres().abs_diff(self.first_mm) <= FROZEN_TOLERANCE_MM {
            self.run = self.run.saturating_add(1);
        } else {
            *self = Self { first_mm: speed.millimetres(), run: 1 };
        }
    }

    /// Returns the number of readings in the present run of one value.
    pub(crate) fn run(&self) -> usize {
        self.run.into()
    }

    pub(crate) fn is_frozen(&self) -> bool {
        let is_calm = self.first_mm < AT_REST.millimetres();
        let limit = if is_calm { FROZEN_CALM_STEPS } else { FROZEN_STEPS };
        self.run >= limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_direction_is_kept_or_brought_into_one_turn_or_left_out() {
        let read = |degrees| wind_direction(Some(degrees));
        assert_eq!([0.0, 99.9, 360.0, -0.1].map(read), [0.0, 99.9, 360.0, 359.9].map(|it| Ok(Some(it))));
        assert_eq!([f64::NAN, 999.0, -99.9, -9999.0].map(read), [Ok(None); 4]);
        assert_eq!([360.1, -181.0, f64::INFINITY].map(read), [Err(ImpossibleDirection); 3]);
    }

    fn frozen_after(speeds: impl IntoIterator<Item = f64>) -> bool {
        let mut watch = FrozenWatch::default();
        for mps in speeds {
            watch.observe(Speed::clamped(mps));
        }
        watch.is_frozen()
    }

    #[test]
    fn markers_are_missing_and_never_calm_or_storm() {
        for marker in [f64::NAN, -9999.0, 9999.0, -999.0, 999.9, 99.9] {
            assert_eq!(wind_speed(Some(marker), SpeedUnit::Knots), Ok(None));
        }
        assert_eq!(wind_speed(Some(-1.0), SpeedUnit::default()), Err(Rejection::ImpossibleSpeed(-1.0)));
        assert_eq!(wind_speed(Some(0.0), SpeedUnit::default()), Ok(Some(0.0)));
        assert_eq!(wind_speed(Some(90.0), SpeedUnit::KilometresPerHour), Ok(Some(25.0)));
    }

    #[test]
    fn an_idle_turbine_may_draw_power() {
        let believed = |kw| power_kw(Some(kw), PowerUnit::Kilowatts);
        assert_eq!(believed(-17.9), Ok(Some(-17.9)));
        assert_eq!(believed(999.9), Ok(Some(999.9)));
        assert_eq!([-9999.0, -6999.0, 32_767.0].map(believed), [Ok(None); 3]);
        assert_eq!(believed(f64::INFINITY), Err(ImpossiblePower));
    }

    #[test]
    fn three_hours_at_one_speed_are_a_frozen_sensor() {
        let flicker = || [4.12, 4.13].into_iter().cycle();
        assert!(!frozen_after(flicker().take(17)));
        assert!(frozen_after(flicker().take(18)));
        assert!(!frozen_after(flicker().take(40).chain([5.0])));
    }

    #[test]
    fn hours_of_calm_are_believed_and_days_are_not() {
        assert!(!frozen_after([0.0; 100]));
        assert!(frozen_after([0.0; 288]));
    }

    #[test]
    fn a_clock_may_be_an_hour_ahead() {
        let now = "2015-03-01T12:05:00Z".parse().unwrap();
        assert!(not_in_future(Slot::at("2015-03-01T13:00:00Z"), now).is_ok());
        assert!(not_in_future(Slot::at("2015-03-01T13:10:00Z"), now).is_err());
    }
}
