//! The real service on librdkafka's embedded cluster, with the bundled wind.
//!
//! That cluster keeps none of Kafka's delivery promises, so this shows the forecasts and nothing else.

mod energy;
mod summary;

use std::io::{self, Write};
use std::net::TcpListener;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use chrono::Utc;
use rdkafka::Message;
use rdkafka::consumer::Consumer as _;
use rdkafka::mocking::MockCluster;
use rdkafka::{Offset, TopicPartitionList};

use super::terminal::progress;
use super::{fit, replay};
use crate::config::Settings;
use crate::engine::bundled_records;
use crate::forecast::Source;
use crate::service::Service;
use crate::service::kafka::{Consumer, Kafka, Sender};
use crate::store::{Access, Rows, Store, WriteTime};
use crate::wind::{Record, STEPS_PER_DAY, Slot};
use summary::Received;

const LIVE_FROM: &str = "2014-12-01T00:00:00Z";
const LIVE_DAYS: i32 = 9;
/// It has no history, so it starts on its farm's model and gets its own at a refit.
const NEW_TURBINE: &str = "R80790";
/// The live days are spread over about seven seconds, in which refits happen.
const PAUSE_PER_DAY: Duration = Duration::from_millis(750);
const PATIENCE: Duration = Duration::from_secs(20);
const USUAL_ADDRESS: &str = "127.0.0.1:9464";

const SETTINGS: &str = r#"
kafka.partitions = 2
storage.flush_every = "500ms"
refit = { every = "3s", min_history = "3d" }
metrics.publish_every = "2s"
energy = { period = "60m", grace = "1s" }
turbines = [
    { id = "R80711", farm = "la-haute-borne" },
    { id = "R80721", farm = "la-haute-borne" },
    { id = "R80736", farm = "la-haute-borne" },
    { id = "R80790", farm = "la-haute-borne" },
]
"#;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Keep running afterwards, with 10 minutes of wind each second, until Ctrl-C
    #[arg(long)]
    serve: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let (cluster, folder, out) = (MockCluster::new(1)?, tempfile::tempdir()?, &mut io::stdout());
    let settings = settings(&cluster.bootstrap_servers(), &folder.path().to_string_lossy(), args.serve)?;
    Kafka::topic_plan(&settings.kafka)
        .try_for_each(|(name, partitions)| cluster.create_topic(&name, partitions, 1))?;

    let mut year = bundled_records()?;
    year.sort_by_key(|record| record.reading.slot);
    let live_from = Slot::containing(LIVE_FROM.parse()?);
    let (past, later) = year.split_at(year.partition_point(|record| record.reading.slot < live_from));
    let (live, rest) = later.split_at(
        later.partition_point(|record| record.reading.slot < live_from + LIVE_DAYS * STEPS_PER_DAY),
    );
    writeln!(out, "La Haute Borne, France: four 2 MW turbines. Data: ENGIE, Etalab Open Licence 2.0.\n")?;

    let history: Rows =
        past.iter().filter(|record| record.turbine.as_str() != NEW_TURBINE).cloned().collect();
    Store::open(&settings.storage.url, Access::ReadWrite)?
        .history
        .append(&history, WriteTime::default().next(Utc::now()))?;
    writeln!(out, "1. Stored {} records of three turbines, January to November 2014.", history.len())?;
    let fitted = fit::fit(&fit::Args::default(), &settings)?
        .into_iter()
        .map(|(_, result)| result)
        .collect::<Result<Vec<_>>>()?;
    writeln!(
        out,
        "2. Fitted {} models: one for each of them, and two for the farm's wind and energy.",
        fitted.len()
    )?;

    let service = Service::start(settings.clone(), Kafka::embedded(settings.kafka.clone())?)?;
    let mut feed = Feed::new(&settings, &service)?;
    writeln!(
        out,
        "3. Started the service on an embedded broker. {LIVE_DAYS} days of December arrive as live records..."
    )?;
    let Some((forecasts, energy)) = feed.play(live)? else { return service.stop() };
    summary::write(&forecasts, live, &settings, out)?;
    energy::write(&energy, live, out)?;

    if args.serve {
        writeln!(out, "\nServing on http://{}/ until Ctrl-C.", service.address())?;
        feed.play_on(rest, &year)?;
    }
    drop(feed);
    service.stop()
}

/// Only `WINDSPELL_HTTP__LISTEN` is taken from outside, so the demo cannot touch a real set-up.
fn settings(brokers: &str, folder: &str, serve: bool) -> Result<Settings> {
    let free_address =
        if serve && TcpListener::bind(USUAL_ADDRESS).is_ok() { USUAL_ADDRESS } else { "127.0.0.1:0" };
    let listen = std::env::var("WINDSPELL_HTTP__LISTEN").unwrap_or_else(|_| free_address.to_owned());
    let chosen = [("KAFKA__BROKERS", brokers), ("STORAGE__URL", folder), ("HTTP__LISTEN", &listen)];
    Ok(Settings::parse(SETTINGS, chosen.map(|(key, value)| (format!("WINDSPELL_{key}"), value.to_owned())))?)
}

/// A producer of records and a consumer of forecasts, as a user's would be.
struct Feed<'a> {
    settings: &'a Settings,
    service: &'a Service,
    records: Sender,
    forecasts: Consumer,
}

impl<'a> Feed<'a> {
    fn new(settings: &'a Settings, service: &'a Service) -> Result<Self> {
        let kafka = Kafka::embedded(settings.kafka.clone())?;
        let (forecasts, mut partitions) =
            (kafka.consumer("demo", &[("fetch.wait.max.ms", "10")])?, TopicPartitionList::new());
        partitions.add_partition_range(&settings.kafka.forecast_topic, 0, settings.kafka.partitions - 1);
        partitions.add_partition(&settings.kafka.energy_topic, 0);
        partitions.set_all_offsets(Offset::Offset(0))?;
        forecasts.assign(&partitions)?;
        Ok(Self { settings, service, records: Sender::plain(&kafka)?, forecasts })
    }

    /// Sends a day at a time, and waits for its forecasts. `None` if the service was stopped.
    fn play(&mut self, live: &[Record]) -> Result<Option<(Vec<Received>, Vec<energy::Received>)>> {
        let (bar, mut received, mut expected) =
            (progress("live records", Some(live.len() as u64)), Vec::new(), 0);
        let (mut energy, mut steps) = (Vec::new(), 0);
        for day in live.chunk_by(|a, b| a.reading.slot.day() == b.reading.slot.day()) {
            if day.last() == live.last() {
                self.wait_for_own_model()?;
            }
            self.send(day)?;
            let usable: Vec<_> =
                day.iter().filter_map(|record| record.reading.speed().map(|_| record.reading.slot)).collect();
            (expected, steps) = (expected + usable.len(), steps + usable.chunk_by(Slot::eq).count());
            let sent = Instant::now();
            while (received.len() < expected || energy.len() < steps)
                && !self.service.stops_within(Duration::ZERO)
            {
                ensure!(
                    sent.elapsed() < PATIENCE,
                    "the service sent {} of {expected} forecasts, and {} of {steps} energy messages",
                    received.len(),
                    energy.len()
                );
                if let Some(Ok(message)) = self.forecasts.poll(Duration::from_millis(50)) {
                    let json = message.payload().unwrap_or_default();
                    if message.topic() == self.settings.kafka.energy_topic {
                        energy.push(serde_json::from_slice(json).context("an energy message is not JSON")?);
                    } else {
                        received.push(serde_json::from_slice(json).context("a forecast is not JSON")?);
                    }
                }
            }
            bar.inc(day.len() as u64);
            if self.service.stops_within(PAUSE_PER_DAY) {
                return Ok(None);
            }
        }
        Ok(Some((received, energy)))
    }

    /// On a busy machine the refit can take longer than the live days do.
    fn wait_for_own_model(&self) -> Result<()> {
        let (turbine, started) = (NEW_TURBINE.parse()?, Instant::now());
        while self.service.source_for(&turbine) != Source::Turbine
            && !self.service.stops_within(Duration::from_millis(50))
        {
            ensure!(started.elapsed() < 3 * PATIENCE, "{turbine} got no model of its own");
        }
        Ok(())
    }

    /// Plays `rest`, and then `year` over and over with later dates, until the service stops.
    fn play_on(&mut self, rest: &[Record], year: &[Record]) -> Result<()> {
        self.forecasts.unassign()?;
        for (years, records) in (0..).zip(std::iter::once(rest).chain(std::iter::repeat(year))) {
            for step in records.chunk_by(|a, b| a.reading.slot == b.reading.slot) {
                let mut step = step.to_vec();
                step.iter_mut().for_each(|record| {
                    record.reading.slot = record.reading.slot + years * 365 * STEPS_PER_DAY
                });
                self.send(&step)?;
                if self.service.stops_within(Duration::from_secs(1)) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn send(&self, records: &[Record]) -> Result<()> {
        records.iter().try_for_each(|record| replay::send(&self.records, record, self.settings))?;
        self.records.flush()
    }
}
