use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use chrono::Utc;

use super::input::FileArgs;
use super::terminal::{counted, progress};
use crate::config::Settings;
use crate::formats::files::{FileSummary, Spool};
use crate::store::{Access, Merged, Rows, Store, WriteTime};

/// How many rows are in memory at once.
const CHUNK_ROWS: usize = 250_000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// CSV, JSON Lines or Parquet; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reading: FileArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    // Every file is read before anything is stored, so that a refused one changes nothing.
    let mut spool = Spool::new()?;
    let read = |path: &PathBuf| args.reading.read(path, settings, |record| spool.push(record));
    let summaries = args.files.iter().map(read).collect::<Result<Vec<_>>>()?;

    let (store, turbines) = (Store::open(&settings.storage.url, Access::ReadWrite)?, spool.turbines());
    let (kept, bar) = (spool.len(), progress("storing", Some(spool.len())));
    let (mut records, mut merged, mut written) =
        (spool.into_latest_records()?.peekable(), Merged::default(), WriteTime::default());
    while records.peek().is_some() {
        let rows = records.by_ref().take(CHUNK_ROWS).collect::<io::Result<Rows>>()?;
        written = written.next(Utc::now());
        store.history.merge(&rows, written, &mut merged)?;
        bar.inc(rows.len() as u64);
    }
    drop(bar);

    let mut out = io::stdout().lock();
    args.files.iter().zip(&summaries).try_for_each(|(path, summary)| describe(path, summary, &mut out))?;
    let (Merged { added, corrected }, repeated) = (merged, kept - merged.added - merged.corrected);
    let (url, turbines) = (&settings.storage.url, counted(turbines, "turbine"));
    Ok(writeln!(out, "{url}: {added} added, {corrected} corrected, {repeated} repeated, for {turbines}")?)
}

fn describe(path: &Path, summary: &FileSummary, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", path.display())?;
    summary.choices.iter().try_for_each(|choice| writeln!(out, "  {choice}"))?;
    if let Some((first, last)) = summary.span {
        writeln!(out, "  from {first} to {last}")?;
    }
    writeln!(
        out,
        "  {} kept, {} of them without a wind speed",
        counted(summary.kept, "row"),
        summary.without_speed
    )?;
    if summary.of_other_turbines > 0 {
        writeln!(out, "  {} of other turbines left out", counted(summary.of_other_turbines, "row"))?;
    }
    summary
        .rejected
        .iter()
        .try_for_each(|(reason, count)| writeln!(out, "  {} rejected: {reason}", counted(*count, "row")))
}
