//! Settles how a file is to be read, from the options, its head and its rows, and says so.

use super::columns::Columns;
use super::draft::Draft;
use super::evidence::{Cadence, Direction, Rhythm};
use super::tables::Head;
use super::{FileError, FileOptions, FileSummary};
use crate::codec::values::{DateOrder, DecimalMark, TimeFormat, quoted};
use crate::wind::{Stamp, TurbineId, Units, Zone};

pub(super) struct Verdict {
    pub date_order: DateOrder,
    pub zone: Zone,
    pub stamp: Stamp,
    pub units: Units,
    /// Of the speed and of the power.
    pub marks: [Option<DecimalMark>; 2],
    /// By turbine.
    pub rhythms: Vec<(Cadence, Direction)>,
}

pub(super) struct Case<'a> {
    pub head: &'a Head,
    pub columns: &'a Columns,
    pub draft: &'a Draft,
    pub options: &'a FileOptions,
    pub guessed_encoding: bool,
}

impl Case<'_> {
    pub(super) fn settle(&self, summary: &mut FileSummary) -> Result<Verdict, FileError> {
        let Self { draft, options, .. } = self;
        if draft.rows.len() > 1 && !draft.dates.has_clock {
            return Err(FileError::Refused(
                "its times are whole days; the model needs 10-minute data. If the time of day has a column of its \
                 own, give --time-column DATE,TIME"
                    .into(),
            ));
        }
        summary.choices.push(self.head.format.into());
        self.check_encoding(summary)?;
        let marks = options
            .decimal
            .map_or_else(|| draft.numbers.marks(self.head.usual_mark), |mark| Ok([Some(mark); 2]))?;
        let units = self.units(marks[1])?;
        self.describe_columns(units, summary);
        if marks.contains(&Some(DecimalMark::Comma)) {
            summary.choices.push("numbers have a decimal comma".into());
        }
        let date_order = options.date_order.map_or_else(|| draft.dates.order(), |order| Ok(Some(order)))?;
        summary
            .choices
            .extend(date_order.map(|order| format!("dates start with the {}", order.first_part())));
        let date_order = date_order.unwrap_or(DateOrder::Day);

        let rhythms = self.rhythms(date_order)?;
        let (zone, stamp) = (self.zone(&rhythms, summary)?, self.stamp(summary));
        let settled = |(rhythm, id): (&Rhythm, &TurbineId)| {
            let cadence =
                rhythm.cadence().map_err(|why| format!("for turbine {}, {why}", quoted(id.as_str())))?;
            Ok::<_, String>((cadence, rhythm.direction()))
        };
        self.check_one_series(&rhythms, summary)?;
        summary.assumptions.extend(rhythms.iter().find_map(Rhythm::slower_from).map(|line| {
            format!("near line {line} the rows come less often than every 10 minutes; they are taken as 10-minute means with gaps, so cut them out if they are longer means")
        }));
        let rhythms = rhythms.iter().zip(draft.turbines.ids()).map(settled).collect::<Result<Vec<_>, _>>()?;
        summary.choices.extend(rhythms.iter().find_map(|(cadence, _)| cadence.in_words()));
        Ok(Verdict { date_order, zone, stamp, units, marks, rhythms })
    }

    /// Only ids can be misread for their encoding. In another code page they seldom look like Western words.
    fn check_encoding(&self, summary: &mut FileSummary) -> Result<(), String> {
        let mut ids = self.draft.turbines.ids().iter().map(TurbineId::as_str).filter(|id| !id.is_ascii());
        let is_read = self.columns.turbine.is_some() || self.options.turbine.is_none();
        let Some(example) = ids.clone().next().filter(|_| self.guessed_encoding && is_read) else {
            return Ok(());
        };
        let is_garbled = |id: &&str| {
            id.split(|c: char| c.is_ascii()).any(|run| run.chars().count() > 2)
                || id.contains(|c: char| !c.is_ascii() && !c.is_alphabetic() && !"°–’\u{a0}".contains(c))
        };
        if let Some(id) = ids.find(is_garbled) {
            return Err(format!(
                "it is not UTF-8, and as Windows-1252 it has the turbine {}; give --encoding",
                quoted(id)
            ));
        }
        summary.assumptions.push(format!(
            "the text is not UTF-8 and is taken as Windows-1252, as in {}; --encoding changes that",
            quoted(example)
        ));
        Ok(())
    }

    fn units(&self, power_mark: Option<DecimalMark>) -> Result<Units, String> {
        let Self { columns, draft, .. } = self;
        if columns.speed_unit.is_none() {
            draft.numbers.check_metres_a_second()?;
        }
        if columns.power_unit.is_none() {
            draft.numbers.check_kilowatts(power_mark)?;
        }
        Ok(Units {
            speed: columns.speed_unit.unwrap_or_default(),
            power: columns.power_unit.unwrap_or_default(),
        })
    }

    fn describe_columns(&self, units: Units, summary: &mut FileSummary) {
        let (columns, name) = (self.columns, |column: usize| quoted(&self.head.columns[column].name));
        let unless_stated =
            |is_stated, option| if is_stated { String::new() } else { format!(" unless {option} is given") };
        let turbine = match (columns.turbine, self.draft.turbines.ids().first()) {
            (Some(column), _) => Some(format!("turbine from {}", name(column))),
            (None, id) => id.map(|id| format!("turbine {}", quoted(id.as_str()))),
        };
        let time =
            format!("time from {}", columns.time.iter().copied().map(name).collect::<Vec<_>>().join(" and "));
        let speed = format!(
            "wind speed from {}, in {}{}",
            name(columns.speed),
            units.speed,
            unless_stated(columns.speed_unit.is_some(), "--speed-unit")
        );
        let power = columns.power.map_or("no power; --power-column names a column of it".into(), |column| {
            let unless = unless_stated(columns.power_unit.is_some(), "--power-unit");
            format!("power from {}, in {}{unless}", name(column), units.power)
        });
        summary.choices.extend(turbine.into_iter().chain([time, speed, power]));
    }

    fn rhythms(&self, date_order: DateOrder) -> Result<Vec<Rhythm>, FileError> {
        let mut rhythms: Vec<_> = self.draft.turbines.ids().iter().map(|_| Rhythm::default()).collect();
        self.draft.rows.for_each(|row| {
            if let Some(millis) = row.time.millis(date_order) {
                let speed = row.speed.map(|speed| speed.value).filter(|speed| !speed.is_nan());
                rhythms[row.turbine.index()].observe(row.line, millis, speed);
            }
            Ok(())
        })?;
        Ok(rhythms)
    }

    fn check_one_series(&self, rhythms: &[Rhythm], summary: &mut FileSummary) -> Result<(), String> {
        let several =
            rhythms.iter().zip(self.draft.turbines.ids()).find(|(rhythm, _)| rhythm.is_several_series());
        match (several, self.columns.turbine) {
            (None, _) => {}
            (Some(_), None) => {
                return Err("it has several speeds for each time; if they are of several turbines, give --turbine-column".into());
            }
            (Some((_, id)), Some(_)) => summary.assumptions.push(format!(
                "turbine {} has several speeds for each time, which are taken as corrections; \
                 if they are of several turbines, give --turbine-column",
                quoted(id.as_str())
            )),
        }
        Ok(())
    }

    fn zone(&self, rhythms: &[Rhythm], summary: &mut FileSummary) -> Result<Zone, String> {
        if !self.draft.dates.has_local_time {
            summary.choices.push("times carry their own zone".into());
            return Ok(Zone::UTC);
        }
        let zone = match (self.options.time_zone, self.columns.stated_zone(self.head)) {
            (Some(zone), _) => Some((zone, "--time-zone")),
            (None, Some(stated)) => {
                let unknown = |_| {
                    format!(
                        "it says that its zone is {}; give --time-zone with an IANA name",
                        quoted(&stated)
                    )
                };
                Some((stated.parse().map_err(unknown)?, "the file"))
            }
            (None, None) if self.options.time_format.as_ref().is_some_and(TimeFormat::skips_zone) => {
                return Err(
                    "%Z skips a zone's name, since one such as CST has several meanings; give --time-zone"
                        .into(),
                );
            }
            (None, None) => match self.columns.hint_of_local_time(self.head) {
                Some(column) => {
                    return Err(format!(
                        "its times have no offset, and the column {} suggests that they are local; give --time-zone",
                        quoted(column)
                    ));
                }
                None => None,
            },
        };
        match (zone, rhythms.iter().find_map(Rhythm::clock_change)) {
            (Some((zone, source)), _) => {
                summary.choices.push(format!("times are in {zone}, as {source} says"))
            }
            (None, Some(line)) => {
                return Err(format!(
                    "in line {line} the clock is put back an hour, so the times are local; give --time-zone"
                ));
            }
            (None, None) => summary
                .assumptions
                .push("times have no offset and are taken as UTC; --time-zone changes that".into()),
        }
        Ok(zone.map_or(Zone::UTC, |(zone, _)| zone))
    }

    fn stamp(&self, summary: &mut FileSummary) -> Stamp {
        let known = self.options.stamp.or(self.columns.stated_stamp(self.head));
        let stamp = known.unwrap_or(self.options.usual_stamp);
        summary.choices.push(format!(
            "times mark the {} of their interval",
            if stamp == Stamp::End { "end" } else { "start" }
        ));
        if self.head.facts.is_campbell_logger && known.is_none() && stamp == Stamp::Start {
            summary.assumptions.push("a Campbell logger stamps the end of an interval, unless the file was shifted; if so, give --stamp end".into());
        }
        stamp
    }
}
