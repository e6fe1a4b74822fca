//! The 10-minute grid.

use std::fmt;
use std::ops::{Add, Range, Sub};

use chrono::{DateTime, SecondsFormat, Utc};
use serde::{Deserialize, Serialize};

use super::Rejection;

pub(crate) const STEP_MINUTES: i32 = 10;
pub(crate) const STEP_SECONDS: i64 = 600;
pub(crate) const STEPS_PER_HOUR: i32 = 6;
pub(crate) const STEPS_PER_DAY: i32 = 144;

pub(crate) const STEP_MILLIS: i64 = STEP_SECONDS * 1000;
pub(crate) const JITTER_MILLIS: i64 = 30_000;

/// Which end of its interval a source's timestamp marks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stamp {
    #[default]
    Start,
    End,
}

/// A 10-minute interval, counted from the Unix epoch. Adding a number moves it by that many steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Slot(i32);

impl Slot {
    /// The years 1971 to 2199. A logger that has lost its clock stamps 1970.
    pub(crate) const EVER: Range<Self> = Self(365 * STEPS_PER_DAY)..Self(84_006 * STEPS_PER_DAY);

    /// The interval that `millis` since 1970 mark, allowing for a logger that is a few seconds off.
    pub(crate) fn stamped(millis: i64, stamp: Stamp) -> Result<Self, Rejection> {
        let time = || DateTime::from_timestamp_millis(millis).unwrap_or_default();
        let nearest = Self::containing_millis(millis + STEP_MILLIS / 2);
        let slot = if stamp == Stamp::End { nearest - 1 } else { nearest };
        if !Self::EVER.contains(&slot) {
            return Err(Rejection::ImpossibleTime(time()));
        }
        if (millis - nearest.start_millis()).abs() > JITTER_MILLIS {
            return Err(Rejection::OffGrid(time()));
        }
        Ok(slot)
    }

    pub(crate) fn containing(time: DateTime<Utc>) -> Self {
        Self::containing_millis(time.timestamp_millis())
    }

    pub(crate) fn containing_millis(unix_millis: i64) -> Self {
        // Half the range leaves room to add any horizon or window.
        let limit = i64::from(i32::MAX / 2);
        Self(unix_millis.div_euclid(STEP_MILLIS).clamp(-limit, limit) as i32)
    }

    pub(crate) fn start_millis(self) -> i64 {
        i64::from(self.0) * STEP_MILLIS
    }

    pub(crate) fn start(self) -> DateTime<Utc> {
        DateTime::from_timestamp_millis(self.start_millis()).unwrap_or_default()
    }

    /// Days since the epoch, in UTC.
    pub(crate) fn day(self) -> i32 {
        self.0.div_euclid(STEPS_PER_DAY)
    }

    /// Steps since midnight UTC.
    pub(crate) fn step_of_day(self) -> usize {
        self.0.rem_euclid(STEPS_PER_DAY) as usize
    }
}

impl Add<i32> for Slot {
    type Output = Self;

    fn add(self, steps: i32) -> Self {
        Self(self.0.saturating_add(steps))
    }
}

impl Sub<i32> for Slot {
    type Output = Self;

    fn sub(self, steps: i32) -> Self {
        Self(self.0.saturating_sub(steps))
    }
}

impl Sub for Slot {
    type Output = i32;

    fn sub(self, earlier: Self) -> i32 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.start().to_rfc3339_opts(SecondsFormat::Secs, true))
    }
}

#[cfg(test)]
impl Slot {
    pub(crate) fn at(time: &str) -> Self {
        Self::containing(time.parse().unwrap())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamped(time: &str, stamp: Stamp) -> Result<String, &'static str> {
        Slot::stamped(time.parse::<DateTime<Utc>>().unwrap().timestamp_millis(), stamp)
            .map(|slot| slot.to_string())
            .map_err(|why| why.code())
    }

    #[test]
    fn jitter_snaps_to_the_grid_from_either_side() {
        for time in ["2015-03-01T11:59:57Z", "2015-03-01T12:00:04.5Z", "2015-03-01T13:00:00+01:00"] {
            assert_eq!(stamped(time, Stamp::Start).unwrap(), "2015-03-01T12:00:00Z");
        }
        assert_eq!(stamped("2015-03-01T12:03:00Z", Stamp::Start), Err("off_grid"));
    }

    #[test]
    fn an_end_stamp_names_the_interval_before_it() {
        assert_eq!(stamped("2015-03-01T00:00:00Z", Stamp::End).unwrap(), "2015-02-28T23:50:00Z");
    }

    #[test]
    fn times_outside_the_calendar_are_refused() {
        assert_eq!(Slot::EVER.start.to_string(), "1971-01-01T00:00:00Z");
        assert_eq!(Slot::EVER.end.to_string(), "2200-01-01T00:00:00Z");
        assert_eq!(stamped("1970-01-01T00:00:00Z", Stamp::Start), Err("impossible_time"));
        assert_eq!(stamped("9999-12-31T00:00:00Z", Stamp::Start), Err("impossible_time"));
    }
}
