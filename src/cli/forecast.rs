use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use chrono::Utc;

use super::input::FileArgs;
use super::terminal::{counted, note, progress};
use crate::codec::messages::write_forecast;
use crate::config::Settings;
use crate::engine::{Farms, Forecaster};
use crate::forecast::{FarmState, Reports, Skipped};
use crate::store::{Access, Store};
use crate::wind::{FarmId, Slot};

#[derive(clap::Args)]
pub(super) struct Args {
    /// CSV, JSON Lines or Parquet, or a folder of them; - is standard input
    file: PathBuf,
    /// Print each farm's energy messages instead, one for each step
    #[arg(long)]
    energy: bool,
    #[command(flatten)]
    reading: FileArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let records = args.reading.read_in_time_order(&args.file, settings)?;
    let store = Arc::new(Store::open(&settings.storage.url, Access::ReadOnly)?);
    let (engine, first) = (Forecaster::new(Arc::clone(&store), settings), Forecaster::first_slots(&records));
    ensure!(
        !args.energy || first.keys().any(|turbine| settings.fleet.farm_of(turbine).is_some()),
        "no turbine of this file is in a farm; set `farm` in [turbine_defaults] or in their [[turbines]] entries"
    );
    engine.library.load(first.keys())?;
    let mut states: HashMap<_, _> = engine
        .warm_up(&first, &|| true)?
        .into_iter()
        .map(|(turbine, state)| (turbine, Some(state)))
        .collect();
    let mut roll_up =
        RollUp { farms: Farms::new(store, settings), states: HashMap::new(), without_output: 0 };

    // On a terminal the forecasts are their own progress.
    let bar = (!io::stdout().is_terminal()).then(|| progress("forecasting", Some(records.len() as u64)));
    let (mut out, mut lines) = (BufWriter::with_capacity(1 << 16, io::stdout().lock()), Vec::new());
    let (mut without_speed, mut repeated) = (0, 0);
    for step in records.chunk_by(|a, b| a.reading.slot == b.reading.slot) {
        let mut reports: BTreeMap<&FarmId, Reports> = BTreeMap::new();
        for record in step {
            let state = states.entry(record.turbine.clone()).or_default();
            match engine.forecast(state, record)? {
                Ok(forecast) if args.energy => {
                    if let Some((farm, report)) = engine.report(state, record, &forecast) {
                        reports.entry(farm).or_default().insert(record.turbine.clone(), report);
                    }
                }
                Ok(forecast) => {
                    write_forecast(&record.turbine, &forecast, &engine.forecast_spec, Utc::now(), &mut lines);
                    lines.push(b'\n');
                }
                Err(Skipped::MissingSpeed) => without_speed += 1,
                Err(Skipped::Repeated | Skipped::Late) => repeated += 1,
            }
        }
        reports
            .iter()
            .try_for_each(|(farm, reports)| roll_up.step(farm, step[0].reading.slot, reports, &mut lines))?;
        out.write_all(&lines)?;
        lines.clear();
        bar.iter().for_each(|bar| bar.inc(step.len() as u64));
    }
    out.flush()?;
    drop(bar);
    for (count, why) in [(without_speed, "the wind speed is missing"), (repeated, "the interval came before")]
    {
        if count > 0 {
            note(format_args!("no forecast for {}: {why}", counted(count, "record")));
        }
    }
    if let steps @ 1.. = roll_up.without_output {
        note(format_args!(
            "no energy forecast for {}: the turbines have no power curve, and have given no power",
            counted(steps, "step")
        ));
    }
    Ok(())
}

struct RollUp {
    farms: Farms,
    states: HashMap<FarmId, FarmState>,
    without_output: usize,
}

impl RollUp {
    fn step(&mut self, farm: &FarmId, slot: Slot, reports: &Reports, lines: &mut Vec<u8>) -> Result<()> {
        let state = match self.states.entry(farm.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                self.farms.load([farm])?;
                new.insert(self.farms.warm_up(farm, slot)?)
            }
        };
        match self.farms.forecast(farm, state, (slot, reports), lines)? {
            Some(_) => lines.push(b'\n'),
            None => self.without_output += 1,
        }
        Ok(())
    }
}
