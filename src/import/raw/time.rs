//! Puts a row's time together from one column or several.

use crate::codec::values::{RawTime, TimeFormat, quoted};
use crate::import::table::{Cell, Row};
use crate::wind::Rejection;

/// A spreadsheet's number for a day has this many digits.
const SPREADSHEET_DAY_DIGITS: usize = 5;

/// Parses the times of one table.
pub(crate) struct TimeParser<'a> {
    columns: &'a [usize],
    format: Option<&'a TimeFormat>,
    has_seen_date: bool,
    has_seen_number: bool,
}

impl<'a> TimeParser<'a> {
    pub(crate) fn new(columns: &'a [usize], format: Option<&'a TimeFormat>) -> Self {
        Self { columns, format, has_seen_date: false, has_seen_number: false }
    }

    pub(crate) fn parse(&self, row: Row) -> Result<RawTime, Rejection> {
        match *self.columns {
            [only] => self.parse_cell(&row(only)),
            [date, clock] => self.parse_date_and_clock(&row(date), &row(clock)),
            [year, month, day, hour, minute] => {
                let cells = [year, month, day, hour, minute].map(row);
                let [year, month, day, hour, minute] = cells.each_ref().map(Cell::text);
                self.parse_text(&format!("{year}-{month}-{day} {hour}:{minute:0>2}"))
            }
            _ => {
                let parts: Vec<_> =
                    self.columns.iter().map(|column| row(*column).text().into_owned()).collect();
                self.parse_text(&parts.join(" "))
            }
        }
    }

    /// Rejects a total or a count below rows of dates, which would otherwise pass for a spreadsheet's day.
    pub(crate) fn check_form(&mut self, row: Row) -> Result<(), Rejection> {
        let (&[column], None) = (self.columns, self.format) else { return Ok(()) };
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

    fn parse_date_and_clock(&self, date: &Cell, clock: &Cell) -> Result<RawTime, Rejection> {
        let clock_text = clock.text();
        let joined =
            if clock_text.is_empty() { String::new() } else { format!("{} {clock_text}", date.text()) };

        self.parse_text(&joined).or_else(|why| {
            let whole_time_in_clock =
                || self.parse_cell(clock).ok().filter(|time| time.clock_millis.is_some());
            self.replace_midnight(date, &clock_text).or_else(whole_time_in_clock).ok_or(why)
        })
    }

    /// A date that has been through a spreadsheet or pandas has gained a midnight.
    fn replace_midnight(&self, date: &Cell, clock: &str) -> Option<RawTime> {
        let midnight = self.parse_cell(date).ok().filter(|date| date.clock_millis == Some(0))?;
        let on_any_day = RawTime::parse(&format!("2000-01-01 {clock}"), None)?;
        on_any_day.clock_millis.map(|_| RawTime { date: midnight.date, ..on_any_day })
    }

    fn parse_cell(&self, cell: &Cell) -> Result<RawTime, Rejection> {
        match cell {
            Cell::Time(time) => Ok(*time),
            other => self.parse_text(&other.text()),
        }
    }

    fn parse_text(&self, text: &str) -> Result<RawTime, Rejection> {
        if let Some(time) = RawTime::parse(text, self.format) {
            return Ok(time);
        }

        Err(Rejection::BadTimestamp(match (text.trim(), self.format) {
            ("", _) => "the time is missing".into(),
            (text, Some(_)) => format!("the time {} is not in the --time-format", quoted(text)),
            (text, None) => format!("the time {} is in no known form; give --time-format", quoted(text)),
        }))
    }
}
