//! Users' files: CSV, JSON Lines and Parquet.

mod columns;
mod delimited;
mod json_lines;
mod parquet;
mod spool;
mod table;
mod times;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use chrono::{DateTime, Utc};
use chrono_tz::Tz;

pub(crate) use spool::Spool;

use super::csv_out::id_of_cell;
use crate::wind::{Reading, Record, Rejection, Slot, Stamp, TurbineId};
use columns::Columns;
use table::{Cell, Table};
use times::TimeReader;

/// How many bad rows are reported one by one. The rest are only counted.
const MAX_REPORTED_ROWS: usize = 20;

/// What a user says about a file, where the file does not.
#[derive(Debug, Clone, Default)]
pub(crate) struct FileOptions {
    pub turbine: Option<TurbineId>,
    pub turbine_column: Option<String>,
    pub time_column: Option<String>,
    pub speed_column: Option<String>,
    pub power_column: Option<String>,
    pub time_format: Option<String>,
    pub time_zone: Option<Tz>,
    pub stamp: Stamp,
}

/// Why a whole file is refused.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FileError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0}")]
    Refused(String),
}

/// What was made of one file.
#[derive(Debug, Default)]
pub(crate) struct FileSummary {
    /// The columns and zone that were chosen, in words.
    pub choices: Vec<String>,
    pub kept: u64,
    pub without_speed: u64,
    /// Left out because a turbine was named.
    pub of_other_turbines: u64,
    pub rejected: BTreeMap<&'static str, u64>,
    /// The first bad rows, with their lines.
    pub bad_rows: Vec<(u64, Rejection)>,
    pub span: Option<(Slot, Slot)>,
}

impl FileSummary {
    fn keep(&mut self, reading: &Reading) {
        self.kept += 1;
        self.without_speed += u64::from(reading.wind_speed.is_none());
        let (first, last) = self.span.unwrap_or((reading.slot, reading.slot));
        self.span = Some((first.min(reading.slot), last.max(reading.slot)));
    }

    fn reject(&mut self, line: u64, why: Rejection) {
        *self.rejected.entry(why.code()).or_default() += 1;
        if self.bad_rows.len() < MAX_REPORTED_ROWS {
            self.bad_rows.push((line, why));
        }
    }
}

/// Reads the file at `path`, or standard input for `-`, and hands each record to `keep`.
pub(crate) fn read(
    path: &Path,
    options: &FileOptions,
    now: DateTime<Utc>,
    keep: &mut dyn FnMut(Record) -> io::Result<()>,
) -> Result<FileSummary, FileError> {
    read_table(open(path)?.as_mut(), options, now, keep)
}

/// Reads Parquet that is in memory.
pub(crate) fn read_parquet(bytes: &'static [u8]) -> Result<Vec<Record>, FileError> {
    let (mut table, mut records) =
        (parquet::ParquetTable::open(bytes::Bytes::from_static(bytes))?, Vec::new());
    let mut keep = |record| {
        records.push(record);
        Ok(())
    };
    read_table(&mut table, &FileOptions::default(), Slot::EVER.end.start(), &mut keep)?;
    Ok(records)
}

fn open(path: &Path) -> Result<Box<dyn Table>, FileError> {
    let mut file = if path == Path::new("-") { copy_of(io::stdin())? } else { File::open(path)? };
    if file.metadata()?.is_dir() {
        return Err(FileError::Refused("it is a folder; name the files in it".into()));
    }
    if file.rewind().is_err() {
        file = copy_of(file)?;
    }
    let mut start = Vec::new();
    file.by_ref().take(64).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(match start.iter().find(|byte| byte.is_ascii_graphic()) {
        _ if start.starts_with(b"PAR1") => Box::new(parquet::ParquetTable::open(file)?),
        Some(b'{') => Box::new(json_lines::JsonLines::open(file)?),
        _ => Box::new(delimited::Delimited::open(file)?),
    })
}

/// A pipe can be read only once, and Parquet is read from its end.
fn copy_of(mut pipe: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut pipe, &mut file)?;
    Ok(file)
}

fn read_table(
    table: &mut dyn Table,
    options: &FileOptions,
    now: DateTime<Utc>,
    keep: &mut dyn FnMut(Record) -> io::Result<()>,
) -> Result<FileSummary, FileError> {
    let columns = Columns::choose(table.header(), options).map_err(FileError::Refused)?;
    let mut summary = FileSummary { choices: columns.describe(table.header()), ..FileSummary::default() };
    let mut times = TimeReader::new(options)?;
    let mut last_turbine = options.turbine.clone();
    let mut record = |[turbine, time, speed, power]: [Cell; 4]| {
        let turbine = match (turbine.text(), &last_turbine) {
            (id, Some(last)) if columns.turbine.is_none() || id == last.as_str() => last.clone(),
            (id, _) => last_turbine.insert(id_of_cell(&id).parse()?).clone(),
        };
        let slot = Slot::stamped(times.read(&turbine, &time)?, options.stamp)?;
        Ok(Record {
            turbine,
            reading: Reading::checked(slot, speed.number()?, power.number().unwrap_or(None), now)?,
        })
    };
    table.for_each_row(columns.positions(), &mut |line, cells| {
        match cells.and_then(&mut record) {
            Ok(record) if options.turbine.as_ref().is_some_and(|only| *only != record.turbine) => {
                summary.of_other_turbines += 1
            }
            Ok(record) => {
                summary.keep(&record.reading);
                keep(record)?;
            }
            Err(why) => summary.reject(line, why),
        }
        Ok(())
    })?;
    summary.choices.extend(times.describe());
    match summary.bad_rows.first() {
        _ if summary.kept == 0 && summary.of_other_turbines > 0 => Err(FileError::Refused(
            "it has a turbine column, and no row of the turbine that --turbine names".into(),
        )),
        Some((line, why)) if summary.kept == 0 => {
            Err(FileError::Refused(format!("no row can be used; line {line}: {why}")))
        }
        _ => Ok(summary),
    }
}
