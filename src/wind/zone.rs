use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, FixedOffset, MappedLocalTime, NaiveDateTime, Utc};
use chrono_tz::Tz;
use serde::Deserialize;

use super::Rejection;

/// The zone of times that carry no offset. Many loggers keep one offset all year.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Zone {
    Named(Tz),
    Fixed(FixedOffset),
}

impl Zone {
    pub(crate) const UTC: Self = Self::Named(Tz::UTC);

    pub(crate) fn local(self, instant: DateTime<Utc>) -> NaiveDateTime {
        match self {
            Self::Named(zone) => instant.with_timezone(&zone).naive_local(),
            Self::Fixed(offset) => instant.with_timezone(&offset).naive_local(),
        }
    }

    /// For a `local` time that has no instant.
    pub(crate) fn skipped(self, local: i64) -> Rejection {
        let time = DateTime::from_timestamp_millis(local).unwrap_or_default().naive_utc();
        Rejection::BadTimestamp(format!("the clocks of {self} skipped {time}"))
    }

    /// The instants at which the zone's clocks showed `local`. All are milliseconds since 1970.
    pub(crate) fn instants(self, local: i64) -> MappedLocalTime<i64> {
        match self {
            Self::UTC => MappedLocalTime::Single(local),
            Self::Fixed(offset) => {
                MappedLocalTime::Single(local - i64::from(offset.local_minus_utc()) * 1000)
            }
            Self::Named(zone) => DateTime::from_timestamp_millis(local)
                .map_or(MappedLocalTime::None, |time| {
                    time.naive_utc().and_local_timezone(zone).map(|time| time.timestamp_millis())
                }),
        }
    }
}

/// Seconds east of Greenwich, from `Z`, `UTC`, `+01`, `-0530`, `UTC-5:00` and the like.
pub(crate) fn offset_seconds(text: &str) -> Option<i32> {
    let name = ["Z", "UTC", "GMT"]
        .into_iter()
        .find(|name| text.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name)));
    let signed = text[name.map_or(0, str::len)..].trim_start();
    let (sign, digits) = match signed.split_at_checked(1) {
        Some(("+", digits)) => (1, digits),
        Some(("-", digits)) => (-1, digits),
        _ => return (name.is_some() && signed.is_empty()).then_some(0),
    };
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let (hours, minutes) = (i32::from(hours.parse::<u8>().ok()?), i32::from(minutes.parse::<u8>().ok()?));
    (hours <= 14 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60))
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = chrono_tz::TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(text));
        let offset = || offset_seconds(text).or_else(|| offset_seconds(&format!("+{text}")));
        named
            .map(|zone| Self::Named(*zone))
            .or_else(|| FixedOffset::east_opt(offset()?).map(Self::Fixed))
            .ok_or("it is not an IANA zone such as Europe/Berlin, or an offset such as UTC+1")
    }
}

impl TryFrom<String> for Zone {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(zone) => zone.fmt(f),
            Self::Fixed(offset) => write!(f, "UTC{offset}"),
        }
    }
}
