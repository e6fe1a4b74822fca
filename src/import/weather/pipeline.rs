//! Takes one file through every step, from its bytes to its runs.

use std::collections::BTreeSet;
use std::path::Path;

use chrono::{DateTime, Utc};

use super::gather::{Drafts, gather};
use super::raw::{Feed, RawRows};
use crate::import::columns::{WeatherColumns, is_site_column, is_source_column, is_weather_header};
use crate::import::dialect::{WeatherDialect, check_guessed_encoding};
use crate::import::error::{FileError, refuse};
use crate::import::files::{Content, partition_value};
use crate::import::formats;
use crate::import::options::FileOptions;
use crate::import::summary::FileSummary;
use crate::wind::{FarmId, Rejection, Run};

/// What a file of runs holds.
#[derive(Debug, Default)]
pub(crate) struct WeatherFile {
    pub runs: Vec<(FarmId, Run)>,
    /// This counts the runs that are left out, and the `summary` their rows.
    pub bad_runs: u64,
    pub unknown_farms: BTreeSet<FarmId>,
    pub summary: FileSummary,
}

/// Reads the file at `path`, or standard input for `-`.
pub(crate) fn read_weather_file(
    path: &Path,
    options: &FileOptions,
    is_declared: impl Fn(&FarmId) -> bool,
    now: DateTime<Utc>,
) -> Result<WeatherFile, FileError> {
    let mut table = formats::open(Content::open(path)?, options.encoding, &is_weather_header)?;
    let header = table.header().clone();
    let of_folder = Feed {
        site: partition_value(path, is_site_column).unwrap_or_default(),
        source: partition_value(path, is_source_column).unwrap_or_default(),
    };
    let columns = WeatherColumns::choose(&header, options, !of_folder.site.is_empty())?;

    let mut summary = FileSummary::default();
    let raw = RawRows::read(table.as_mut(), &columns, &of_folder, options, &mut summary)?;
    if raw.rows.len() > 1 && !raw.sniffer.dates.has_clock {
        refuse!("its times are whole days, and a step is for an instant");
    }
    if table.has_guessed_encoding() {
        check_guessed_encoding(raw.feeds.iter().map(|feed| feed.site.as_str()), "site", &mut summary)?;
        check_guessed_encoding(raw.feeds.iter().map(|feed| feed.source.as_str()), "source", &mut summary)?;
    }
    let dialect = WeatherDialect::resolve(&header, &columns, &raw.sniffer, options, &mut summary)?;

    let mut drafts = Drafts::new();
    for row in raw.rows.iter() {
        gather(row?, &dialect, &mut drafts, &mut summary)?;
    }

    let mut file = WeatherFile { summary, ..WeatherFile::default() };
    for ((feed, issued), draft) in drafts {
        let rows = draft.rows;
        let without_speed = draft.without_speed;
        match draft.finish(&raw.feeds[feed], issued, &is_declared, now) {
            Ok(run) => {
                file.summary.kept += rows - without_speed;
                file.summary.without_speed += without_speed;
                file.runs.push(run);
            }
            Err((line, why)) => file.reject_run(line, why, rows),
        }
    }
    Ok(file)
}

impl WeatherFile {
    fn reject_run(&mut self, line: u64, why: Rejection, rows: u64) {
        self.bad_runs += 1;
        // An unknown farm is named once, or its runs would crowd out all other reports.
        let is_named_already =
            matches!(&why, Rejection::UnknownFarm(farm) if !self.unknown_farms.insert(farm.clone()));
        if is_named_already {
            self.summary.count_rejected(&why, rows);
        } else {
            self.summary.count_rejected(&why, rows - 1);
            self.summary.reject(line, why);
        }
    }
}
