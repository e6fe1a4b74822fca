//! A file's rows as they are written, before what only the whole file can tell is known.

use std::io;

use serde::{Deserialize, Serialize};

use super::columns::{self, Columns};
use super::evidence::{DateEvidence, NumberEvidence};
use super::relay::relay;
use super::spill::Spill;
use super::tables::{Cell, Head, Row, Table};
use super::turbines::{MAX_TURBINES, TurbineNumber, Turbines};
use super::{FileError, FileOptions, FileSummary};
use crate::codec::csv::id_of_cell;
use crate::codec::values::{RawNumber, RawTime, TimeFormat, quoted};
use crate::wind::{Rejection, TurbineId};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct DraftRow {
    pub line: u64,
    pub turbine: TurbineNumber,
    pub time: RawTime,
    pub speed: Option<RawNumber>,
    pub power: Option<RawNumber>,
}

pub(super) struct Draft {
    pub rows: Spill<DraftRow>,
    pub turbines: Turbines,
    pub dates: DateEvidence,
    pub numbers: NumberEvidence,
}

#[derive(Default)]
struct RowParser {
    turbines: Turbines,
    /// Whether a time has been written as a date, and as a number.
    time_forms: [bool; 2],
}

impl Draft {
    pub(super) fn read(
        table: &mut dyn Table,
        head: &Head,
        columns: &Columns,
        options: &FileOptions,
        summary: &mut FileSummary,
    ) -> Result<Self, FileError> {
        let mut parser = RowParser::default();
        let whose = match columns.turbine {
            Some(column) => Whose::InColumn(column),
            None => {
                summary.renamed = options.turbine.as_ref().and(head.facts.turbines.first()).cloned();
                Whose::All(parser.turbines.add(sole_turbine(head, options)?))
            }
        };
        let parse = |give: &mut dyn FnMut(DraftRow) -> io::Result<()>| {
            table.for_each_row(&columns.wanted(), &mut |line, row| {
                match row.and_then(|row| parser.row(line, row, whose, columns, options, summary)) {
                    Ok(Some(row)) if row.turbine.index() >= MAX_TURBINES => {
                        return Err(FileError::Refused(format!(
                            "it has more than {MAX_TURBINES} turbines; is --turbine-column the right one?"
                        )));
                    }
                    Ok(Some(row)) => give(row)?,
                    Ok(None) => summary.of_other_turbines += 1,
                    Err(why) => summary.reject(line, why),
                }
                Ok(())
            })
        };
        let (mut rows, mut dates, mut numbers) =
            (Spill::default(), DateEvidence::default(), NumberEvidence::default());
        relay(parse, |row| {
            dates.observe(row.line, &row.time);
            numbers.observe(row.line, row.speed, row.power);
            rows.push(row)
        })?;
        Ok(Self { rows, turbines: parser.turbines, dates, numbers })
    }
}

impl RowParser {
    /// `None` for a row of a turbine that is not wanted.
    fn row(
        &mut self,
        line: u64,
        row: Row,
        whose: Whose,
        columns: &Columns,
        options: &FileOptions,
        summary: &mut FileSummary,
    ) -> Result<Option<DraftRow>, Rejection> {
        let id = match whose {
            Whose::InColumn(column) => row(column),
            Whose::All(_) => Cell::Empty,
        };
        let id = id.text();
        let id = id_of_cell(&id);
        if matches!(whose, Whose::InColumn(_))
            && options.turbine.as_ref().is_some_and(|only| only.as_str() != id)
        {
            return Ok(None);
        }
        let (time, speed) =
            (time(row, &columns.time, options.time_format.as_ref())?, row(columns.speed).number()?);
        self.check_form_of_time(&row(columns.time[0]).text(), columns, options)?;
        let turbine = match (whose, self.turbines.find(id)) {
            (Whose::All(number), _) | (_, Some(number)) => number,
            _ if id.contains(char::REPLACEMENT_CHARACTER) => {
                return Err(Rejection::Malformed("the turbine is not in the file's encoding".into()));
            }
            _ => self.turbines.add(id.parse()?),
        };
        let power = columns.power.map_or(Ok(None), |column| row(column).number());
        summary.with_bad_power += u64::from(power.is_err());
        Ok(Some(DraftRow { line, turbine, time, speed, power: power.unwrap_or(None) }))
    }

    /// A total or a count below the rows would otherwise pass for a spreadsheet's day.
    fn check_form_of_time(
        &mut self,
        text: &str,
        columns: &Columns,
        options: &FileOptions,
    ) -> Result<(), Rejection> {
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte));
        if is_number
            && text.len() == 5
            && self.time_forms == [true, false]
            && columns.time.len() == 1
            && options.time_format.is_none()
        {
            return Err(Rejection::BadTimestamp(format!("{} is a number among dates", quoted(text))));
        }
        self.time_forms[usize::from(is_number)] = true;
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Whose {
    InColumn(usize),
    All(TurbineNumber),
}

fn sole_turbine(head: &Head, options: &FileOptions) -> Result<TurbineId, String> {
    match (&options.turbine, &head.facts.turbines[..]) {
        (Some(named), _) => Ok(named.clone()),
        (None, [id]) => id.parse().map_err(|why| format!("it names its turbine, but {why}; give --turbine")),
        (None, _) => Err(columns::no_turbine(head)),
    }
}

fn time(row: Row, columns: &[usize], format: Option<&TimeFormat>) -> Result<RawTime, Rejection> {
    let parsed = |text: &str| {
        RawTime::parse(text, format).ok_or_else(|| {
            Rejection::BadTimestamp(match (text.trim(), format) {
                ("", _) => "the time is missing".into(),
                (text, Some(_)) => format!("the time {} is not in the --time-format", quoted(text)),
                (text, None) => format!("the time {} is in no known form; give --time-format", quoted(text)),
            })
        })
    };
    let whole = |cell: Cell| if let Cell::Time(written) = cell { Ok(written) } else { parsed(&cell.text()) };
    match *columns {
        [only] => whole(row(only)),
        [date, clock] => {
            let (date, clock) = (row(date), row(clock));
            let joined = || match (&date, clock.text()) {
                (_, clock) if clock.is_empty() => parsed(""),
                // A date that has been through a spreadsheet or pandas has gained a midnight.
                (date, clock) => parsed(&format!("{} {clock}", date.text())).or_else(|why| {
                    let date = whole(date.clone()).ok().filter(|date| date.clock_millis == Some(0));
                    let clock = RawTime::parse(&format!("2000-01-01 {clock}"), None);
                    date.zip(clock).map(|(date, clock)| RawTime { date: date.date, ..clock }).ok_or(why)
                }),
            };
            joined()
                .or_else(|why| whole(clock.clone()).ok().filter(|it| it.clock_millis.is_some()).ok_or(why))
        }
        [year, month, day, hour, minute] => {
            let [year, month, day, hour, minute] =
                [year, month, day, hour, minute].map(|n| row(n).text().into_owned());
            parsed(&format!("{year}-{month}-{day} {hour}:{minute:0>2}"))
        }
        _ => parsed(&columns.iter().map(|n| row(*n).text().into_owned()).collect::<Vec<_>>().join(" ")),
    }
}
