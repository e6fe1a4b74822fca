//! A date whose meaning may depend on the order of its day, month and year.

use std::str::FromStr;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

/// The part that comes first in a date like `01/02/03`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DateOrder {
    Day,
    Month,
    Year,
}

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];

    /// Names the first part, for a message.
    pub(crate) fn first_part(self) -> &'static str {
        match self {
            Self::Day => "day",
            Self::Month => "month",
            Self::Year => "year",
        }
    }

    /// Spells the order as `--date-order` takes it.
    pub(crate) fn letters(self) -> &'static str {
        match self {
            Self::Day => "dmy",
            Self::Month => "mdy",
            Self::Year => "ymd",
        }
    }
}

impl FromStr for DateOrder {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let order = Self::ALL.into_iter().find(|order| text.eq_ignore_ascii_case(order.letters()));
        order.ok_or("it must be dmy, mdy or ymd")
    }
}

/// A date as it was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum RawDate {
    /// The date has one meaning, which is held in days since 1970.
    Known(i32),
    /// The meaning of the three numbers depends on a [`DateOrder`].
    Ambiguous { parts: [u16; 3], has_dots: bool },
}

impl RawDate {
    /// Makes a known date, if the calendar has it.
    pub(super) fn from_ymd(year: u32, month: u32, day: u32) -> Option<Self> {
        days_since_1970(year, month, day).map(Self::Known)
    }

    /// Returns the days since 1970, if there is such a date in `order`.
    pub(crate) fn days(self, order: DateOrder) -> Option<i32> {
        let [first, second, third] = match self {
            Self::Known(days) => return Some(days),
            Self::Ambiguous { parts, .. } => parts.map(u32::from),
        };

        match order {
            DateOrder::Day => days_since_1970(third, second, first),
            DateOrder::Month => days_since_1970(third, first, second),
            DateOrder::Year => days_since_1970(first, second, third),
        }
    }
}

/// A year of two digits is taken to lie between 1970 and 2069.
fn days_since_1970(year: u32, month: u32, day: u32) -> Option<i32> {
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        _ => year,
    };
    Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.to_epoch_days())
}
