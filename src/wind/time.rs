//! The grid of 10-minute intervals that all readings lie on.

use std::fmt;
use std::ops::{Add, Range, Sub};

use chrono::{DateTime, SecondsFormat, Utc};
use serde::{Deserialize, Serialize};

pub(crate) const STEP_MINUTES: i32 = 10;
pub(crate) const STEP_SECONDS: i64 = 600;
pub(crate) const STEPS_PER_HOUR: i32 = 6;
pub(crate) const STEPS_PER_DAY: i32 = 144;

pub(crate) const STEP_MILLIS: i64 = STEP_SECONDS * 1000;

/// A 10-minute interval, counted from the Unix epoch. Adding a number moves it by that many steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Slot(i32);

impl Slot {
    /// The years 1971 to 2199. A logger that has lost its clock stamps 1970.
    pub(crate) const EVER: Range<Self> = Self(365 * STEPS_PER_DAY)..Self(84_006 * STEPS_PER_DAY);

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

    /// Returns the number of whole days since the epoch, in UTC.
    pub(crate) fn day(self) -> i32 {
        self.0.div_euclid(STEPS_PER_DAY)
    }

    /// Returns the number of steps since midnight UTC.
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
    /// Returns the slot that holds `time`, which is in RFC 3339.
    pub(crate) fn at(time: &str) -> Self {
        Self::containing(time.parse().unwrap())
    }
}
