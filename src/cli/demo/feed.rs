//! A producer of records and a consumer of forecasts, as a user's would be.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rdkafka::consumer::Consumer as _;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::{energy, summary};
use crate::cli::replay;
use crate::cli::terminal::progress;
use crate::config::Settings;
use crate::forecast::Source;
use crate::service::Service;
use crate::service::kafka::{ClientKind, Consumer, Kafka, Producer};
use crate::wind::{Record, STEPS_PER_DAY, Slot, TurbineId};

/// The live days are spread over about seven seconds, in which refits happen.
const PAUSE_PER_DAY: Duration = Duration::from_millis(750);
const PATIENCE: Duration = Duration::from_secs(20);

pub(super) struct Feed<'a> {
    settings: &'a Settings,
    service: &'a Service,
    producer: Producer,
    consumer: Consumer,
}

/// The messages that the service has published.
#[derive(Default)]
pub(super) struct Answers {
    pub forecasts: Vec<summary::Received>,
    pub energy: Vec<energy::Received>,
}

impl<'a> Feed<'a> {
    pub(super) fn new(settings: &'a Settings, service: &'a Service) -> Result<Self> {
        let kafka = Kafka::embedded(settings.kafka.clone())?;
        let mut partitions = TopicPartitionList::new();
        partitions.add_partition_range(&settings.kafka.forecast_topic, 0, settings.kafka.partitions - 1);
        partitions.add_partition(&settings.kafka.energy_topic, 0);
        partitions.set_all_offsets(Offset::Offset(0))?;
        let consumer = kafka.consumer(ClientKind::Consumer { role: "demo" })?;
        consumer.assign(&partitions)?;
        Ok(Self { settings, service, producer: Producer::plain(&kafka)?, consumer })
    }

    /// Sends a day at a time, and waits for its forecasts. The last day waits until `newcomer` has a model
    /// of its own. Returns `None` if the service was stopped.
    pub(super) fn play(&self, live: &[Record], newcomer: &TurbineId) -> Result<Option<Answers>> {
        let bar = progress("live records", Some(live.len() as u64));
        let mut answers = Answers::default();
        let mut usable_slots = Vec::new();
        for day in live.chunk_by(|a, b| a.reading.slot.day() == b.reading.slot.day()) {
            if day.last() == live.last() {
                self.wait_for_own_model(newcomer)?;
            }
            self.send(day)?;
            let usable = day.iter().filter(|record| record.reading.speed().is_some());
            usable_slots.extend(usable.map(|record| record.reading.slot));
            self.receive(&mut answers, &usable_slots)?;

            bar.inc(day.len() as u64);
            if self.service.stops_within(PAUSE_PER_DAY) {
                return Ok(None);
            }
        }
        Ok(Some(answers))
    }

    /// Plays `rest`, and then `year` over and over with later dates, until the service stops.
    pub(super) fn play_on(&self, rest: &[Record], year: &[Record]) -> Result<()> {
        self.consumer.unassign()?;
        for (years, records) in (0..).zip(std::iter::once(rest).chain(std::iter::repeat(year))) {
            for step in records.chunk_by(|a, b| a.reading.slot == b.reading.slot) {
                let mut step = step.to_vec();
                for record in &mut step {
                    record.reading.slot = record.reading.slot + years * 365 * STEPS_PER_DAY;
                }
                self.send(&step)?;
                if self.service.stops_within(Duration::from_secs(1)) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Waits until each usable record that was `sent` has its forecast, and each step its energy message.
    fn receive(&self, answers: &mut Answers, sent: &[Slot]) -> Result<()> {
        let steps = sent.chunk_by(Slot::eq).count();
        let started = Instant::now();
        while answers.forecasts.len() < sent.len() || answers.energy.len() < steps {
            if self.service.stops_within(Duration::ZERO) {
                break;
            }
            ensure!(
                started.elapsed() < PATIENCE,
                "the service sent {} of {} forecasts, and {} of {steps} energy messages",
                answers.forecasts.len(),
                sent.len(),
                answers.energy.len()
            );
            let Some(Ok(message)) = self.consumer.poll(Duration::from_millis(50)) else { continue };
            let json = message.payload().unwrap_or_default();
            if message.topic() == self.settings.kafka.energy_topic {
                answers.energy.push(serde_json::from_slice(json).context("an energy message is not JSON")?);
            } else {
                answers.forecasts.push(serde_json::from_slice(json).context("a forecast is not JSON")?);
            }
        }
        Ok(())
    }

    /// On a busy machine the refit can take longer than the live days do.
    fn wait_for_own_model(&self, turbine: &TurbineId) -> Result<()> {
        let started = Instant::now();
        while self.service.source_for(turbine) != Source::Turbine
            && !self.service.stops_within(Duration::from_millis(50))
        {
            ensure!(started.elapsed() < 3 * PATIENCE, "{turbine} got no model of its own");
        }
        Ok(())
    }

    fn send(&self, records: &[Record]) -> Result<()> {
        for record in records {
            replay::send(&self.producer, record, self.settings)?;
        }
        self.producer.flush()
    }
}
