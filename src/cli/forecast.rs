//! `windspell forecast` prints what the service would publish for a file's records.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use chrono::Utc;

use super::input::FileArgs;
use super::terminal::{counted, note, progress};
use crate::codec::messages::write_forecast;
use crate::config::Settings;
use crate::engine::{FarmForecaster, Observed, Registry, TurbineForecaster, stored_weather};
use crate::forecast::{Deferred, FarmState, Forecast, Reports, Skipped, TurbineState};
use crate::store::{Access, Store};
use crate::wind::{FarmId, Record, Runs, Slot, TurbineId};

#[derive(clap::Args)]
pub(super) struct Args {
    /// CSV, Excel, JSON Lines or Parquet, or a folder or a zip of them; - is standard input
    file: PathBuf,
    /// Print each farm's energy messages instead, one for each step
    #[arg(long)]
    energy: bool,
    #[command(flatten)]
    reading: FileArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let mut extent = Extent::default();
    let mut records =
        args.reading.read_in_time_order(&args.file, settings, |record| extent.observe(record))?;
    ensure!(
        !args.energy || extent.first.keys().any(|turbine| settings.fleet.farm_of(turbine).is_some()),
        "no turbine of this file is in a farm; set `farm` in [turbine_defaults] or in their [[turbines]] \
         entries"
    );
    let mut player = Player::new(settings, &extent, args.energy)?;

    // On a terminal the forecasts are their own progress.
    let bar = (!io::stdout().is_terminal()).then(|| progress("forecasting", Some(records.record_count())));
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let mut lines = Vec::new();
    for step in records.steps() {
        let step = step?;
        lines.clear();
        player.step(&step, &mut lines)?;
        out.write_all(&lines)?;
        if let Some(bar) = &bar {
            bar.inc(step.len() as u64);
        }
    }
    out.flush()?;
    drop(bar);
    player.unanswered.tell();
    Ok(())
}

/// What must be known of a file before its first record is played.
#[derive(Default)]
struct Extent {
    /// This has each turbine's first interval with a speed.
    first: BTreeMap<TurbineId, Slot>,
    slots: Option<Range<Slot>>,
}

impl Extent {
    fn observe(&mut self, Record { turbine, reading }: &Record) {
        let slot = reading.slot;
        let slots = self.slots.take().unwrap_or(slot..slot);
        self.slots = Some(slots.start.min(slot)..slots.end.max(slot + 1));
        if reading.speed().is_some() && self.first.get(turbine).is_none_or(|first| slot < *first) {
            self.first.insert(turbine.clone(), slot);
        }
    }
}

/// Plays records through the turbines and their farms, one step at a time.
struct Player {
    turbines: TurbineForecaster,
    farms: FarmForecaster,
    turbine_states: HashMap<TurbineId, Option<TurbineState>>,
    farm_states: HashMap<FarmId, FarmState>,
    weather: BTreeMap<FarmId, Runs>,
    prints_energy: bool,
    unanswered: Unanswered,
}

impl Player {
    /// Each turbine starts from its history before its first record.
    fn new(settings: &Settings, Extent { first, slots }: &Extent, prints_energy: bool) -> Result<Self> {
        let store = Arc::new(Store::open(&settings.storage.url, Access::ReadOnly)?);
        let registry = Arc::new(Registry::new(Arc::clone(&store), settings));
        registry.load_wind_models(first.keys(), &|| true)?;
        let turbines = TurbineForecaster::new(Arc::clone(&store), Arc::clone(&registry), settings);
        let warm_states = turbines.warm_up(first, &|| true)?;
        let fleet = &settings.fleet;
        let farms = first.keys().filter_map(|turbine| fleet.farm_of(turbine));
        let weather = match slots {
            Some(slots) => stored_weather(&store, fleet, farms, slots)?,
            None => BTreeMap::new(),
        };

        Ok(Self {
            weather,
            turbines,
            farms: FarmForecaster::new(store, registry, settings),
            turbine_states: warm_states.into_iter().map(|(turbine, state)| (turbine, Some(state))).collect(),
            farm_states: HashMap::new(),
            prints_energy,
            unanswered: Unanswered::default(),
        })
    }

    /// Appends the messages for the `records` of one interval to `lines`.
    fn step(&mut self, records: &[Record], lines: &mut Vec<u8>) -> Result<()> {
        let slot = records[0].reading.slot;
        let mut reports: BTreeMap<FarmId, Reports> = BTreeMap::new();
        let mut deferred: BTreeMap<FarmId, Vec<Deferred>> = BTreeMap::new();
        for record in records {
            let state = self.turbine_states.entry(record.turbine.clone()).or_default();
            match self.turbines.of_turbine(&record.turbine)?.observe(state, record) {
                Ok(Observed::Answered(report, forecast)) => {
                    self.print(&record.turbine, &forecast, lines);
                    if let Some((farm, report)) = report {
                        reports.entry(farm.clone()).or_default().insert(record.turbine.clone(), report);
                    }
                }
                Ok(Observed::Deferred(farm, record)) => {
                    deferred.entry(farm.clone()).or_default().push(record)
                }
                Err(Skipped::MissingSpeed) => self.unanswered.without_speed += 1,
                Err(Skipped::Repeated | Skipped::Late) => self.unanswered.repeated += 1,
            }
        }

        for (farm, records) in deferred {
            let runs = self.weather.get(&farm).unwrap_or(Runs::none());
            let forecasts =
                self.turbines.answer(&records, runs, Some((slot, reports.entry(farm).or_default())))?;
            for (record, forecast) in records.iter().zip(&forecasts) {
                self.print(&record.turbine, forecast, lines);
            }
        }

        if self.prints_energy {
            for (farm, reports) in reports.iter().filter(|(_, reports)| !reports.is_empty()) {
                self.step_farm(farm, slot, reports, lines)?;
            }
        }
        Ok(())
    }

    fn print(&self, turbine: &TurbineId, forecast: &Forecast, lines: &mut Vec<u8>) {
        if !self.prints_energy {
            write_forecast(turbine, forecast, &self.turbines.forecast_spec, Utc::now(), lines);
            lines.push(b'\n');
        }
    }

    fn step_farm(&mut self, farm: &FarmId, slot: Slot, reports: &Reports, lines: &mut Vec<u8>) -> Result<()> {
        let state = match self.farm_states.entry(farm.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                self.farms.registry.load_energy_models([farm])?;
                new.insert(self.farms.warm_up(farm, slot)?)
            }
        };
        let runs = self.weather.get(farm).unwrap_or(Runs::none());
        match self.farms.forecast(farm, state, (slot, reports), runs, lines)? {
            Some(_) => lines.push(b'\n'),
            None => self.unanswered.steps_without_output += 1,
        }
        Ok(())
    }
}

/// Counts what got no message.
#[derive(Default)]
struct Unanswered {
    without_speed: usize,
    repeated: usize,
    steps_without_output: usize,
}

impl Unanswered {
    fn tell(&self) {
        let records =
            [(self.without_speed, "the wind speed is missing"), (self.repeated, "the interval came before")];
        for (count, why) in records {
            if count > 0 {
                note(format_args!("no forecast for {}: {why}", counted(count, "record")));
            }
        }
        if self.steps_without_output > 0 {
            note(format_args!(
                "no energy forecast for {}: the turbines have no power curve, and have given no power",
                counted(self.steps_without_output, "step")
            ));
        }
    }
}
