//! Finds the turbine, the time, the speed and the power among a file's columns.

mod names;
mod stated;

use super::FileOptions;
use super::tables::{Head, Heading};
use crate::codec::values::quoted;
use crate::wind::{PowerUnit, SpeedUnit, Stamp};
use names::{CLOCK, DATE, Fit, POWER, Role, SPEED, TIME, TURBINE, plain};
use stated::ForeignUnit;

/// For `--power-column`.
const NO_COLUMN: &str = "none";
const CALENDAR_PARTS: [&str; 5] = ["year", "month", "day", "hour", "minute"];
/// Notes under a name that show it not to be a mean.
const OTHER_STATISTICS: [&str; 5] = ["std", "sd", "max", "min", "tot"];

pub(super) struct Columns {
    pub turbine: Option<usize>,
    /// One column, a date and a time of day, or the parts from the year to the minute.
    pub time: Vec<usize>,
    pub speed: usize,
    pub power: Option<usize>,
    /// From an option or the heading.
    pub speed_unit: Option<SpeedUnit>,
    pub power_unit: Option<PowerUnit>,
}

/// Whether `names` has both a time and a wind speed.
pub(super) fn is_header(names: &[String], options: &FileOptions) -> bool {
    let has =
        |role: &Role, named: &Option<String>| match named.as_deref().map(|named| named.split(',').next()) {
            Some(first) => names
                .iter()
                .any(|name| [first, named.as_deref()].iter().flatten().any(|it| is_named(name, it))),
            None => names.iter().any(|name| role.fit(name).is_some()),
        };
    let has_parts = || CALENDAR_PARTS.iter().all(|part| names.iter().any(|name| plain(name) == *part));
    (has(&TIME, &options.time_column) || has_parts()) && has(&SPEED, &options.speed_column)
}

impl Columns {
    pub(super) fn choose(head: &Head, options: &FileOptions) -> Result<Self, String> {
        let columns = &head.columns[..];
        let time = time_columns(columns, options.time_column.as_deref())?;
        let speed = find(columns, &SPEED, options.speed_column.as_deref())?
            .ok_or_else(|| missing(columns, &SPEED, ""))?;
        let power = match options.power_column.as_deref() {
            Some(NO_COLUMN) => None,
            named => find(columns, &POWER, named)?,
        };
        if let Some(power) = power.filter(|power| {
            options.power_column.is_none() && are_of_two_turbines(&columns[speed].name, &columns[*power].name)
        }) {
            return Err(format!(
                "{} seems to be the power of another turbine; give --power-column, or --power-column {NO_COLUMN}",
                quoted(&columns[power].name)
            ));
        }
        let foreign = |column: usize, option: &'static str| {
            move |ForeignUnit(unit)| {
                let (name, unit) = (quoted(&columns[column].name), quoted(&unit));
                format!("{name} is in {unit}, which cannot be converted; if that is wrong, give {option}")
            }
        };
        let speed_unit = match options.speed_unit {
            None => stated::speed_unit(&columns[speed]).map_err(foreign(speed, "--speed-unit"))?,
            given => given,
        };
        if let (None, Some(unit)) = (speed_unit, head.facts.other_speed_unit) {
            return Err(format!(
                "its titles mention {unit}, and its column of speeds has no unit; give --speed-unit"
            ));
        }
        let power_unit = match (options.power_unit, power) {
            (None, Some(power)) => {
                stated::power_unit(&columns[power]).map_err(foreign(power, "--power-unit"))?
            }
            (given, _) => given,
        };
        let turbine = find(columns, &TURBINE, options.turbine_column.as_deref())?;
        Ok(Self { turbine, time, speed, power, speed_unit, power_unit })
    }

    pub(super) fn wanted(&self) -> Vec<usize> {
        self.time.iter().copied().chain([self.speed]).chain(self.power).chain(self.turbine).collect()
    }

    pub(super) fn stated_zone(&self, head: &Head) -> Option<String> {
        let in_heading = self.time.iter().find_map(|n| stated::zone(&head.columns[*n]));
        let in_titles = head.facts.zone.clone();
        if in_heading.as_deref() == Some("local") {
            in_titles.or(in_heading)
        } else {
            in_heading.or(in_titles)
        }
    }

    /// Another column that suggests that the chosen times are not in UTC.
    pub(super) fn hint_of_local_time<'a>(&self, head: &'a Head) -> Option<&'a str> {
        let is_a_hint = |column: &Heading| {
            ["timezone", "tz", "utcoffset"].contains(&plain(&column.name).as_str())
                || (TIME.fit(&column.name).is_some() && stated::zone(column).as_deref() == Some("UTC"))
        };
        let mut others = head.columns.iter().enumerate().filter(|(n, _)| !self.time.contains(n));
        others.find(|(_, column)| is_a_hint(column)).map(|(_, column)| column.name.as_str())
    }

    pub(super) fn stated_stamp(&self, head: &Head) -> Option<Stamp> {
        self.time.iter().find_map(|n| stated::stamp(&head.columns[*n])).or(head.facts.stamp)
    }
}

pub(super) fn names_a_turbine(name: &str) -> bool {
    TURBINE.fit(name).is_some()
}

pub(super) fn no_turbine(head: &Head) -> String {
    missing(&head.columns, &TURBINE, ", or name the turbine with --turbine")
}

fn time_columns(columns: &[Heading], named: Option<&str>) -> Result<Vec<usize>, String> {
    if let Some(named) = named {
        let parts = || named.split(',').map(|part| by_name(columns, &TIME, part)).collect();
        return by_name(columns, &TIME, named).map(|whole| vec![whole]).or_else(|_| parts());
    }
    let has_whole = columns.iter().any(|column| TIME.fit(&column.name).is_some_and(|fit| fit < Fit::Vague));
    if !has_whole
        && let (Some(date), Some(clock)) = (find(columns, &DATE, None)?, find(columns, &CLOCK, None)?)
    {
        return Ok(vec![date, clock]);
    }
    let part = |part: &&str| columns.iter().position(|column| plain(&column.name) == *part);
    match find(columns, &TIME, None)? {
        Some(whole) => Ok(vec![whole]),
        None => {
            CALENDAR_PARTS.iter().map(part).collect::<Option<_>>().ok_or_else(|| missing(columns, &TIME, ""))
        }
    }
}

fn find(columns: &[Heading], role: &Role, named: Option<&str>) -> Result<Option<usize>, String> {
    if let Some(name) = named {
        return by_name(columns, role, name).map(Some);
    }
    let is_mean =
        |column: &Heading| !column.notes.iter().any(|note| OTHER_STATISTICS.contains(&plain(note).as_str()));
    let fits: Vec<_> =
        columns.iter().map(|column| role.fit(&column.name).filter(|_| is_mean(column))).collect();
    let Some(best) = fits.iter().flatten().min() else { return Ok(None) };
    match (0..fits.len()).filter(|n| fits[*n] == Some(*best)).collect::<Vec<_>>()[..] {
        [only] => Ok(Some(only)),
        ref several => Err(format!(
            "it has several {} columns; pick one with {}: {}",
            role.what,
            role.option,
            listed(several.iter().map(|n| &columns[*n]))
        )),
    }
}

/// As `WTG01_Power` and `WTG02_WindSpeed` are.
fn are_of_two_turbines(speed: &str, power: &str) -> bool {
    let tag = |name: &str| {
        let name = plain(name);
        let (letters, rest) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
        Some((letters.to_owned(), rest.chars().take_while(char::is_ascii_digit).collect::<String>()))
    };
    tag(speed).zip(tag(power)).is_some_and(|(speed, power)| speed.0 == power.0 && speed.1 != power.1)
}

fn is_named(name: &str, given: &str) -> bool {
    name == given || (plain(name) == plain(given) && !plain(name).is_empty())
}

/// By its exact name, else by its letters and digits, else by its number from 1.
fn by_name(columns: &[Heading], role: &Role, given: &str) -> Result<usize, String> {
    let all = |is_it: &dyn Fn(&str) -> bool| {
        (0..columns.len()).filter(|n| is_it(&columns[*n].name)).collect::<Vec<_>>()
    };
    let exact = all(&|name| name == given);
    let by_number = given.parse::<usize>().ok().filter(|number| (1..=columns.len()).contains(number));
    match (&if exact.is_empty() { all(&|name| is_named(name, given)) } else { exact }[..], by_number) {
        ([only], _) => Ok(*only),
        ([], Some(number)) => Ok(number - 1),
        ([], None) => Err(format!("{} names {}, but it has {}", role.option, quoted(given), listed(columns))),
        (several, _) => {
            let numbers: Vec<_> = several.iter().map(|n| (n + 1).to_string()).collect();
            Err(format!(
                "columns {} are named {}; give {} the number",
                numbers.join(", "),
                quoted(given),
                role.option
            ))
        }
    }
}

fn missing(columns: &[Heading], role: &Role, or: &str) -> String {
    format!("it has no {} column; name one with {}{or}. It has {}", role.what, role.option, listed(columns))
}

fn listed<'a>(columns: impl IntoIterator<Item = &'a Heading>) -> String {
    const MOST: usize = 40;
    let mut columns = columns.into_iter();
    let shown: Vec<_> = columns.by_ref().take(MOST).map(|column| quoted(&column.name)).collect();
    match columns.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
