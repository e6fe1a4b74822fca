//! The options of every command that reads a file.

use std::io;
use std::path::Path;

use anyhow::{Context, Result};
use chrono::Utc;
use chrono_tz::Tz;

use super::terminal::{counted, note, progress};
use crate::config::Settings;
use crate::formats::files::{self, FileOptions, FileSummary};
use crate::wind::{Record, Stamp, TurbineId};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub(super) struct FileArgs {
    /// The turbine, for a file with no such column; of several turbines, the one to take
    #[arg(long, value_name = "ID")]
    pub turbine: Option<TurbineId>,
    /// The column that names the turbine
    #[arg(long, value_name = "NAME")]
    turbine_column: Option<String>,
    /// The column of times
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// The column of wind speeds
    #[arg(long, value_name = "NAME")]
    speed_column: Option<String>,
    /// The column of power
    #[arg(long, value_name = "NAME")]
    power_column: Option<String>,
    /// How times are written, in strftime, such as "%d.%m.%Y %H:%M"
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,
    /// The IANA zone of times that have no offset, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = zone)]
    pub time_zone: Option<Tz>,
    /// Which end of its interval a time marks: start or end [default: the setting input.stamp]
    #[arg(long, value_name = "END", value_parser = stamp)]
    stamp: Option<Stamp>,
}

fn zone(name: &str) -> Result<Tz, &'static str> {
    name.parse().map_err(|_| "it is not an IANA zone such as Europe/Berlin or UTC")
}

fn stamp(word: &str) -> Result<Stamp, &'static str> {
    match word {
        "start" => Ok(Stamp::Start),
        "end" => Ok(Stamp::End),
        _ => Err("it must be start or end"),
    }
}

impl FileArgs {
    /// Hands each of the file's records to `keep`, and reports its bad rows.
    pub(super) fn read(
        &self,
        path: &Path,
        settings: &Settings,
        mut keep: impl FnMut(Record) -> io::Result<()>,
    ) -> Result<FileSummary> {
        let options = FileOptions {
            turbine: self.turbine.clone(),
            turbine_column: self.turbine_column.clone(),
            time_column: self.time_column.clone(),
            speed_column: self.speed_column.clone(),
            power_column: self.power_column.clone(),
            time_format: self.time_format.clone(),
            time_zone: self.time_zone,
            stamp: self.stamp.unwrap_or(settings.stamp),
        };
        let (bar, mut count) = (progress(format!("reading {}", path.display()), None), 0_u64);
        let summary = files::read(path, &options, Utc::now(), &mut |record| {
            count += 1;
            if count.is_multiple_of(4096) {
                bar.set_position(count);
            }
            keep(record)
        });
        drop(bar);
        let summary = summary.with_context(|| format!("cannot read {}", path.display()))?;
        summary
            .bad_rows
            .iter()
            .for_each(|(line, why)| note(format_args!("{}, line {line}: {why}; skipped", path.display())));
        let unreported = summary.rejected.values().sum::<u64>() - summary.bad_rows.len() as u64;
        if unreported > 0 {
            note(format_args!("{}: {} skipped", path.display(), counted(unreported, "more row")));
        }
        Ok(summary)
    }

    /// The file's records in the order of a live feed: by time, and otherwise as they stand.
    pub(super) fn read_in_time_order(&self, path: &Path, settings: &Settings) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        self.read(path, settings, |record| {
            records.push(record);
            Ok(())
        })?;
        records.sort_by_key(|record| record.reading.slot);
        Ok(records)
    }
}
