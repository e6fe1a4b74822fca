use std::collections::HashMap;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use chrono::Utc;

use super::input::FileArgs;
use super::terminal::{counted, note, progress};
use crate::config::Settings;
use crate::engine::Forecaster;
use crate::forecast::Skipped;
use crate::formats::messages::write_forecast;
use crate::store::{Access, Store};

#[derive(clap::Args)]
pub(super) struct Args {
    /// CSV, JSON Lines or Parquet, or a folder of them; - is standard input
    file: PathBuf,
    #[command(flatten)]
    reading: FileArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let records = args.reading.read_in_time_order(&args.file, settings)?;
    let engine = Forecaster::new(Arc::new(Store::open(&settings.storage.url, Access::ReadOnly)?), settings);
    let first = Forecaster::first_slots(&records);
    engine.library.load(first.keys())?;
    let mut states: HashMap<_, _> =
        engine.warm_up(&first)?.into_iter().map(|(turbine, state)| (turbine, Some(state))).collect();

    // On a terminal the forecasts are their own progress.
    let bar = (!io::stdout().is_terminal()).then(|| progress("forecasting", Some(records.len() as u64)));
    let (mut out, mut line) = (BufWriter::with_capacity(1 << 16, io::stdout().lock()), Vec::new());
    let (mut without_speed, mut repeated) = (0, 0);
    for record in &records {
        match engine.forecast(states.entry(record.turbine.clone()).or_default(), record)? {
            Ok(forecast) => {
                line.clear();
                write_forecast(&record.turbine, &forecast, &engine.outlook, Utc::now(), &mut line);
                line.push(b'\n');
                out.write_all(&line)?;
            }
            Err(Skipped::MissingSpeed) => without_speed += 1,
            Err(Skipped::Repeated | Skipped::Late) => repeated += 1,
        }
        bar.iter().for_each(|bar| bar.inc(1));
    }
    out.flush()?;
    drop(bar);
    for (count, why) in [(without_speed, "the wind speed is missing"), (repeated, "the interval came before")]
    {
        if count > 0 {
            note(format_args!("no forecast for {}: {why}", counted(count, "record")));
        }
    }
    Ok(())
}
