use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use super::source::{Source, SourceArgs};
use super::terminal::{counted, deliver, note, progress};
use crate::config::Settings;
use crate::engine::{general_tracks, sample_of_farm};
use crate::evaluate::EnergyResults;
use crate::evaluate::backtest::{Backtest, Results, Schedule};
use crate::report;
use crate::wind::{STEP_SECONDS, Series, TurbineId};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The figures as JSON, instead of a table
    #[arg(long, conflicts_with = "html")]
    json: bool,
    /// An HTML page with charts, instead of a table
    #[arg(long)]
    html: bool,
    /// The share of each turbine's records that only serves for the first fit
    #[arg(long, value_name = "SHARE", default_value_t = 0.5)]
    train: f64,
    /// How much wind passes between refits
    #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = humantime::parse_duration)]
    refit_every: Duration,
    #[command(flatten)]
    source: SourceArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    ensure!((0.0..1.0).contains(&args.train), "--train must be a share from 0 to below 1, such as 0.5");
    ensure!(args.refit_every >= Duration::from_hours(24), "--refit-every must be at least 1d");
    let schedule = Schedule {
        training_share: args.train,
        min_records: settings.refit.min_records,
        refit_every_steps: (args.refit_every.as_secs() / STEP_SECONDS as u64).try_into().unwrap_or(i32::MAX),
        window_steps: settings.refit.window_steps,
    };
    let (source, mut total) = (args.source.open(settings)?, Backtest::default());
    let bar = progress("backtesting", Some(source.turbines.len() as u64));
    for group in source.groups() {
        let of_turbine = |(turbine, readings): (TurbineId, Vec<_>)| {
            let backtest = Backtest::of(
                &Series::screened(&readings),
                settings.fleet.profile(turbine.as_str()),
                &settings.forecast_spec,
                schedule,
            );
            bar.inc(1);
            backtest
                .inspect_err(|why| bar.suspend(|| note(format_args!("cannot fit turbine {turbine}: {why}"))))
                .unwrap_or_default()
        };
        let backtests: Vec<_> = source.read(&group)?.into_par_iter().map(of_turbine).collect();
        total = backtests.into_iter().fold(total, Backtest::merge);
    }
    drop(bar);
    let too_short =
        format!("more than {} usable records (refit.min_history) at 10-minute steps", schedule.min_records);
    let mut results =
        total.results(&settings.forecast_spec).with_context(|| format!("no turbine has {too_short}"))?;
    if let left_out @ 1.. = source.turbines.len() as u64 - results.turbines {
        note(format_args!("left out {} without {too_short}", counted(left_out, "turbine")));
    }
    results.energy = energy(&source, settings, schedule)?;
    let text = match (args.json, args.html) {
        (true, _) => serde_json::to_string_pretty(&results)?,
        (_, true) => report::backtest(&results),
        _ => table(&results)?,
    };
    deliver(&text, args.output.as_deref())
}

fn energy(source: &Source, settings: &Settings, schedule: Schedule) -> Result<Vec<EnergyResults>> {
    let mut farms: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (turbine, farm) in
        source.turbines.keys().filter_map(|turbine| Some((turbine, settings.fleet.farm_of(turbine)?)))
    {
        farms.entry(farm).or_default().push(turbine.clone());
    }
    if farms.is_empty() {
        return Ok(Vec::new());
    }
    let (general, bar) = (general_tracks()?, progress("backtesting farms", Some(farms.len() as u64)));
    let of_farm = |(farm, members)| {
        let series = source
            .read(&sample_of_farm(members))?
            .into_iter()
            .map(|(turbine, readings)| (turbine, Series::screened(&readings)));
        let asked = (&settings.fleet, &settings.forecast_spec, settings.energy.period);
        let results = EnergyResults::of_backtest(farm, series.collect(), asked, schedule, &general);
        if results.is_none() {
            bar.suspend(|| {
                note(format_args!(
                    "left out the energy of farm {farm}: no period has the power of all its turbines"
                ))
            });
        }
        bar.inc(1);
        Ok(results)
    };
    farms.into_par_iter().map(of_farm).filter_map(Result::transpose).collect()
}

fn table(results: &Results) -> Result<String, std::fmt::Error> {
    let cells = |values: &[Option<f64>], show: &dyn Fn(f64) -> String| -> String {
        values
            .iter()
            .map(|value| value.map_or("-".into(), show))
            .fold(String::new(), |row, cell| format!("{row}{cell:>10}"))
    };
    let percent = |share: f64| format!("{:.1} %", 100.0 * share);
    let leads = cells(
        &results.lead_minutes.iter().map(|minutes| Some((*minutes).into())).collect::<Vec<_>>(),
        &|minutes| format!("{minutes} min"),
    );
    let mut out = report::backtest_scope(results) + "\n";
    for scored in &results.scores {
        writeln!(out, "\n{:<32}{leads}", scored.title())?;
        for model in &scored.models {
            writeln!(out, "  {:<30}{}", model.model, cells(&model.loss, &|loss| scored.show(loss)))?;
        }
        writeln!(out, "  {:<30}{}", "saved against Markov", cells(&scored.models[0].skill, &percent))?;
    }
    for (n, (quantile, shares)) in results.quantile_coverage.iter().enumerate() {
        if n == 0 {
            writeln!(out, "\n{:<32}{leads}", "power below the quantile")?;
        }
        writeln!(out, "  {quantile:<30}{}", cells(shares, &percent))?;
    }
    write!(out, "\n{:<22}{:>10}{:>10}{:>11}", "calibration", "forecasts", "said", "came true")?;
    for decile in &results.calibration {
        write!(
            out,
            "\n  {:<20}{:>10}{:>10}{:>11}",
            decile.measure.name(),
            decile.count,
            percent(decile.mean_probability),
            percent(decile.came_true)
        )?;
    }
    for farm in &results.energy {
        let leads: Vec<_> = farm.lead_minutes.iter().map(|minutes| Some(*minutes as f64)).collect();
        write!(
            out,
            "\n\n{}\n{:<32}{}",
            farm.title(),
            "",
            cells(&leads, &|minutes| format!("{minutes} min"))
        )?;
        farm.rows()
            .try_for_each(|(name, shares)| write!(out, "\n  {name:<30}{}", cells(shares, &percent)))?;
    }
    Ok(out)
}
