use std::str::FromStr;

use chrono::format::{Fixed, Item, Parsed, StrftimeItems};
use chrono::{Month, NaiveDate, Weekday};
use serde::{Deserialize, Serialize};

use crate::wind::offset_seconds;

pub(crate) const DAY_MILLIS: i64 = 86_400_000;

/// Which part of a date like `01/02/03` comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DateOrder {
    Day,
    Month,
    Year,
}

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];

    pub(crate) fn first_part(self) -> &'static str {
        ["day", "month", "year"][self as usize]
    }

    pub(crate) fn letters(self) -> &'static str {
        ["dmy", "mdy", "ymd"][self as usize]
    }
}

impl FromStr for DateOrder {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::ALL
            .into_iter()
            .find(|order| text.eq_ignore_ascii_case(order.letters()))
            .ok_or("it must be dmy, mdy or ymd")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Date {
    /// Days since 1970.
    Known(i32),
    /// Its meaning depends on a [`DateOrder`].
    Numbers { parts: [u16; 3], has_dots: bool },
}

impl Date {
    /// Days since 1970, if there is such a date.
    pub(crate) fn days(self, order: DateOrder) -> Option<i32> {
        let [year, month, day] = match (self, order) {
            (Self::Known(days), _) => return Some(days),
            (Self::Numbers { parts: [day, month, year], .. }, DateOrder::Day)
            | (Self::Numbers { parts: [month, day, year], .. }, DateOrder::Month)
            | (Self::Numbers { parts: [year, month, day], .. }, DateOrder::Year) => [year, month, day],
        };
        days_since_1970(year.into(), month.into(), day.into())
    }
}

fn days_since_1970(year: u32, month: u32, day: u32) -> Option<i32> {
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        _ => year,
    };
    Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.to_epoch_days())
}

/// A time as it was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Written {
    pub date: Date,
    /// Since midnight. Spreadsheets leave it out at midnight.
    pub clock_millis: Option<u32>,
    /// Without one, the zone must come from elsewhere.
    pub offset_seconds: Option<i32>,
}

impl Written {
    /// `millis` since 1970, on a clock with that offset.
    pub(crate) fn at(millis: i64, offset_seconds: Option<i32>) -> Option<Self> {
        let date = NaiveDate::from_epoch_days(millis.div_euclid(DAY_MILLIS).try_into().ok()?)?;
        let clock_millis = Some(millis.rem_euclid(DAY_MILLIS) as u32);
        Some(Self { date: Date::Known(date.to_epoch_days()), clock_millis, offset_seconds })
    }

    /// By `format` if there is one, and else in any usual form.
    pub(crate) fn parse(text: &str, format: Option<&TimeFormat>) -> Option<Self> {
        let text = super::trimmed(text);
        match format {
            Some(format) => format.parse(text),
            None => Self::of_iso(text)
                .or_else(|| Scanner(text).written())
                .or_else(|| Self::of_count(text.replace(',', ".").parse().ok()?)),
        }
    }

    /// Milliseconds since 1970: in UTC if there is an offset, and else on the local clock.
    pub(crate) fn millis(&self, order: DateOrder) -> Option<i64> {
        let clock =
            i64::from(self.clock_millis.unwrap_or(0)) - i64::from(self.offset_seconds.unwrap_or(0)) * 1000;
        Some(i64::from(self.date.days(order)?) * DAY_MILLIS + clock)
    }

    /// A short cut for the commonest form, `2015-03-01T12:00:00` with or without a `Z`.
    fn of_iso(text: &str) -> Option<Self> {
        let (offset_seconds, text) = text.strip_suffix('Z').map_or((None, text), |rest| (Some(0), rest));
        let text @ [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', _, _] =
            text.as_bytes()
        else {
            return None;
        };
        let pair = |at: usize, below: u32| {
            let (tens, ones) = (char::from(text[at]).to_digit(10)?, char::from(text[at + 1]).to_digit(10)?);
            Some(tens * 10 + ones).filter(|number| *number < below)
        };
        let days = days_since_1970(pair(0, 100)? * 100 + pair(2, 100)?, pair(5, 100)?, pair(8, 100)?)?;
        let seconds = (pair(11, 24)? * 60 + pair(14, 60)?) * 60 + pair(17, 60)?;
        Some(Self { date: Date::Known(days), clock_millis: Some(seconds * 1000), offset_seconds })
    }

    /// A spreadsheet's days since 1900, or seconds, milliseconds, microseconds or nanoseconds since 1970.
    /// For the years 1974 to 2199 their ranges do not overlap.
    fn of_count(count: f64) -> Option<Self> {
        const SPREADSHEET_1970: f64 = 25_569.0;
        if (SPREADSHEET_1970..110_000.0).contains(&count) {
            return Self::at(((count - SPREADSHEET_1970) * 86_400.0).round() as i64 * 1000, None);
        }
        let seconds =
            [1.0, 1e3, 1e6, 1e9].map(|unit| count / unit).into_iter().find(|s| (1e8..1e10).contains(s))?;
        Self::at((seconds * 1000.0).round() as i64, Some(0))
    }
}

/// A strftime format.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct TimeFormat(Vec<Item<'static>>);

impl TimeFormat {
    pub(crate) fn skips_zone(&self) -> bool {
        self.0.contains(&Item::Fixed(Fixed::TimezoneName))
    }

    fn parse(&self, text: &str) -> Option<Written> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, text, self.0.iter()).ok()?;
        match parsed.to_datetime() {
            Ok(instant) => Written::at(instant.timestamp_millis(), Some(0)),
            Err(_) => {
                Written::at(parsed.to_naive_datetime_with_offset(0).ok()?.and_utc().timestamp_millis(), None)
            }
        }
    }
}

impl FromStr for TimeFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let items = StrftimeItems::new(text).parse_to_owned().ok().filter(|_| text.contains('%'));
        items.map(Self).ok_or("it is not a strftime format such as \"%d.%m.%Y %H:%M\"")
    }
}

impl TryFrom<String> for TimeFormat {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

#[derive(Clone, Copy)]
enum Part {
    /// With its number of digits.
    Number(u32, usize),
    Month(u32),
}

/// Holds the text that is still unread.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn written(mut self) -> Option<Written> {
        let date = self.date()?;
        if self.0.is_empty() {
            return Some(Written { date, clock_millis: None, offset_seconds: None });
        }
        self.take_while(|c| matches!(c, 'T' | 't' | ',' | '_') || c.is_whitespace());
        let clock_millis = Some(self.clock()?);
        // Java adds the zone's name in brackets.
        let offset_seconds = match self.0.split('[').next()?.trim() {
            "" if self.0.is_empty() => None,
            offset => Some(offset_seconds(offset)?),
        };
        Some(Written { date, clock_millis, offset_seconds })
    }

    fn date(&mut self) -> Option<Date> {
        use Part::{Month, Number};
        let mut after_weekday = Scanner(self.0);
        if after_weekday.word().parse::<Weekday>().is_ok() {
            after_weekday.separator();
            self.0 = after_weekday.0;
        }
        let known = |year, month, day| days_since_1970(year, month, day).map(Date::Known);
        let first = self.part(8)?;
        if let Number(compact @ 19_000_000..22_000_000, 8) = first {
            return known(compact / 10_000, compact / 100 % 100, compact % 100);
        }
        let has_dots = self.separator()?.starts_with('.');
        let second = self.part(2)?;
        self.separator()?;
        match (first, second, self.part(4)?) {
            (Number(year, 4), Number(month, _) | Month(month), Number(day, 1 | 2))
            | (Number(day, 1 | 2), Month(month), Number(year, 2 | 4))
            | (Month(month), Number(day, _), Number(year, 2 | 4)) => known(year, month, day),
            (Number(first, 1 | 2), Number(second, _), Number(third, 2 | 4)) => {
                Some(Date::Numbers { parts: [first, second, third].map(|part| part as u16), has_dots })
            }
            _ => None,
        }
    }

    fn clock(&mut self) -> Option<u32> {
        let (hour, _) = self.digits(2)?;
        let mut next = || {
            let mut ahead = Scanner(self.0.strip_prefix([':', '.']).unwrap_or(self.0));
            let (value, _) = ahead.digits(2).filter(|(value, digits)| *value < 60 && *digits == 2)?;
            self.0 = ahead.0;
            Some(value)
        };
        let (minute, second) = (next()?, next());
        let mut millis = 0;
        if let Some(fraction) = self.0.strip_prefix(['.', ',']).filter(|_| second.is_some()) {
            self.0 = fraction;
            millis = self.digits(3).map(|(value, digits)| value * 10_u32.pow(3 - digits as u32))?;
            self.take_while(|c| c.is_ascii_digit());
        }
        let hour = match self.is_afternoon() {
            None => hour,
            Some(true) if hour < 24 => hour % 12 + 12,
            Some(false) if hour <= 12 => hour % 12,
            Some(_) => return None,
        };
        // 24:00 is how some loggers end a day.
        Some(((hour * 60 + minute) * 60 + second.unwrap_or(0)) * 1000 + millis)
            .filter(|ms| i64::from(*ms) <= DAY_MILLIS)
    }

    fn is_afternoon(&mut self) -> Option<bool> {
        let rest = self.0.trim_start();
        [("am", false), ("pm", true), ("a.m.", false), ("p.m.", true)].into_iter().find_map(
            |(word, is_afternoon)| {
                let (_, after) = rest
                    .split_at_checked(word.len())
                    .filter(|(start, _)| start.eq_ignore_ascii_case(word))?;
                self.0 = after;
                Some(is_afternoon)
            },
        )
    }

    fn part(&mut self, max_digits: usize) -> Option<Part> {
        match self.digits(max_digits) {
            Some((value, digits)) => Some(Part::Number(value, digits)),
            None => Some(Part::Month(self.word().parse::<Month>().ok()?.number_from_month())),
        }
    }

    fn digits(&mut self, most: usize) -> Option<(u32, usize)> {
        let digits = self.0.bytes().take(most).take_while(u8::is_ascii_digit);
        let (value, count) =
            digits.fold((0, 0), |(value, count), digit| (value * 10 + u32::from(digit - b'0'), count + 1));
        self.0 = &self.0[count..];
        (count > 0).then_some((value, count))
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_alphabetic())
    }

    fn separator(&mut self) -> Option<&'a str> {
        Some(self.take_while(|c| matches!(c, '-' | '/' | '.' | ',' | ' '))).filter(|text| !text.is_empty())
    }

    fn take_while(&mut self, is_taken: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !is_taken(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MARCH_1_2015_AT_NOON: i64 = 1_425_211_200_000;

    fn read(text: &str, order: DateOrder) -> Option<(i64, bool)> {
        let written = Written::parse(text, None)?;
        Some((written.millis(order)? - MARCH_1_2015_AT_NOON, written.offset_seconds.is_some()))
    }

    #[test]
    fn the_short_cut_agrees_with_the_scanner() {
        let mut taken = 0;
        for text in ["2016-02-29T23:50:00Z", "0015-03-01 10:00:59"] {
            for (at, other) in
                (0..text.len()).flat_map(|at| "0123569 -:TZé".chars().map(move |other| (at, other)))
            {
                let text = format!("{}{other}{}", &text[..at], &text[at + 1..]);
                if let Some(written) = Written::of_iso(&text) {
                    assert_eq!(Scanner(&text).written(), Some(written), "{text}");
                    taken += 1;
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
