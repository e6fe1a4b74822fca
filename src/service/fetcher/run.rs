//! Runs the fetcher's turns: it fetches the feed that is due, and publishes the answer if it is new.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use chrono::{TimeDelta, Utc};

use super::schedule::{Schedule, is_unchanged};
use crate::codec::messages::write_run;
use crate::config::{Feed, OpenMeteoSettings};
use crate::open_meteo::{CREDIT, Client, FetchError};
use crate::service::control::{Ownership, Shutdown};
use crate::service::kafka::{Kafka, Outgoing, Producer};
use crate::store::Store;
use crate::telemetry::{Metrics, Throttle};
use crate::wind::{FarmId, Run, SourceId};

const LOOK_EVERY: Duration = Duration::from_millis(200);
/// Every model has had a new run within this time.
const LONGEST_UNCHANGED: TimeDelta = TimeDelta::days(1);

pub(in crate::service) struct FetcherLoop {
    pub settings: OpenMeteoSettings,
    pub kafka: Arc<Kafka>,
    pub topic: String,
    pub store: Arc<Store>,
    pub ownership: Arc<Ownership>,
    pub shutdown: Shutdown,
    pub metrics: Arc<Metrics>,
    pub failure_log: Throttle,
}

/// What a process holds while it is the one that fetches. A client is made when it is first needed, so
/// that a failure to make it is tried again like any other.
struct Term<'a> {
    is_stopping: &'a dyn Fn() -> bool,
    client: Option<Client<'a>>,
    producer: Option<Producer>,
    last_runs: HashMap<(FarmId, SourceId), Arc<Run>>,
}

impl FetcherLoop {
    pub(in crate::service) fn run(self) -> Result<()> {
        while !self.shutdown.comes_within(LOOK_EVERY) {
            if self.is_in_charge() {
                self.run_term();
            }
        }
        Ok(())
    }

    /// One process fetches for all, so that one schedule keeps to the provider's limits.
    fn is_in_charge(&self) -> bool {
        self.ownership.positions().contains_key(&0)
    }

    fn run_term(&self) {
        let feeds = &self.settings.feeds;
        tracing::info!("this process fetches {CREDIT}");
        let is_stopping = || self.shutdown.is_requested();
        let mut term =
            Term { is_stopping: &is_stopping, client: None, producer: None, last_runs: self.stored_runs() };
        let mut schedule = Schedule::new(feeds.len(), self.settings.every, Instant::now());

        while self.is_in_charge() && !is_stopping() {
            let Some(n) = schedule.next(Instant::now()) else {
                self.shutdown.comes_within(LOOK_EVERY);
                continue;
            };
            let result = match self.fetch(&feeds[n], &mut term) {
                Ok(result) => {
                    schedule.note_answer(n, Instant::now());
                    result
                }
                Err(_) if is_stopping() => return,
                Err(error) => self.note_failure(n, &error, &mut schedule),
            };
            self.metrics.weather_fetches.with_label_values(&[result]).inc();
        }
    }

    /// Returns each feed's newest stored run, so that a new process does not publish it again.
    fn stored_runs(&self) -> HashMap<(FarmId, SourceId), Arc<Run>> {
        let farms: Vec<_> = self.settings.feeds.iter().map(|feed| feed.farm.clone()).collect();
        let now = Utc::now();
        // Without storage, the worst is one run too many.
        let stored = self.store.weather.read(&farms, now - LONGEST_UNCHANGED..now).unwrap_or_default();
        let mut newest = HashMap::new();
        for (farm, runs) in stored {
            for run in runs.iter() {
                newest.extend(run.source.clone().map(|source| ((farm.clone(), source), Arc::clone(run))));
            }
        }
        newest
    }

    /// Returns the result to count.
    fn fetch<'a>(&'a self, feed: &Feed, term: &mut Term<'a>) -> Result<&'static str> {
        let client = match &mut term.client {
            Some(client) => client,
            None => term.client.insert(Client::new(&self.settings, term.is_stopping)?),
        };
        let run = client.latest(feed)?;
        let key = (feed.farm.clone(), feed.source.clone());
        if term.last_runs.get(&key).is_some_and(|last| is_unchanged(&run, last)) {
            return Ok("unchanged");
        }
        self.publish(&feed.farm, &run, &mut term.producer).context("cannot publish it")?;
        term.last_runs.insert(key, Arc::new(run));
        Ok("new")
    }

    /// A producer that fails is not `kept`, or it would still deliver the run long after its issue time.
    fn publish(&self, farm: &FarmId, run: &Run, kept: &mut Option<Producer>) -> Result<()> {
        let producer = kept.take().map_or_else(|| Producer::plain(&self.kafka), Ok)?;
        let mut json = Vec::new();
        write_run(farm, run, &mut json);
        producer.send(Outgoing::keyed(&self.topic, farm.as_str(), &json))?;
        producer.flush()?;
        *kept = Some(producer);
        Ok(())
    }

    /// Returns the result to count.
    fn note_failure(&self, n: usize, error: &anyhow::Error, schedule: &mut Schedule) -> &'static str {
        if let Some(unlogged) = self.failure_log.admit() {
            let Feed { farm, model, .. } = &self.settings.feeds[n];
            tracing::warn!(unlogged, "the farm {:?} gets no new run of {model}: {error:#}", farm.as_str());
        }
        let now = Instant::now();
        match error.downcast_ref() {
            Some(FetchError::RateLimited { wait, .. }) => {
                schedule.note_failure(n, *wait, now);
                return "rate_limited";
            }
            Some(FetchError::Refused(_) | FetchError::NoRun(_)) => schedule.note_answer(n, now),
            Some(FetchError::Unavailable(_)) | None => schedule.note_failure(n, Duration::ZERO, now),
        }
        "failed"
    }
}
