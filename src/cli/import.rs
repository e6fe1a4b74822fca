use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;
use chrono::Utc;

use super::input::FileArgs;
use super::terminal::{counted, progress};
use crate::config::Settings;
use crate::import::{FileSummary, Spool};
use crate::store::{Access, Merged, Rows, Store, WriteTime};

/// How many rows are stored at once.
const CHUNK_ROWS: usize = 250_000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// CSV, JSON Lines or Parquet, or a folder of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print the summary and store nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    reading: FileArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    // Every file is read before anything is stored, so that a refused one changes nothing.
    let mut spool = Spool::default();
    let summaries = args.reading.read_each(&args.files, settings, |record| spool.push(record))?;
    let (Merged { added, corrected }, distinct) = merge(&spool, settings, args.dry_run)?;

    let mut out = io::stdout().lock();
    summaries.iter().try_for_each(|(path, summary)| describe(path, summary, &mut out))?;
    if let twice @ 1.. = spool.len() - distinct {
        writeln!(
            out,
            "{} left out for a later one of the same turbine and time, whatever its values",
            counted(twice, "row")
        )?;
    }
    let (url, repeated, turbines) =
        (&settings.storage.url, spool.len() - added - corrected, counted(spool.turbines(), "turbine"));
    let ending = if args.dry_run { "; a dry run, so nothing was stored" } else { "" };
    Ok(writeln!(
        out,
        "{url}: {added} added, {corrected} corrected, {repeated} repeated, for {turbines}{ending}"
    )?)
}

/// Also returns how many rows the files have, less those that a later one replaces.
fn merge(spool: &Spool, settings: &Settings, is_dry_run: bool) -> Result<(Merged, u64)> {
    let store =
        Store::open(&settings.storage.url, if is_dry_run { Access::ReadOnly } else { Access::ReadWrite })?;
    let bar = progress(if is_dry_run { "comparing" } else { "storing" }, Some(spool.len()));
    let (mut merged, mut written, mut distinct) = (Merged::default(), WriteTime::default(), 0);
    let (sender, chunks) = mpsc::sync_channel(0);
    thread::scope(|scope| {
        // The next chunk is read while this one is stored.
        scope.spawn(move || {
            let mut records = spool.latest_records().peekable();
            while records.peek().is_some()
                && sender.send(records.by_ref().take(CHUNK_ROWS).collect::<io::Result<Rows>>()).is_ok()
            {
            }
        });
        for rows in chunks {
            let rows = rows?;
            written = written.next(Utc::now());
            match is_dry_run {
                true => store.history.compare(&rows, &mut merged)?,
                false => store.history.merge(&rows, written, &mut merged)?,
            }
            distinct += rows.len() as u64;
            bar.inc(rows.len() as u64);
        }
        Ok((merged, distinct))
    })
}

fn describe(path: &Path, summary: &FileSummary, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", path.display())?;
    summary.choices.iter().chain(&summary.assumptions).try_for_each(|choice| writeln!(out, "  {choice}"))?;
    if let Some((first, last)) = summary.span {
        writeln!(out, "  from {first} to {last}")?;
    }
    writeln!(
        out,
        "  {} kept, {} of them without a wind speed",
        counted(summary.kept, "row"),
        summary.without_speed
    )?;
    if summary.with_bad_power > 0 {
        writeln!(
            out,
            "  {} with a power that cannot be, which is left out",
            counted(summary.with_bad_power, "row")
        )?;
    }
    if summary.of_other_turbines > 0 {
        writeln!(out, "  {} of other turbines left out", counted(summary.of_other_turbines, "row"))?;
    }
    summary
        .rejected
        .iter()
        .try_for_each(|(reason, count)| writeln!(out, "  {} rejected: {reason}", counted(*count, "row")))
}
