//! Parses the cells of one row, which may be of one turbine, of several, or of one tag.

use hashbrown::HashMap;

use super::rivals::RivalTimes;
use super::row::RawRow;
use super::time::TimeParser;
use crate::codec::values::{RawTime, quoted};
use crate::import::columns::{Columns, Shape, Tag, TagColumns, no_turbine_column};
use crate::import::error::{FileError, refuse};
use crate::import::options::FileOptions;
use crate::import::signal::{PerSignal, Signal};
use crate::import::summary::FileSummary;
use crate::import::table::{Header, Row, plain_id};
use crate::import::turbines::{TurbineNumber, Turbines};
use crate::wind::{Rejection, TurbineId};

/// Parses the rows of one table, and numbers their turbines.
pub(super) struct RowParser<'a> {
    pub time: TimeParser<'a>,
    pub rivals: Vec<RivalTimes>,
    pub turbines: Turbines,
    reading: Reading<'a>,
    /// In a table that names its turbines, `--turbine` picks the rows of this one.
    picked_turbine: Option<&'a TurbineId>,
    key: String,
}

/// Where a row has its turbine and its values.
enum Reading<'a> {
    /// The turbine is in this column.
    Named(usize, PerSignal<Option<usize>>),
    /// Every row has values of each of these turbines.
    Known(Vec<(TurbineNumber, PerSignal<Option<usize>>)>),
    /// A tag of a turbine that is not picked has no number.
    Tagged(&'a TagColumns, HashMap<&'a str, (Option<TurbineNumber>, Signal)>),
}

impl<'a> RowParser<'a> {
    pub(super) fn new(
        header: &Header,
        columns: &'a Columns,
        options: &'a FileOptions,
    ) -> Result<Self, FileError> {
        let mut turbines = Turbines::default();
        let reading = match &columns.shape {
            Shape::Rows { turbine: Some(column), signals } => Reading::Named(*column, *signals),
            Shape::Rows { turbine: None, signals } => {
                Reading::Known(vec![(turbines.add(sole_turbine(header, options)?), *signals)])
            }
            Shape::Wide(all) => {
                Reading::Known(all.iter().map(|it| (turbines.add(it.id.clone()), it.signals)).collect())
            }
            Shape::Tagged(columns) => {
                let mut in_order: Vec<_> = columns.tags.iter().collect();
                in_order.sort_unstable_by_key(|(key, _)| *key);
                let mut tags = HashMap::new();
                for (key, tag) in in_order {
                    let number = turbine_of_tag(tag, header, options)?.map(|id| turbines.add_apart(id));
                    tags.insert(key.as_str(), (number, tag.signal));
                }
                Reading::Tagged(columns, tags)
            }
        };

        Ok(Self {
            time: TimeParser::new(&columns.time, options.time_format.as_ref()),
            rivals: columns.rival_times.iter().map(RivalTimes::new).collect(),
            turbines,
            reading,
            picked_turbine: options.turbine.as_ref(),
            key: String::new(),
        })
    }

    /// Adds what the row measures to `parsed`. A fault of the whole row is returned, and all else counted.
    pub(super) fn parse(
        &mut self,
        line: u64,
        row: Row,
        parsed: &mut Vec<RawRow>,
        summary: &mut FileSummary,
    ) -> Result<(), Rejection> {
        let Self { time, rivals, turbines, reading, picked_turbine, key } = self;
        let mut time_of_row = || -> Result<RawTime, Rejection> {
            let parsed = time.parse(row)?;
            time.check_form(row)?;
            rivals.iter_mut().for_each(|rival| rival.observe(line, parsed, row));
            Ok(parsed)
        };

        match reading {
            Reading::Named(column, signals) => {
                let cell = row(*column);
                let text = cell.text();
                let id = plain_id(&text);
                if picked_turbine.is_some_and(|picked| picked.as_str() != id) {
                    summary.of_other_turbines += 1;
                    return Ok(());
                }

                let time = time_of_row()?;
                let turbine = match turbines.find(&id) {
                    Some(known) => known,
                    None => {
                        // Only a good row makes a turbine known.
                        RawRow::check(row, signals)?;
                        turbines.add(new_id(&id)?)
                    }
                };
                RawRow::new(line, turbine, time).fill_into(parsed, row, signals, summary)?;
            }
            Reading::Known(all) => {
                let time = time_of_row()?;
                for (turbine, signals) in all {
                    if let Err(why) =
                        RawRow::new(line, *turbine, time).fill_into(parsed, row, signals, summary)
                    {
                        summary.reject(line, why);
                    }
                }
            }
            Reading::Tagged(columns, tags) => {
                columns.key(row, key);
                match tags.get(key.as_str()) {
                    None => summary.of_other_tags += 1,
                    Some((None, _)) => summary.of_other_turbines += 1,
                    Some((Some(turbine), signal)) => {
                        let time = time_of_row()?;
                        let mut signals = PerSignal::default();
                        signals[*signal] = Some(columns.value).filter(|_| !columns.is_marked_bad(row));
                        RawRow::new(line, *turbine, time).fill_into(parsed, row, &signals, summary)?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn new_id(id: &str) -> Result<TurbineId, Rejection> {
    if id.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Rejection::Malformed("the turbine is not in the file's encoding".into()));
    }
    Ok(id.parse()?)
}

/// Returns `None` for a turbine that is not picked.
fn turbine_of_tag(tag: &Tag, header: &Header, options: &FileOptions) -> Result<Option<TurbineId>, FileError> {
    if tag.turbine.is_empty() {
        return sole_turbine(header, options).map(Some);
    }
    match tag.turbine.parse() {
        Ok(id) => Ok(Some(id).filter(|id| options.turbine.as_ref().is_none_or(|picked| picked == id))),
        Err(why) => refuse!("its tags name the turbine {}, but {why}", quoted(&tag.turbine)),
    }
}

/// Returns the turbine that an option or the titles name.
fn sole_turbine(header: &Header, options: &FileOptions) -> Result<TurbineId, FileError> {
    if let Some(given) = &options.turbine {
        return Ok(given.clone());
    }
    let [stated] = &header.preamble.turbines[..] else {
        return Err(no_turbine_column(header));
    };

    match plain_id(stated).parse() {
        Ok(id) => Ok(id),
        Err(why) => refuse!("it names its turbine, but {why}; give --turbine"),
    }
}
