//! `windspell report` studies one turbine's wind, and writes a page about it.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::source::SourceArgs;
use super::terminal::{deliver, note, progress};
use crate::config::Settings;
use crate::evaluate::study::{Coverage, Job, Study, StudyOptions};
use crate::report;
use crate::wind::Zone;
use crate::wind::{STEPS_PER_HOUR, Series, Speed};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The figures as JSON, instead of an HTML page
    #[arg(long)]
    json: bool,
    /// How long the maintenance job takes
    #[arg(long, value_name = "HOURS", default_value_t = 4.0)]
    job_hours: f64,
    /// The wind speed that the job must stay below, in m/s
    #[arg(long, value_name = "SPEED", default_value_t = 8.0)]
    job_max_wind: f64,
    /// How many trajectories to simulate
    #[arg(long, value_name = "N", default_value_t = 500)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=100_000))]
    trajectories: u64,
    /// The same seed gives the same report
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    source: SourceArgs,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    ensure!(args.job_hours > 0.0 && args.job_hours <= 720.0, "--job-hours must be above 0, and at most 720");
    let max_wind =
        Speed::from_mps(args.job_max_wind).context("--job-max-wind must be a speed from 0 to 65 m/s")?;
    let job =
        Job { steps: (args.job_hours * f64::from(STEPS_PER_HOUR) - 1e-9).ceil().max(1.0) as usize, max_wind };
    let options = StudyOptions {
        trajectories: args.trajectories,
        seed: args.seed,
        zone: args.source.reading.time_zone.unwrap_or(Zone::UTC),
        job,
    };

    let source = args.source.open(settings)?;
    let longest =
        source.turbines.iter().rev().max_by_key(|(_, rows)| **rows).map(|(turbine, _)| turbine.clone());
    let (turbine, readings) = source.read(longest.as_slice())?.pop_first().context("there are no records")?;
    if source.turbines.len() > 1 {
        note(format_args!(
            "reporting on {turbine}, one of {} turbines; --turbine picks another",
            source.turbines.len()
        ));
    }
    let series = Series::screened(&readings);
    let profile = settings.fleet.profile(turbine.as_str());
    let coverage = Coverage::of(&readings, &series, source.rejected);
    let bar = progress("simulating", Some(args.trajectories));
    let study = Study::of(turbine, &series, coverage, profile, &options, &|| bar.inc(1))?;
    drop(bar);
    deliver(
        &if args.json { serde_json::to_string_pretty(&study)? } else { report::study(&study) },
        args.output.as_deref(),
    )
}
