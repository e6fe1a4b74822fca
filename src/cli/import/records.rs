//! Imports records.

use std::io::{self, Write};
use std::iter::{self, Peekable};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;
use chrono::Utc;

use crate::cli::input::FileArgs;
use crate::cli::terminal::{counted, progress};
use crate::config::Settings;
use crate::import::{FileSummary, Staging};
use crate::store::{Access, Merged, Rows, Store, WriteTime, threads_for_storage};
use crate::wind::{Reading, TurbineId};

/// Rows are stored in chunks of about this many.
const CHUNK_ROWS: usize = 225_000;
/// A chunk takes up to this many more, to end with a turbine's last row. If it cut a turbine, the next chunk
/// would read its files back, to compare that turbine's rows.
const MOST_FURTHER_ROWS: usize = 100_000;

pub(super) fn import(
    paths: &[PathBuf],
    reading: &FileArgs,
    is_dry_run: bool,
    settings: &Settings,
) -> Result<()> {
    // Every file is read before anything is stored, so that a refused one changes nothing.
    let mut staging = Staging::default();
    let summaries = reading.read_each(paths, settings, |record| staging.push(record))?;
    let outcome = threads_for_storage()?.install(|| merge(&staging, settings, is_dry_run))?;

    let mut out = io::stdout().lock();
    for (path, summary) in &summaries {
        describe(path, summary, &mut out)?;
    }

    let replaced = staging.record_count() - outcome.distinct_rows;
    if replaced > 0 {
        let rows = counted(replaced, "row");
        writeln!(out, "{rows} left out for another of the same turbine and time, whatever its values")?;
    }

    let url = &settings.storage.url;
    let Merged { added, corrected } = outcome.merged;
    let repeated = staging.record_count() - added - corrected;
    let turbines = counted(staging.turbine_count(), "turbine");
    let ending = if is_dry_run { "; a dry run, so nothing was stored" } else { "" };
    writeln!(
        out,
        "{url}: {added} added, {corrected} corrected, {repeated} repeated, for {turbines}{ending}"
    )?;
    Ok(())
}

/// What became of the staged records.
#[derive(Default)]
struct Outcome {
    merged: Merged,
    /// This counts the rows that no other of the same import replaces.
    distinct_rows: u64,
}

/// Adds the staged records to the history, or in a dry run only compares them with it.
fn merge(staging: &Staging, settings: &Settings, is_dry_run: bool) -> Result<Outcome> {
    let access = if is_dry_run { Access::ReadOnly } else { Access::ReadWrite };
    let store = Store::open(&settings.storage.url, access)?;
    let bar = progress(if is_dry_run { "comparing" } else { "storing" }, Some(staging.record_count()));

    let (sender, chunks) = mpsc::sync_channel(0);
    thread::scope(|scope| {
        // The next chunk is read while this one is stored.
        scope.spawn(move || send_chunks(staging, &sender));

        let mut outcome = Outcome::default();
        let mut write_time = WriteTime::default();
        for rows in chunks {
            let rows = rows?;
            write_time = write_time.next(Utc::now());
            if is_dry_run {
                store.history.compare(&rows, &mut outcome.merged)?;
            } else {
                store.history.merge(&rows, write_time, &mut outcome.merged)?;
            }

            outcome.distinct_rows += rows.len() as u64;
            bar.inc(rows.len() as u64);
        }
        Ok(outcome)
    })
}

/// Sends the records until there are no more, or the receiver has given up.
fn send_chunks(staging: &Staging, sender: &mpsc::SyncSender<io::Result<Rows>>) {
    let mut records = staging.latest_records().peekable();
    while records.peek().is_some() {
        if sender.send(next_chunk(&mut records)).is_err() {
            return;
        }
    }
}

fn next_chunk<'a>(
    records: &mut Peekable<impl Iterator<Item = io::Result<(&'a TurbineId, Reading)>>>,
) -> io::Result<Rows> {
    let mut chunk = Rows::default();
    let mut last_turbine = None;
    for record in records.by_ref().take(CHUNK_ROWS) {
        let (turbine, reading) = record?;
        chunk.push(turbine, reading);
        last_turbine = Some(turbine);
    }

    let is_of_last =
        |record: &io::Result<_>| matches!(record, Ok((turbine, _)) if Some(*turbine) == last_turbine);
    for record in iter::from_fn(|| records.next_if(is_of_last)).take(MOST_FURTHER_ROWS) {
        let (turbine, reading) = record?;
        chunk.push(turbine, reading);
    }
    Ok(chunk)
}

fn describe(path: &Path, summary: &FileSummary, out: &mut impl Write) -> io::Result<()> {
    let rows = |count: u64| counted(count, "row");

    writeln!(out, "{}", path.display())?;
    for sentence in summary.choices.iter().chain(&summary.assumptions) {
        writeln!(out, "  {sentence}")?;
    }
    if let Some((first, last)) = summary.span {
        writeln!(out, "  from {first} to {last}")?;
    }

    writeln!(out, "  {} kept, {} of them without a wind speed", rows(summary.kept), summary.without_speed)?;
    for (signal, count) in summary.bad_values.iter().filter(|(_, count)| **count > 0) {
        writeln!(out, "  {} kept, though the {signal} was unreadable or impossible", rows(*count))?;
    }
    if summary.of_other_turbines > 0 {
        writeln!(out, "  {} of other turbines left out", rows(summary.of_other_turbines))?;
    }
    if summary.of_other_tags > 0 {
        writeln!(out, "  {} of other tags left out", rows(summary.of_other_tags))?;
    }
    for (reason, count) in &summary.rejected {
        writeln!(out, "  {} rejected: {reason}", rows(*count))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wind::Slot;

    fn chunk_sizes(rows_by_turbine: &[usize]) -> Vec<usize> {
        let turbines: Vec<TurbineId> = vec!["a".parse().unwrap(), "b".parse().unwrap(), "c".parse().unwrap()];
        let reading = Reading::of_speed(Slot::EVER.start, 5.0);
        let of_turbine = |(turbine, rows): (_, &usize)| iter::repeat_n((turbine, reading), *rows);
        let mut records = turbines.iter().zip(rows_by_turbine).flat_map(of_turbine).map(Ok).peekable();
        let sizes = iter::repeat_with(|| next_chunk(&mut records).unwrap().len());
        sizes.take_while(|size| *size > 0).collect()
    }

    #[test]
    fn a_chunk_ends_with_a_turbine_unless_that_is_too_long() {
        assert_eq!(chunk_sizes(&[CHUNK_ROWS - 5, 20, 7]), [CHUNK_ROWS + 15, 7]);
        assert_eq!(chunk_sizes(&[CHUNK_ROWS, 150_000]), [CHUNK_ROWS, 150_000]);
        let longest = CHUNK_ROWS + MOST_FURTHER_ROWS;
        assert_eq!(chunk_sizes(&[longest + 3, 7]), [longest, 10]);
    }
}
