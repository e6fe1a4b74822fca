//! The options of every command that reads a file.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use chrono::Utc;
use encoding_rs::Encoding;

use super::terminal::{counted, note, progress};
use crate::codec::values::{DateOrder, DecimalMark, TimeFormat};
use crate::config::Settings;
use crate::import::{self, EXTENSIONS, FileOptions, FileSummary};
use crate::wind::{PowerUnit, Record, SpeedUnit, Stamp, TurbineId, Zone};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub(super) struct FileArgs {
    /// The turbine, for a file with no such column; of several turbines, the one to take
    #[arg(long, value_name = "ID")]
    pub turbine: Option<TurbineId>,
    /// The column that names the turbine. Any column may be given by its number from 1
    #[arg(long, value_name = "NAME")]
    turbine_column: Option<String>,
    /// The column of times, or those of the date and the time of day as DATE,TIME
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// The column of wind speeds
    #[arg(long, value_name = "NAME")]
    speed_column: Option<String>,
    /// The column of power, or none
    #[arg(long, value_name = "NAME")]
    power_column: Option<String>,
    /// m/s, km/h, knots or mph [default: as the header says, else m/s]
    #[arg(long, value_name = "UNIT")]
    speed_unit: Option<SpeedUnit>,
    /// W, kW or MW [default: as the header says, else kW]
    #[arg(long, value_name = "UNIT")]
    power_unit: Option<PowerUnit>,
    /// How times are written, in strftime, such as "%d.%m.%Y %H:%M"
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<TimeFormat>,
    /// For dates like 01/02/2024: dmy, mdy or ymd [default: as the whole file shows]
    #[arg(long, value_name = "ORDER", conflicts_with = "time_format")]
    date_order: Option<DateOrder>,
    /// The zone of times that have no offset, such as Europe/Berlin or UTC+1 [default: as the file says, else UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub time_zone: Option<Zone>,
    /// Which end of its interval a time marks: start or end [default: as the file says, else input.stamp]
    #[arg(long, value_name = "END", value_parser = stamp)]
    stamp: Option<Stamp>,
    /// The decimal mark, for numbers like 1.234: point or comma [default: as the whole file shows]
    #[arg(long, value_name = "MARK", value_parser = mark)]
    decimal: Option<DecimalMark>,
    /// Of text without a byte-order mark, such as windows-1250 [default: UTF-8, else windows-1252]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn stamp(word: &str) -> Result<Stamp, &'static str> {
    match word {
        "start" => Ok(Stamp::Start),
        "end" => Ok(Stamp::End),
        _ => Err("it must be start or end"),
    }
}

fn mark(word: &str) -> Result<DecimalMark, &'static str> {
    match word {
        "point" | "." => Ok(DecimalMark::Point),
        "comma" | "," => Ok(DecimalMark::Comma),
        _ => Err("it must be point or comma"),
    }
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("it is not an encoding such as utf-8, windows-1250 or shift_jis")
}

impl FileArgs {
    /// Hands the records of files, and of the files in folders, to `keep`, and reports their bad rows.
    pub(super) fn read_each(
        &self,
        paths: &[PathBuf],
        settings: &Settings,
        mut keep: impl FnMut(Record) -> io::Result<()> + Send,
    ) -> Result<Vec<(PathBuf, FileSummary)>> {
        let (options, mut summaries) = (self.options(settings), Vec::new());
        for file in paths.iter().map(|path| files_at(path)).collect::<Result<Vec<_>>>()?.concat() {
            summaries.push((file.clone(), read_file(&file, &options, &mut keep)?));
        }
        let all = || summaries.iter().map(|(_, summary)| summary);
        ensure!(
            all().any(|it| it.kept > 0) || all().all(|it| it.of_other_turbines == 0),
            "there is a turbine column, and no usable row of the turbine that --turbine names"
        );
        let renamed: BTreeSet<_> = all().filter_map(|it| it.renamed.as_ref()).collect();
        ensure!(
            renamed.len() < 2,
            "the files name {} turbines, which --turbine would make one",
            renamed.len()
        );
        Ok(summaries)
    }

    /// For a command that prints no summary, so what was assumed goes to standard error.
    pub(super) fn read(
        &self,
        path: &Path,
        settings: &Settings,
        mut keep: impl FnMut(Record) + Send,
    ) -> Result<Vec<FileSummary>> {
        let summaries = self.read_each(&[path.into()], settings, |record| {
            keep(record);
            Ok(())
        })?;
        for (file, summary) in &summaries {
            summary
                .assumptions
                .iter()
                .for_each(|assumed| note(format_args!("{}: {assumed}", file.display())));
        }
        Ok(summaries.into_iter().map(|(_, summary)| summary).collect())
    }

    /// The records in the order of a live feed: by time, and otherwise as they stand.
    pub(super) fn read_in_time_order(&self, path: &Path, settings: &Settings) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        self.read(path, settings, |record| records.push(record))?;
        records.sort_by_key(|record| record.reading.slot);
        Ok(records)
    }

    fn options(&self, settings: &Settings) -> FileOptions {
        FileOptions {
            turbine: self.turbine.clone(),
            turbine_column: self.turbine_column.clone(),
            time_column: self.time_column.clone(),
            speed_column: self.speed_column.clone(),
            power_column: self.power_column.clone(),
            speed_unit: self.speed_unit,
            power_unit: self.power_unit,
            time_format: self.time_format.clone(),
            date_order: self.date_order,
            time_zone: self.time_zone,
            stamp: self.stamp,
            usual_stamp: settings.input.mapping.stamp,
            decimal: self.decimal,
            encoding: self.encoding,
        }
    }
}

fn files_at(path: &Path) -> Result<Vec<PathBuf>> {
    let listing = import::list(path).with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        !listing.files.is_empty(),
        "{} has no file that ends in .{}",
        path.display(),
        EXTENSIONS.join(", .")
    );
    listing
        .passed_over
        .iter()
        .for_each(|file| note(format_args!("{}: passed over for its name", file.display())));
    Ok(listing.files)
}

fn read_file(
    path: &Path,
    options: &FileOptions,
    keep: &mut (impl FnMut(Record) -> io::Result<()> + Send),
) -> Result<FileSummary> {
    let (bar, mut count) = (progress(format!("reading {}", path.display()), None), 0_u64);
    let summary = import::read(path, options, Utc::now(), &mut |record| {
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
