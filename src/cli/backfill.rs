//! `windspell backfill` stores Open-Meteo's past runs, for models to be fitted to.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use chrono::{DateTime, Days, NaiveDate, NaiveTime, TimeDelta, Utc};

use super::terminal::{counted, note, progress};
use crate::config::{Feed, OpenMeteoSettings, Settings};
use crate::open_meteo::{CREDIT, Client, FetchError};
use crate::store::{Access, Store, WriteTime};
use crate::wind::{FarmId, Run, Runs, Slot};

/// Global models start at midnight UTC, and this often after it.
const CYCLE: TimeDelta = TimeDelta::hours(6);
const DEFAULT_DAYS: Days = Days::new(365);
/// Two weeks without a run show that the archive does not reach further back.
const MAX_MISSING_IN_A_ROW: usize = 56;
/// An interruption costs no more runs than this.
const RUNS_PER_WRITE: usize = 100;
const ATTEMPTS: u32 = 5;
/// A longer wait is left to the user, who can run the command again.
const LONGEST_WAIT: Duration = Duration::from_mins(2);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The first day whose runs are fetched, such as 2025-01-31 [default: 365 days before the last]
    #[arg(long, value_name = "DATE")]
    from: Option<NaiveDate>,
    /// The last day whose runs are fetched [default: today]
    #[arg(long, value_name = "DATE")]
    to: Option<NaiveDate>,
    /// Only this farm; may be given more than once
    #[arg(long, value_name = "ID")]
    farm: Vec<FarmId>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> Result<()> {
    let Some(open_meteo) = &settings.open_meteo else {
        bail!("set open_meteo.enabled = true, and give a farm in [[farms]] its latitude and longitude");
    };
    let feeds = chosen_feeds(open_meteo, &args.farm)?;
    let starts = starts(args, Utc::now() - open_meteo.available_after)?;
    let mut backfill = Backfill {
        client: Client::new(open_meteo, &|| false)?,
        store: Store::open(&settings.storage.url, Access::ReadWrite)?,
        available_after: open_meteo.available_after,
        unwritten: Vec::new(),
    };
    note(CREDIT);

    let mut without_runs = Vec::new();
    for feed in feeds {
        let name = format!("{:?}, {}", feed.farm.as_str(), feed.source);
        let fetched = backfill.fetch_all(feed, &starts);
        backfill.write(&feed.farm)?;
        let Tally { added, known, missing, why_missing } = fetched.with_context(|| {
            format!("stopped at {name}; what was fetched is stored, and the same command goes on from there")
        })?;
        writeln!(
            io::stdout(),
            "{name}: {} added, {known} already stored, {missing} missing",
            counted(added, "run")
        )?;
        if added + known == 0 {
            without_runs.extend(why_missing.map(|why| format!("{name}: {why}")));
        }
    }
    ensure!(without_runs.is_empty(), without_runs.join("\nerror: "));
    Ok(())
}

fn chosen_feeds<'a>(settings: &'a OpenMeteoSettings, named: &[FarmId]) -> Result<Vec<&'a Feed>> {
    if let Some(unknown) = named.iter().find(|farm| settings.feeds.iter().all(|feed| feed.farm != **farm)) {
        bail!("[[farms]] has no farm {:?} with a latitude and a longitude", unknown.as_str());
    }
    Ok(settings.feeds.iter().filter(|feed| named.is_empty() || named.contains(&feed.farm)).collect())
}

/// Returns the times that the wanted runs started from, up to `latest`. The newest matter most, and come first.
fn starts(args: &Args, latest: DateTime<Utc>) -> Result<Vec<DateTime<Utc>>> {
    let earliest = Slot::EVER.start.start().date_naive();
    ensure!(args.from.zip(args.to).is_none_or(|(from, to)| from <= to), "--from is after --to");
    let to = args.to.unwrap_or(NaiveDate::MAX).clamp(earliest, latest.date_naive());
    let from = args.from.unwrap_or(to - DEFAULT_DAYS).max(earliest);
    ensure!(from <= to, "--from is after {to}, the last day whose runs can be fetched");

    let cycles =
        std::iter::successors(Some(from.and_time(NaiveTime::MIN).and_utc()), |start| Some(*start + CYCLE));
    let mut starts: Vec<_> =
        cycles.take_while(|start| start.date_naive() <= to && *start <= latest).collect();
    starts.reverse();
    Ok(starts)
}

struct Backfill<'a> {
    client: Client<'a>,
    store: Store,
    available_after: TimeDelta,
    unwritten: Vec<Run>,
}

/// What became of one feed's runs.
#[derive(Default)]
struct Tally {
    added: usize,
    known: usize,
    missing: usize,
    why_missing: Option<FetchError>,
}

impl Backfill<'_> {
    fn fetch_all(&mut self, feed: &Feed, starts: &[DateTime<Utc>]) -> Result<Tally> {
        let stored = self.stored_issue_times(feed, starts)?;
        let bar = progress(format!("fetching {}", feed.farm), Some(starts.len() as u64));
        let mut tally = Tally::default();
        let mut missing_in_a_row = 0;
        for start in bar.wrap_iter(starts.iter()) {
            // A run that the service fetched at the time is at least as fresh, and must stay the newest.
            let issued = *start + self.available_after;
            if stored.iter().any(|known| issued - CYCLE < *known && *known <= issued) {
                tally.known += 1;
                missing_in_a_row = 0;
                continue;
            }
            match self.fetch_patiently(feed, *start) {
                Ok(run) => {
                    self.unwritten.push(run);
                    tally.added += 1;
                    missing_in_a_row = 0;
                }
                Err(why @ FetchError::NoRun(_)) => {
                    tally.why_missing = Some(why);
                    tally.missing += 1;
                    missing_in_a_row += 1;
                }
                Err(error) => return Err(error.into()),
            }
            if self.unwritten.len() >= RUNS_PER_WRITE {
                self.write(&feed.farm)?;
            }
            if missing_in_a_row == MAX_MISSING_IN_A_ROW {
                let day = start.date_naive();
                let source = &feed.source;
                bar.suspend(|| {
                    note(format_args!(
                        "{source} has no run for two weeks from {day}; --to tries earlier days"
                    ))
                });
                break;
            }
        }
        Ok(tally)
    }

    fn stored_issue_times(&self, feed: &Feed, starts: &[DateTime<Utc>]) -> Result<Vec<DateTime<Utc>>> {
        let [Some(newest), Some(oldest)] = [starts.first(), starts.last()] else { return Ok(Vec::new()) };
        let issued = *oldest + self.available_after - CYCLE..*newest + self.available_after + CYCLE;
        let stored = self.store.weather.read(std::slice::from_ref(&feed.farm), issued)?;
        let of_feed =
            stored.values().flat_map(Runs::iter).filter(|run| run.source.as_ref() == Some(&feed.source));
        Ok(of_feed.map(|run| run.issued).collect())
    }

    /// Waits out a minute's limit and a short outage.
    fn fetch_patiently(&mut self, feed: &Feed, start: DateTime<Utc>) -> Result<Run, FetchError> {
        for attempt in 1..ATTEMPTS {
            let fetched = self.client.past(feed, start);
            let (error, wait) = match &fetched {
                Err(error @ FetchError::RateLimited { wait, .. }) if *wait <= LONGEST_WAIT => (error, *wait),
                Err(error @ FetchError::Unavailable(_)) => (error, Duration::from_millis(500 << attempt)),
                _ => return fetched,
            };
            note(format_args!("{error}; trying again in {} s", wait.as_secs()));
            std::thread::sleep(wait);
        }
        self.client.past(feed, start)
    }

    fn write(&mut self, farm: &FarmId) -> Result<()> {
        let runs = BTreeMap::from([(farm.clone(), self.unwritten.drain(..).collect())]);
        Ok(self.store.weather.append(&runs, WriteTime::default().next(Utc::now()))?)
    }
}
