//! Takes one file through every step, from its bytes to its records.

use std::path::Path;

use bytes::Bytes;
use chrono::{DateTime, Utc};

use super::columns::{self, Columns};
use super::dialect::Dialect;
use super::error::{FileError, refuse};
use super::files::{self, Content};
use super::formats::{self, ParquetTable};
use super::options::FileOptions;
use super::raw::RawRows;
use super::records::{self, RecordSink};
use super::sniff::FileSniffer;
use super::summary::FileSummary;
use super::table::{Header, Table};
use crate::wind::{Record, Slot};

/// Reads the file at `path`, or standard input for `-`, and hands each record to `sink`. Those of one
/// turbine and interval come in the order of the file.
pub(crate) fn read_file(
    path: &Path,
    options: &FileOptions,
    now: DateTime<Utc>,
    sink: &mut RecordSink,
) -> Result<FileSummary, FileError> {
    let content = Content::open(path)?;
    let is_header = |names: &[String]| columns::is_header(names, options);
    let mut table = formats::open(content, options.encoding, &is_header)?;

    let mut header = table.header().clone();
    if header.preamble.turbines.is_empty() {
        header.preamble.turbines.extend(files::partition_value(path, columns::is_turbine_column));
    }
    let names: Vec<_> = header.columns.iter().map(|column| column.name.clone()).collect();
    match read_table(table.as_mut(), &header, options, now, sink) {
        Err(FileError::Refused(_)) if columns::is_weather_header(&names) => {
            refuse!("it has the columns of weather runs; add those with `windspell import --weather`")
        }
        read => read,
    }
}

/// Reads Parquet that is in memory and needs no options.
pub(crate) fn read_parquet(bytes: &'static [u8]) -> Result<Vec<Record>, FileError> {
    let mut table = ParquetTable::open(Bytes::from_static(bytes))?;
    let header = table.header().clone();

    let mut records = Vec::new();
    let mut sink = |record| {
        records.push(record);
        Ok(())
    };
    read_table(&mut table, &header, &FileOptions::default(), Slot::EVER.end.start(), &mut sink)?;
    Ok(records)
}

/// Runs the steps that are the same for every format. The `header` is the table's own, with anything
/// that the file's path adds to it.
fn read_table(
    table: &mut dyn Table,
    header: &Header,
    options: &FileOptions,
    now: DateTime<Utc>,
    sink: &mut RecordSink,
) -> Result<FileSummary, FileError> {
    let mut summary = FileSummary::default();
    let columns = Columns::choose(header, options)?;

    let mut sniffer = FileSniffer::default();
    let rows = RawRows::read(table, header, &columns, options, &mut summary, |row| {
        sniffer.observe(row.line, &row.time, &row.values)
    })?;

    let dialect = Dialect::resolve(header, &columns, &rows, &sniffer, options, &mut summary)?;
    records::convert(&rows, &dialect, now, &mut summary, sink)?;

    if summary.kept == 0
        && summary.of_other_turbines == 0
        && let Some((line, why)) = summary.bad_rows.first()
    {
        refuse!("no row can be used; line {line}: {why}");
    }
    Ok(summary)
}
