//! Users' files: delimited text, JSON Lines and Parquet.
//!
//! A file becomes a table, its `columns` are chosen, and its rows go into a `draft` on disk. The
//! `evidence` of all rows gives a `verdict` on how to read them, and only then are there `records`.

mod average;
mod columns;
mod draft;
mod evidence;
mod folder;
mod records;
mod relay;
mod sample;
mod spill;
mod spool;
mod summary;
mod tables;
mod turbines;
mod twice_hour;
mod verdict;

#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

use chrono::{DateTime, Utc};
use encoding_rs::Encoding;

pub(crate) use folder::{EXTENSIONS, list};
pub(crate) use spool::Spool;
pub(crate) use summary::FileSummary;

use crate::codec::values::{DateOrder, DecimalMark, TimeFormat};
use crate::wind::{PowerUnit, Record, Slot, SpeedUnit, Stamp, TurbineId, Zone};
use columns::Columns;
use draft::Draft;
use tables::{Head, ParquetTable, Table};
use verdict::Case;

/// What a user says about a file. It wins over what the file says.
#[derive(Debug, Clone, Default)]
pub(crate) struct FileOptions {
    pub turbine: Option<TurbineId>,
    pub turbine_column: Option<String>,
    pub time_column: Option<String>,
    pub speed_column: Option<String>,
    pub power_column: Option<String>,
    pub speed_unit: Option<SpeedUnit>,
    pub power_unit: Option<PowerUnit>,
    pub time_format: Option<TimeFormat>,
    pub date_order: Option<DateOrder>,
    pub time_zone: Option<Zone>,
    pub stamp: Option<Stamp>,
    /// For when neither `stamp` nor the file says.
    pub usual_stamp: Stamp,
    pub decimal: Option<DecimalMark>,
    pub encoding: Option<&'static Encoding>,
}

/// Why a whole file is refused.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FileError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0}")]
    Refused(String),
}

impl From<String> for FileError {
    fn from(why: String) -> Self {
        Self::Refused(why)
    }
}

type Keep<'a> = dyn FnMut(Record) -> io::Result<()> + Send + 'a;

/// Reads the file at `path`, or standard input for `-`, and hands each record to `keep`. Those of one
/// turbine and interval come in the order of the file.
pub(crate) fn read(
    path: &Path,
    options: &FileOptions,
    now: DateTime<Utc>,
    keep: &mut Keep,
) -> Result<FileSummary, FileError> {
    let is_header = |names: &[String]| columns::is_header(names, options);
    let mut table = tables::open(path, options.encoding, &is_header)?;
    let mut head = table.head().clone();
    if head.facts.turbines.is_empty() {
        head.facts.turbines.extend(folder::turbine_in_path(path));
    }
    read_table(table.as_mut(), &head, options, now, keep)
}

/// Reads Parquet that is in memory.
pub(crate) fn read_parquet(bytes: &'static [u8]) -> Result<Vec<Record>, FileError> {
    let (mut table, mut records) = (ParquetTable::open(bytes::Bytes::from_static(bytes))?, Vec::new());
    let mut keep = |record| {
        records.push(record);
        Ok(())
    };
    let head = table.head().clone();
    read_table(&mut table, &head, &FileOptions::default(), Slot::EVER.end.start(), &mut keep)?;
    Ok(records)
}

fn read_table(
    table: &mut dyn Table,
    head: &Head,
    options: &FileOptions,
    now: DateTime<Utc>,
    keep: &mut Keep,
) -> Result<FileSummary, FileError> {
    let (columns, mut summary) = (&Columns::choose(head, options)?, FileSummary::default());
    let draft = &Draft::read(table, head, columns, options, &mut summary)?;
    let case = Case { head, columns, draft, options, guessed_encoding: table.guessed_encoding() };
    records::hand_on(draft, &case.settle(&mut summary)?, now, &mut summary, keep)?;
    match summary.bad_rows.first() {
        Some((line, why)) if summary.kept == 0 && summary.of_other_turbines == 0 => {
            Err(format!("no row can be used; line {line}: {why}").into())
        }
        _ => Ok(summary),
    }
}
