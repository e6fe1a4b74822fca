//! A time as it was written, before its zone and the order of its date are known.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::date::{DateOrder, RawDate};
use crate::wind::Rejection;

pub(crate) const DAY_MILLIS: i64 = 86_400_000;

/// A date, with its time of day and its offset from UTC if they were written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RawTime {
    pub date: RawDate,
    /// The time of day counts from midnight. Spreadsheets leave it out at midnight.
    pub clock_millis: Option<u32>,
    /// Without an offset, the zone must come from elsewhere.
    pub offset_seconds: Option<i32>,
}

impl RawTime {
    /// Makes the time at `millis` since 1970 on a clock with that offset, if the calendar reaches so far.
    pub(crate) fn from_millis(millis: i64, offset_seconds: Option<i32>) -> Option<Self> {
        let days = millis.div_euclid(DAY_MILLIS).try_into().ok()?;
        let date = NaiveDate::from_epoch_days(days)?;
        let clock_millis = Some(millis.rem_euclid(DAY_MILLIS) as u32);
        Some(Self { date: RawDate::Known(date.to_epoch_days()), clock_millis, offset_seconds })
    }

    /// Returns the milliseconds since 1970: in UTC if there is an offset, and else on the local clock.
    pub(crate) fn millis(&self, order: DateOrder) -> Option<i64> {
        let midnight = i64::from(self.date.days(order)?) * DAY_MILLIS;
        let clock = i64::from(self.clock_millis.unwrap_or(0));
        let offset = i64::from(self.offset_seconds.unwrap_or(0)) * 1000;
        Some(midnight + clock - offset)
    }

    /// Does what [`Self::millis`] does, for a file whose dates are known to be in `order`.
    pub(crate) fn millis_or_rejection(&self, order: DateOrder) -> Result<i64, Rejection> {
        self.millis(order).ok_or_else(|| {
            Rejection::BadTimestamp(format!("there is no such date with the {} first", order.first_part()))
        })
    }
}
