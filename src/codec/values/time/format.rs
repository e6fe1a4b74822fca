//! Parses times in a strftime format that the user gives.

use std::str::FromStr;

use chrono::format::{Fixed, Item, Parsed, StrftimeItems};
use serde::Deserialize;

use super::raw::RawTime;

/// A strftime format, such as `%d.%m.%Y %H:%M`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct TimeFormat(Vec<Item<'static>>);

impl TimeFormat {
    /// Tells whether the format has `%Z`, which passes over a zone's name without using it.
    pub(crate) fn skips_zone(&self) -> bool {
        self.0.contains(&Item::Fixed(Fixed::TimezoneName))
    }

    pub(super) fn parse(&self, text: &str) -> Option<RawTime> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, text, self.0.iter()).ok()?;

        if let Ok(instant) = parsed.to_datetime() {
            return RawTime::from_millis(instant.timestamp_millis(), Some(0));
        }
        let local = parsed.to_naive_datetime_with_offset(0).ok()?;
        RawTime::from_millis(local.and_utc().timestamp_millis(), None)
    }
}

impl FromStr for TimeFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match StrftimeItems::new(text).parse_to_owned() {
            Ok(items) if text.contains('%') => Ok(Self(items)),
            _ => Err("it is not a strftime format such as \"%d.%m.%Y %H:%M\""),
        }
    }
}

impl TryFrom<String> for TimeFormat {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}
