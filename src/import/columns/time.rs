//! Finds the columns of the time, and reads what the header says of its zone and its stamps.

use super::lookup::{find, find_given, missing};
use super::role::{Fit, normalised};
use super::vocabulary::{CALENDAR_PARTS, CLOCK, DATE, TIME};
use crate::import::error::FileError;
use crate::import::table::{Header, Heading, utc_offset_in};
use crate::wind::{Stamp, Zone};

/// This stands for a zone that a heading calls local, and does not name.
const LOCAL_ZONE: &str = "local";
const ZONE_COLUMNS: [&str; 3] = ["timezone", "tz", "utcoffset"];

/// The columns that make up a row's time.
pub(crate) struct TimeColumns {
    /// This is one column, a date and a time of day, or the parts from the year to the minute.
    pub indices: Vec<usize>,
}

impl TimeColumns {
    pub(super) fn choose(header: &Header, given: Option<&str>) -> Result<Self, FileError> {
        let indices = match given {
            Some(given) => find_given_list(&header.columns, given)?,
            None => find_by_known_names(&header.columns)?,
        };
        Ok(Self { indices })
    }

    /// Returns the zone as the headings or the titles write it, which may be one that cannot be used.
    pub(crate) fn stated_zone(&self, header: &Header) -> Option<String> {
        let in_heading = self.indices.iter().find_map(|column| zone_in(&header.columns[*column]));
        let in_titles = header.preamble.zone.clone();

        if in_heading.as_deref() == Some(LOCAL_ZONE) {
            in_titles.or(in_heading)
        } else {
            in_heading.or(in_titles)
        }
    }

    pub(crate) fn stated_stamp(&self, header: &Header) -> Option<Stamp> {
        let in_heading = self.indices.iter().find_map(|column| stamp_in(&header.columns[*column]));
        in_heading.or(header.preamble.stamp)
    }

    /// Returns the name of another column that suggests that these times are not in UTC.
    pub(crate) fn hint_of_local_time<'a>(&self, header: &'a Header) -> Option<&'a str> {
        let others = (0..header.columns.len()).filter(|column| !self.indices.contains(column));
        let hint = others.map(|column| &header.columns[column]).find(|other| is_zone_or_utc_time(other))?;
        Some(&hint.name)
    }
}

/// A name may itself hold a comma, so the whole is tried before its parts.
fn find_given_list(columns: &[Heading], given: &str) -> Result<Vec<usize>, FileError> {
    match find_given(columns, &TIME, given) {
        Ok(whole) => Ok(vec![whole]),
        Err(_) => given.split(',').map(|part| find_given(columns, &TIME, part)).collect(),
    }
}

fn find_by_known_names(columns: &[Heading]) -> Result<Vec<usize>, FileError> {
    let has_sure_name =
        columns.iter().filter_map(|column| TIME.fit(&column.name)).any(|fit| fit < Fit::Vague);
    if !has_sure_name {
        let date = find(columns, &DATE, None)?;
        let clock = find(columns, &CLOCK, None)?;
        if let (Some(date), Some(clock)) = (date, clock) {
            return Ok(vec![date, clock]);
        }
    }

    if let Some(whole) = find(columns, &TIME, None)? {
        return Ok(vec![whole]);
    }

    let position_of = |part: &&str| columns.iter().position(|column| normalised(&column.name) == *part);
    let parts: Option<Vec<_>> = CALENDAR_PARTS.iter().map(position_of).collect();
    parts.ok_or_else(|| missing(columns, &TIME, ""))
}

fn is_zone_or_utc_time(heading: &Heading) -> bool {
    let is_utc_time = TIME.fits(&heading.name) && zone_in(heading).as_deref() == Some("UTC");
    is_utc_time || ZONE_COLUMNS.contains(&normalised(&heading.name).as_str())
}

fn zone_in(heading: &Heading) -> Option<String> {
    let text = heading.full_text();
    let mut in_brackets = text.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
    if let Some(zone) = in_brackets.find(|text| is_zone(text)) {
        return Some(zone.into());
    }

    let lower = text.to_lowercase();
    let is_local = lower.contains("local") || lower.contains("lokal");
    utc_offset_in(&lower).or_else(|| is_local.then(|| LOCAL_ZONE.into()))
}

/// Recognises a zone's name, and also an abbreviation such as PST or MEZ.
fn is_zone(text: &str) -> bool {
    let is_abbreviation = (3..=4).contains(&text.len())
        && text.ends_with(['T', 'Z'])
        && text.bytes().all(|byte| byte.is_ascii_uppercase());
    is_abbreviation || (text.starts_with(char::is_alphabetic) && text.parse::<Zone>().is_ok())
}

fn stamp_in(heading: &Heading) -> Option<Stamp> {
    let name = normalised(&heading.name);
    let is_known_name = TIME.fits(&heading.name);
    let words = heading.words();

    // Within a name of unknown words, "end" may be part of one such as "calendar".
    let has = |word: &str| {
        name.starts_with(word)
            || name.trim_end_matches("utc").ends_with(word)
            || (is_known_name && name.contains(word))
            || words.iter().any(|whole| whole == word)
    };

    if ["end", "ending"].into_iter().any(has) {
        return Some(Stamp::End);
    }
    ["start", "starting", "begin", "beginning"].into_iter().any(has).then_some(Stamp::Start)
}
