//! Runs the roll-up's turns: it reads reports, advances the watermark, and commits the steps that are due.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use chrono::Utc;
use rayon::ThreadPool;
use rayon::prelude::*;
use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::arrival::Arrival;
use super::closing::{Needs, Times};
use super::cold_start::ColdStart;
use super::farms::OwnedFarms;
use super::output::{Engines, Output};
use super::progress::KafkaProgress;
use super::watermark::Watermark;
use super::weather::{KnownWeather, WeatherFeed};
use crate::codec::framed::Unframer;
use crate::codec::stored::{SavedFarm, SentReports, Stored, ToFarm};
use crate::config::{FarmTopics, KafkaSettings};
use crate::forecast::{FarmState, Fleet};
use crate::service::batch_limit::BatchLimit;
use crate::service::control::{Notify, Ownership, Phase};
use crate::service::kafka::{
    Assignment, Checkpoint, OffsetReader, Outgoing, Polled, Producer, close_in_background,
};
use crate::service::output_form::OutputForms;
use crate::service::stage::{Stage, StageSession, StoredValues, workers};
use crate::store::Store;
use crate::telemetry::{Loop, Telemetry, Throttle};
use crate::view::Outbox;

const MAX_MESSAGES_PER_READ: usize = 200;
/// In declared farms, this is about the records of one batch.
const MAX_BYTES_PER_READ: usize = 32 << 20;
/// This is in forecasts. It is 5,000 steps of farms that are not declared.
const MAX_BATCH: usize = 50_000;
/// A batch is made in portions of this size, so that the broker takes in one while the next is forecast.
const PORTION: usize = 1000;
const IDLE_WAIT: Duration = Duration::from_millis(100);
/// It looks again this soon while the watermark advances or a farm is loading.
const BUSY_WAIT: Duration = Duration::from_millis(25);

pub(in crate::service) struct RollUpLoop {
    pub stage: Stage,
    pub engines: Engines,
    pub store: Arc<Store>,
    pub stored_values: StoredValues,
    pub ownership: Arc<Ownership>,
    pub refit_due: Notify,
    pub telemetry: Arc<Telemetry>,
    pub outbox: Arc<Outbox>,
    pub fleet: Fleet,
    pub grace: Duration,
    pub unframer: Unframer,
    pub forms: Arc<OutputForms>,
}

/// The weather of the declared farms, and the client that tells how much of it is stored.
struct Weather<'a> {
    feed: &'a mut WeatherFeed,
    archiver: &'a OffsetReader,
}

/// All that holds from one assignment to the next.
struct Assigned<'a> {
    assignment: Assignment,
    farms: OwnedFarms<'a>,
    watermark: Watermark,
    cold_start: ColdStart<'a>,
    no_output_log: Throttle,
    workers: ThreadPool,
    /// Whether reports have been read since the weather was.
    have_reports_come: bool,
    /// Whether the last batch has left steps that are due.
    is_behind: bool,
}

/// What one portion of a batch has come to.
struct Portion {
    /// The size of the batch, including this portion.
    batch_size: usize,
    /// Whether it has reached its limit, so that more may be due.
    is_full: bool,
    needs: Needs,
}

impl RollUpLoop {
    pub(in crate::service) fn run(self) -> Result<()> {
        let kafka = &self.stage.supervisor.kafka;
        let limit = BatchLimit::new(MAX_BATCH, 1..=MAX_BATCH, kafka.transaction_timeout());
        let new_feed = |topic| {
            WeatherFeed::new(topic, Arc::clone(&self.store), self.fleet.clone(), self.unframer.clone())
        };
        let feed = RefCell::new(self.topics().weather_topic.clone().map(new_feed));

        self.stage.keep_running(limit, |session| {
            let mut feed = feed.borrow_mut();
            let archiver = feed.as_ref().map(|_| OffsetReader::new(kafka, Loop::WeatherArchiver.name()));
            let archiver = archiver.transpose()?;
            let forecasters = OffsetReader::new(kafka, Loop::Forecaster.name())?;
            let progress = KafkaProgress {
                input_topic: &self.topics().input_topic,
                reports_topic: &self.stage.input_topic,
                scanner: &session.clients.scanner,
                forecasters: &forecasters,
                ownership: &self.ownership,
                roll_up: &session.clients.input,
            };

            let weather =
                feed.as_mut().zip(archiver.as_ref()).map(|(feed, archiver)| Weather { feed, archiver });
            let result = self.run_session(session, &progress, weather);
            self.telemetry.stop_rolling_up();
            close_in_background((forecasters, archiver));
            result
        })
    }

    fn run_session(
        &self,
        session: &StageSession,
        progress: &KafkaProgress,
        mut weather: Option<Weather>,
    ) -> Result<()> {
        let mut assigned = None;
        let mut wait = IDLE_WAIT;
        while session.next_turn()? {
            let has_rebalanced = self.read(session, &mut assigned, wait)?;
            let Some(assigned) = &mut assigned else {
                wait = IDLE_WAIT;
                continue;
            };
            if has_rebalanced && let Some(weather) = &mut weather {
                weather.feed.known.keep_farms(|farm| assigned.farms.contains(farm));
            }
            wait = self.publish(session, progress, weather.as_mut(), assigned)?;
        }
        Ok(())
    }

    /// Tells whether the partitions were handed out again.
    fn read<'a>(
        &'a self,
        session: &StageSession,
        assigned: &mut Option<Assigned<'a>>,
        mut wait: Duration,
    ) -> Result<bool> {
        // Reading is quicker than forecasting, so a backlog would otherwise move from Kafka into memory.
        let is_behind = assigned.as_ref().is_some_and(|assigned| assigned.is_behind);
        let most_messages = if is_behind { 1 } else { MAX_MESSAGES_PER_READ };
        let mut messages = Vec::new();
        let mut bytes = 0;
        while messages.len() < most_messages && bytes < MAX_BYTES_PER_READ {
            match session.clients.input.poll(std::mem::take(&mut wait))? {
                Polled::Message(message) => {
                    bytes += message.payload_len();
                    messages.push(message);
                }
                Polled::Nothing => break,
                Polled::Rebalanced(assignment) => {
                    // The messages are dropped with the farms, and their next owner reads them again.
                    self.telemetry.stop_rolling_up();
                    *assigned = None;
                    *assigned =
                        assignment.map(|assignment| self.take_over(session, assignment)).transpose()?;
                    return Ok(true);
                }
            }
        }
        if !messages.is_empty() {
            self.receive(&messages, assigned.as_mut().context("reports came without an assignment")?)?;
        }
        Ok(false)
    }

    fn receive(&self, messages: &[BorrowedMessage], assigned: &mut Assigned) -> Result<()> {
        let Assigned { farms, workers, have_reports_come, .. } = assigned;
        *have_reports_come = true;
        let now = Utc::now();
        let stored_values = &self.stored_values;
        let topic = &self.stage.input_topic;
        let decode = |message: &BorrowedMessage| {
            let key = message.key().unwrap_or_default();
            stored_values.decode(topic, message.partition(), key, message.payload().unwrap_or_default())
        };
        let contents: Vec<_> = workers.install(|| messages.par_iter().map(decode).collect());

        for (message, content) in messages.iter().zip(contents) {
            let arrival = Arrival { offset: message.offset(), at: now };
            farms.note_read(message.partition(), arrival.offset);
            match content? {
                Some((farm, ToFarm::Reports(SentReports(reports)))) => {
                    farms.receive(farm, reports.into_owned(), arrival)
                }
                Some((farm, ToFarm::Deferred(records))) => {
                    let has_model = |turbine: &_| self.ownership.claim_for_farm(turbine);
                    farms.receive_deferred(farm, records.into_owned(), arrival, has_model);
                }
                None => {}
            }
        }
        Ok(())
    }

    /// A farm whose state is corrupt starts from the history like a new one.
    fn take_over(&self, session: &StageSession, assignment: Assignment) -> Result<Assigned<'_>> {
        let _phase = Phase::begin("farm takeover");
        let (committed, saved) = session.restore(&assignment)?;
        let mut farms =
            OwnedFarms::resuming_from(Checkpoint::offsets_of(&committed), &self.fleet, self.grace);
        let topic = &self.stage.state_topic;
        for ((partition, key), value) in saved {
            let decoded = self.stored_values.decode_with(
                FarmState::NAME,
                SavedFarm::decode,
                topic,
                partition,
                &key,
                &value.bytes,
            )?;
            if let Some((farm, saved)) = decoded {
                farms.restore(farm, saved);
            }
        }

        self.ownership.keep_farms(|farm| farms.contains(farm));
        self.ownership
            .keep_farm_turbines(|id| self.fleet.farm_of(id).is_some_and(|farm| farms.contains(farm)));
        for farm in self.ownership.farms() {
            farms.note_model(&farm);
        }
        Ok(Assigned {
            assignment,
            farms,
            watermark: Watermark::default(),
            cold_start: ColdStart::new(&self.engines.farms, &self.ownership, &self.refit_due),
            no_output_log: Throttle::default(),
            workers: workers("farm-steps")?,
            have_reports_come: false,
            is_behind: false,
        })
    }

    /// Commits what is due, and tells how long there will be nothing more to do.
    fn publish(
        &self,
        session: &StageSession,
        progress: &KafkaProgress,
        mut weather: Option<&mut Weather>,
        assigned: &mut Assigned,
    ) -> Result<Duration> {
        let Assigned { farms, watermark, cold_start, have_reports_come, .. } = assigned;
        cold_start.finish(farms)?;
        if let Some(Weather { feed, archiver }) = &mut weather {
            feed.catch_up(session, archiver, std::mem::take(have_reports_come))?;
            for (farm, slot) in farms.next_slots().filter(|(farm, _)| self.fleet.is_declared(farm)) {
                feed.known.note_position(farm, slot);
            }
            self.telemetry.weather.post_runs(feed.known.newest_issued());
        }
        let times = |watermark: &Watermark| Times { now: Utc::now(), watermark: watermark.time() };
        watermark.advance(farms.waits_for_watermark(times(watermark)), Utc::now(), progress);

        let known = weather.as_ref().map(|weather| &weather.feed.known);
        let (size, needs) = self.commit_due(session, times(watermark), known, assigned)?;

        assigned.cold_start.start(needs)?;
        if let Some(Weather { feed, archiver }) = &mut weather {
            feed.send_for_stored(archiver)?;
        }
        let is_loading =
            assigned.cold_start.is_busy() || weather.is_some_and(|weather| weather.feed.is_busy());
        let wait = match size {
            0 if assigned.watermark.is_advancing() || is_loading => BUSY_WAIT,
            0 => IDLE_WAIT,
            _ => Duration::ZERO,
        };

        for (farm, uncommitted) in assigned.farms.take_uncommitted() {
            uncommitted.count(farm, &self.telemetry, &self.outbox);
        }
        self.telemetry.metrics.waiting_reports.set(assigned.farms.waiting_reports() as i64);
        Ok(wait)
    }

    /// Commits one batch of the steps that are due. Returns its size, and what keeps other farms from going on.
    fn commit_due(
        &self,
        session: &StageSession,
        times: Times,
        weather: Option<&KnownWeather>,
        assigned: &mut Assigned,
    ) -> Result<(usize, Needs)> {
        let Assigned { assignment, farms, no_output_log, workers, is_behind, .. } = assigned;
        let output = Output { engines: &self.engines, fleet: &self.fleet, weather, no_output_log };
        let limit = session.batch_limit();
        let close_portion = |farms: &mut OwnedFarms, size_before: usize| -> Result<Portion> {
            let most = PORTION.min(limit - size_before);
            let (size, needs) = workers.install(|| farms.close_steps(times, most, &output))?;
            Ok(Portion { batch_size: size_before + size, is_full: size >= most, needs })
        };

        let mut latest = close_portion(farms, 0)?;
        let (offsets, have_offsets_moved) = farms.next_offsets();
        if farms.has_unsaved() || have_offsets_moved {
            let _phase = Phase::begin("roll-up");
            let producer = &session.clients.producer;
            let deadline = Instant::now() + self.stage.supervisor.kafka.transaction_timeout() / 10;
            session.commit_growing(assignment, &Checkpoint::all_at(&offsets), latest.batch_size, |size| {
                self.send_messages(producer, farms)?;
                while latest.is_full && *size < limit && Instant::now() < deadline {
                    latest = close_portion(farms, *size)?;
                    *size = latest.batch_size;
                    self.send_messages(producer, farms)?;
                }
                let (further, have_offsets_moved) = farms.next_offsets();
                self.save_states(producer, farms)?;
                Ok(have_offsets_moved.then(|| Checkpoint::all_at(&further)))
            })?;
        }
        *is_behind = latest.is_full;
        Ok((latest.batch_size, latest.needs))
    }

    fn send_messages(&self, producer: &Producer, farms: &mut OwnedFarms) -> Result<()> {
        farms
            .uncommitted()
            .try_for_each(|(farm, uncommitted)| uncommitted.send(farm, producer, self.topics(), &self.forms))
    }

    fn save_states(&self, producer: &Producer, farms: &mut OwnedFarms) -> Result<()> {
        for (farm, saved) in farms.take_unsaved() {
            let value = saved.encode();
            let keyed = Outgoing::keyed(&self.stage.state_topic, farm.as_str(), &value);
            producer.send(Outgoing { partition: Some(FarmTopics::partition_of(farm)), ..keyed })?;
        }
        Ok(())
    }

    fn topics(&self) -> &KafkaSettings {
        &self.stage.supervisor.kafka.settings
    }
}
