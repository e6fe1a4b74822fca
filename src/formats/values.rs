//! Numbers and times as people and programs write them.

use chrono::{DateTime, FixedOffset, NaiveDateTime, Utc};

use crate::wind::Rejection;

const MISSING_WORDS: [&str; 9] = ["", "nan", "null", "none", "na", "n/a", "#n/a", "-", "--"];

/// Users' text for a message: in quotes, escaped, and cut short.
pub(crate) fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 60;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `None` for the words that mean "no value".
pub(super) fn number(text: &str) -> Result<Option<f64>, Rejection> {
    let text = text.trim();
    match text.parse() {
        Ok(number) => Ok(Some(number)),
        Err(_) if MISSING_WORDS.iter().any(|word| text.eq_ignore_ascii_case(word)) => Ok(None),
        Err(_) => Err(Rejection::BadNumber(format!("{} is not a number", quoted(text)))),
    }
}

/// A time as it was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Written {
    Instant(DateTime<Utc>),
    /// Without an offset, so its zone must come from elsewhere.
    Local(NaiveDateTime),
}

/// ISO 8601 and its relatives, which start with the year.
pub(super) fn iso_time(text: &str) -> Option<Written> {
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Some(Written::Instant(time.to_utc()));
    }
    let local = ["%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"];
    if !text.get(..4).is_some_and(|year| year.bytes().all(|digit| digit.is_ascii_digit())) {
        return None;
    }
    local.into_iter().find_map(|format| match NaiveDateTime::parse_and_remainder(text, format).ok()? {
        (time, "") => Some(Written::Local(time)),
        (time, zone) => {
            Some(Written::Instant(time.and_local_timezone(offset(zone.trim_start())?).single()?.to_utc()))
        }
    })
}

fn offset(text: &str) -> Option<FixedOffset> {
    match text {
        "Z" | "z" | "UTC" | "GMT" => FixedOffset::east_opt(0),
        hours if hours.len() == 3 => format!("{hours}:00").parse().ok(),
        _ => text.parse().ok().filter(|_| text.len() <= 6),
    }
}

/// Seconds, milliseconds, microseconds or nanoseconds since 1970. For the years 1974 to 2199 their
/// ranges do not overlap.
pub(super) fn epoch_time(number: f64) -> Option<DateTime<Utc>> {
    let seconds = [1.0, 1e3, 1e6, 1e9]
        .into_iter()
        .map(|unit| number / unit)
        .find(|seconds| (1e8..1e10).contains(seconds))?;
    DateTime::from_timestamp_millis((seconds * 1000.0).round() as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn iso_times_are_read_with_any_offset() {
        let noon = Some(Written::Instant("2015-03-01T12:00:00Z".parse().unwrap()));
        for text in [
            "2015-03-01T12:00Z",
            "2015-03-01 13:00:00+01",
            "2015-03-01T06:30:00-0530",
            "2015-03-01 12:00:00 UTC",
        ] {
            assert_eq!(iso_time(text), noon, "{text}");
        }
        assert!(matches!(iso_time("2015-03-01 12:00"), Some(Written::Local(_))));
        for text in ["01-03-15 12:00", "2015-03-01 12:00:00 CET", "2015-03-01 02:00:00 PM", "2015-03-01"] {
            assert_eq!(iso_time(text), None, "{text}");
        }
    }

    #[test]
    fn an_epoch_time_shows_its_unit() {
        for number in [1_425_211_200.0, 1_425_211_200e3, 1_425_211_200e6, 1_425_211_200e9] {
            assert_eq!(epoch_time(number), "2015-03-01T12:00:00Z".parse().ok());
        }
        assert_eq!(epoch_time(42_064.5), None);
    }
}
