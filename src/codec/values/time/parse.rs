//! Chooses how to parse a time: by the user's format, as ISO 8601, by the scanner or as a count.

use std::ops::Range;

use super::date::RawDate;
use super::format::TimeFormat;
use super::raw::RawTime;
use super::scanner::scan;
use crate::codec::values::text::trimmed;

impl RawTime {
    /// Parses `text` by `format` if there is one, and else in any usual form.
    #[inline]
    pub(crate) fn parse(text: &str, format: Option<&TimeFormat>) -> Option<Self> {
        let text = trimmed(text);
        match format {
            Some(format) => format.parse(text),
            None => parse_iso(text).or_else(|| scan(text)).or_else(|| parse_count(text)),
        }
    }

    /// Parses a time of day that has no date, and puts it on some day.
    pub(crate) fn parse_clock(text: &str) -> Option<Self> {
        scan(&format!("2000-01-01 {}", trimmed(text)))
    }
}

/// This is a short cut for the commonest form, `2015-03-01T12:00:00` with or without a `Z`.
fn parse_iso(text: &str) -> Option<RawTime> {
    let (text, offset_seconds) = match text.strip_suffix('Z') {
        Some(rest) => (rest, Some(0)),
        None => (text, None),
    };
    let bytes @ [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', _, _] =
        text.as_bytes()
    else {
        return None;
    };
    let two_digits = |at: usize| {
        let tens = char::from(bytes[at]).to_digit(10)?;
        let ones = char::from(bytes[at + 1]).to_digit(10)?;
        Some(tens * 10 + ones)
    };

    let year = two_digits(0)? * 100 + two_digits(2)?;
    let date = RawDate::from_ymd(year, two_digits(5)?, two_digits(8)?)?;

    let hour = two_digits(11).filter(|hour| *hour < 24)?;
    let minute = two_digits(14).filter(|minute| *minute < 60)?;
    let second = two_digits(17).filter(|second| *second < 60)?;
    let clock_millis = Some(((hour * 60 + minute) * 60 + second) * 1000);
    Some(RawTime { date, clock_millis, offset_seconds })
}

/// Parses a spreadsheet's days since 1900, or seconds, milliseconds, microseconds or nanoseconds
/// since 1970. For the years 1974 to 2199 their ranges do not overlap.
fn parse_count(text: &str) -> Option<RawTime> {
    const SPREADSHEET_1970: f64 = 25_569.0;
    const SPREADSHEET_DAYS: Range<f64> = SPREADSHEET_1970..110_000.0;
    const UNIX_SECONDS: Range<f64> = 1e8..1e10;
    const COUNTS_PER_SECOND: [f64; 4] = [1.0, 1e3, 1e6, 1e9];

    let count: f64 = text.replace(',', ".").parse().ok()?;
    if SPREADSHEET_DAYS.contains(&count) {
        let seconds = ((count - SPREADSHEET_1970) * 86_400.0).round() as i64;
        return RawTime::from_millis(seconds * 1000, None);
    }

    let in_each_unit = COUNTS_PER_SECOND.map(|per_second| count / per_second);
    let seconds = in_each_unit.into_iter().find(|seconds| UNIX_SECONDS.contains(seconds))?;
    RawTime::from_millis((seconds * 1000.0).round() as i64, Some(0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::values::{DAY_MILLIS, DateOrder};

    const MARCH_1_2015_AT_NOON: i64 = 1_425_211_200_000;

    /// Returns the milliseconds since that noon, and whether `text` has an offset.
    fn read(text: &str, order: DateOrder) -> Option<(i64, bool)> {
        let time = RawTime::parse(text, None)?;
        Some((time.millis(order)? - MARCH_1_2015_AT_NOON, time.offset_seconds.is_some()))
    }

    #[test]
    fn the_short_cut_agrees_with_the_scanner() {
        let mut taken = 0;
        for original in ["2016-02-29T23:50:00Z", "0015-03-01 10:00:59"] {
            for at in 0..original.len() {
                for other in "0123569 -:TZé".chars() {
                    let text = format!("{}{other}{}", &original[..at], &original[at + 1..]);
                    if let Some(time) = parse_iso(&text) {
                        assert_eq!(scan(&text), Some(time), "{text}");
                        taken += 1;
                    }
                }
            }
        }
        assert!(taken > 100);
    }

    #[test]
    fn an_offset_or_a_count_since_1970_gives_an_instant() {
        for text in [
            "2015-03-01T12:00Z",
            "2015-03-01 13:00:00+01",
            "2015-03-01T06:30:00.000000-0530",
            "2015-03-01 12:00:00 UTC",
            "2015-03-01T13:00+01:00[Europe/Paris]",
            "20150301T120000Z",
            "Sun, 01 Mar 2015 12:00:00 GMT",
            "1425211200",
            "1425211200000",
            "1425211200000000",
            "1425211200000000000",
        ] {
            assert_eq!(read(text, DateOrder::Month), Some((0, true)), "{text}");
        }
    }

    #[test]
    fn other_times_are_on_a_local_clock() {
        for text in [
            "2015/3/1 12:00",
            "201503011200",
            "1-MAR-15 12.00.00",
            "March 1, 2015 12:00\u{202f}PM",
            "42064,5",
            "1.3.15 12:00",
        ] {
            assert_eq!(read(text, DateOrder::Day), Some((0, false)), "{text}");
        }
        for midnight in ["3/2/2015 12:00:00 am", "03/01/2015 24:00", "2015-03-02"] {
            assert_eq!(read(midnight, DateOrder::Month), Some((DAY_MILLIS / 2, false)), "{midnight}");
        }
    }

    #[test]
    fn what_is_not_understood_whole_is_no_time() {
        for text in [
            "2015-03-01 12:00:00 CET",
            "2015-03-01 13:00 AM",
            "2015-02-30 12:00",
            "2015-03-01 12:61",
            "12:00",
            "7",
        ] {
            assert_eq!(read(text, DateOrder::Day), None, "{text}");
        }
    }
}
