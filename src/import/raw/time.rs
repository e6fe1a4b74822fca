//! Puts a row's time together from one column or several.

use std::borrow::Cow;

use chrono::NaiveDate;

use crate::codec::values::{RawTime, TimeFormat, quoted};
use crate::import::columns::TimeColumns;
use crate::import::error::{FileError, refuse};
use crate::import::table::{Cell, Row};
use crate::wind::Rejection;

/// A spreadsheet's number for a day has this many digits.
const SPREADSHEET_DAY_DIGITS: usize = 5;

/// Parses the times of one table.
pub(crate) struct TimeParser<'a> {
    columns: &'a TimeColumns,
    format: Option<&'a TimeFormat>,
    has_seen_date: bool,
    has_seen_number: bool,
    bare_clocks: BareClocks,
    /// These are the latest date that was written, and the latest time of day.
    day_so_far: (String, Option<i64>),
}

/// Counts the times of day that are one number, such as 130 for 01:30.
#[derive(Default)]
struct BareClocks {
    /// These have up to four digits.
    short: u64,
    with_seconds: u64,
    above_24: u64,
    /// These end in 60 to 99.
    impossible: u64,
}

impl<'a> TimeParser<'a> {
    pub(crate) fn new(columns: &'a TimeColumns, format: Option<&'a TimeFormat>) -> Self {
        Self {
            columns,
            format,
            has_seen_date: false,
            has_seen_number: false,
            bare_clocks: BareClocks::default(),
            day_so_far: (String::new(), None),
        }
    }

    pub(crate) fn parse(&mut self, row: Row) -> Result<RawTime, Rejection> {
        let TimeColumns { indices, date_columns } = self.columns;
        if let [only] = indices[..] {
            let cell = row(only);
            return match self.with_bare_clock(&cell) {
                Some(padded) => self.parse_text(&padded),
                None => self.parse_cell(&cell),
            };
        }

        let cells: Vec<_> = indices.iter().map(|column| row(*column)).collect();
        let texts: Vec<_> = cells.iter().map(Cell::text).collect();
        if self.format.is_some() || *date_columns == 0 {
            let joined = self.parse_text(&texts.join(" "));
            if joined.is_ok() || *date_columns == 0 {
                return joined;
            }
        }

        let (date, clock) = texts.split_at(*date_columns);
        let clock_text = self.clock_text(clock);
        let date = self.date_of_row(date_text(date), &clock_text);
        let joined = if clock_text.is_empty() { String::new() } else { format!("{date} {clock_text}") };
        self.parse_text(&joined).or_else(|why| match &cells[..] {
            [date, clock] => self.parse_apart(date, clock, &clock_text).ok_or_else(|| self.blame(date, why)),
            _ => Err(why),
        })
    }

    /// Rejects a total or a count below rows of dates, which would otherwise pass for a spreadsheet's day.
    pub(crate) fn check_form(&mut self, row: Row) -> Result<(), Rejection> {
        let (&[column], None) = (&self.columns.indices[..], self.format) else { return Ok(()) };
        let cell = row(column);
        let text = cell.text();

        let is_number = text.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte));
        if is_number && text.len() == SPREADSHEET_DAY_DIGITS && self.has_seen_date && !self.has_seen_number {
            return Err(Rejection::BadTimestamp(format!("{} is a number among dates", quoted(&text))));
        }

        self.has_seen_number |= is_number;
        self.has_seen_date |= !is_number;
        Ok(())
    }

    /// Refuses times of day that were taken for hours and minutes, if all the rows show that they are not.
    pub(crate) fn check_bare_clocks(&self) -> Result<(), FileError> {
        let BareClocks { short, with_seconds, above_24, impossible } = self.bare_clocks;
        if short > 3 && above_24 == 0 && with_seconds == 0 {
            refuse!(
                "its times of day are whole hours; the model needs 10-minute data, and a column of minutes"
            );
        }
        if (short > 0 && with_seconds > 0) || impossible * 10 > short {
            refuse!(
                "its times of day are numbers, and not all of the form hhmm; give --time-format, with \
                 %H%M%S if they have seconds"
            );
        }
        Ok(())
    }

    /// Recognises a date with a time of day that is one number, and returns it with that number's zeros.
    fn with_bare_clock(&mut self, cell: &Cell) -> Option<String> {
        let (Cell::Text(text), None) = (cell, self.format) else { return None };
        let (date, clock) =
            text.split_at(text.len() - text.bytes().rev().take_while(u8::is_ascii_digit).count());
        let date = date.strip_suffix(' ').filter(|_| (1..=4).contains(&clock.len()))?;
        RawTime::parse(date, None).filter(|day| day.clock_millis.is_none())?;
        Some(format!("{date} {}", self.clock_text(&[clock.into()])))
    }

    /// Merged cells leave a date only in its day's first row. It holds while the time of day rises.
    fn date_of_row(&mut self, written: String, clock_text: &str) -> &str {
        let millis = RawTime::parse_clock(clock_text).and_then(|time| time.clock_millis).map(i64::from);
        let (date, before) = &mut self.day_so_far;
        if !written.is_empty() || millis <= *before {
            *date = written;
        }
        *before = millis;
        date
    }

    fn clock_text(&mut self, parts: &[Cow<str>]) -> String {
        let [number] = parts else {
            return parts.iter().map(|part| format!("{part:0>2}")).collect::<Vec<_>>().join(":");
        };
        // pandas writes whole numbers so if any is missing.
        let number = number.strip_suffix(".0").filter(|whole| !whole.contains(':')).unwrap_or(number);
        let (Ok(value), None) = (number.parse::<u32>(), self.format) else { return number.to_string() };

        // A number loses its leading zeros, and read from the left, 100 would be ten o'clock.
        let seen = &mut self.bare_clocks;
        match number.len() {
            ..=4 => {
                seen.short += 1;
                seen.above_24 += u64::from(value > 24 || number.len() == 4);
                seen.impossible += u64::from(value % 100 >= 60);
                format!("{value:04}")
            }
            5 | 6 => {
                seen.with_seconds += 1;
                format!("{value:06}")
            }
            _ => number.to_string(),
        }
    }

    /// A date that has been through a spreadsheet or pandas has gained a midnight, and a column that is
    /// called the time may have the date too.
    fn parse_apart(&self, date: &Cell, clock: &Cell, clock_text: &str) -> Option<RawTime> {
        let midnight = self.parse_cell(date).ok().filter(|date| date.clock_millis == Some(0));
        let on_any_day = RawTime::parse_clock(clock_text).filter(|time| time.clock_millis.is_some());
        let at_clock =
            midnight.zip(on_any_day).map(|(midnight, time)| RawTime { date: midnight.date, ..time });
        at_clock.or_else(|| self.parse_cell(clock).ok().filter(|time| time.clock_millis.is_some()))
    }

    fn blame(&self, date: &Cell, why: Rejection) -> Rejection {
        if self.format.is_some() || self.parse_cell(date).is_ok() {
            return why;
        }
        Rejection::BadTimestamp(match &*date.text() {
            "" => "it has no date".into(),
            text => {
                format!("{} is no date in a known form; give --time-column or --time-format", quoted(text))
            }
        })
    }

    fn parse_cell(&self, cell: &Cell) -> Result<RawTime, Rejection> {
        match cell {
            Cell::Time(time) => Ok(*time),
            other => self.parse_text(&other.text()),
        }
    }

    #[inline]
    fn parse_text(&self, text: &str) -> Result<RawTime, Rejection> {
        RawTime::parse(text, self.format).ok_or_else(|| self.why_no_time(text))
    }

    #[cold]
    fn why_no_time(&self, text: &str) -> Rejection {
        Rejection::BadTimestamp(match (text.trim(), self.format) {
            ("", _) => "the time is missing".into(),
            (text, _) if text.contains(':') && RawTime::parse_clock(text).is_some() => format!(
                "the time {} has no date; if a column holds that, give --time-column DATE,TIME",
                quoted(text)
            ),
            (text, Some(_)) => format!("the time {} is not in the --time-format", quoted(text)),
            (text, None) => format!("the time {} is in no known form; give --time-format", quoted(text)),
        })
    }
}

/// Writes a date that is split over columns with its year first, and in full.
fn date_text(parts: &[Cow<str>]) -> String {
    let full_year = |year: &str| match year.parse::<i32>() {
        Ok(year @ 0..70) => Some(year + 2000),
        Ok(year @ 70..100) => Some(year + 1900),
        other => other.ok(),
    };
    let written = match parts {
        [year, day] => full_year(year)
            .zip(day.parse().ok())
            .and_then(|(year, day)| NaiveDate::from_yo_opt(year, day))
            .map(|date| date.to_string()),
        // Columns that were given with the day first keep their order, which the whole file then settles.
        [year, month, day] if day.len() <= 2 => full_year(year).map(|year| format!("{year}-{month}-{day}")),
        _ => None,
    };
    written.unwrap_or_else(|| parts.join("-"))
}
