//! Runs the roll-up's turns: it reads reports, advances the watermark, and commits the steps that are due.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use chrono::Utc;
use rayon::ThreadPool;
use rdkafka::Message;

use super::arrival::Arrival;
use super::cold_start::ColdStart;
use super::farms::{Needs, OwnedFarms, Times};
use super::output::{Batch, Engines, Memory, Output};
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
use crate::telemetry::{Loop, Telemetry};
use crate::view::Outbox;

const MAX_MESSAGES_PER_READ: usize = 200;
/// This is in forecasts. It is 2,000 steps of farms that are not declared.
const MAX_BATCH: usize = 20_000;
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
    memory: Memory,
    workers: ThreadPool,
    /// Whether reports have been read since the weather was.
    have_reports_come: bool,
    /// Whether the last batch has left steps that are due.
    is_behind: bool,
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
        let mut has_rebalanced = false;
        for _ in 0..if is_behind { 1 } else { MAX_MESSAGES_PER_READ } {
            match (session.clients.input.poll(std::mem::take(&mut wait))?, &mut *assigned) {
                (Polled::Message(message), Some(assigned)) => self.receive(&message, assigned)?,
                (Polled::Message(_), None) => bail!("reports came without an assignment"),
                (Polled::Nothing, _) => break,
                (Polled::Rebalanced(assignment), assigned) => {
                    self.telemetry.stop_rolling_up();
                    has_rebalanced = true;
                    *assigned = None;
                    *assigned =
                        assignment.map(|assignment| self.take_over(session, assignment)).transpose()?;
                }
            }
        }
        Ok(has_rebalanced)
    }

    fn receive(&self, message: &impl Message, assigned: &mut Assigned) -> Result<()> {
        let partition = message.partition();
        let arrival = Arrival { offset: message.offset(), at: Utc::now() };
        let farms = &mut assigned.farms;
        farms.note_read(partition, arrival.offset);
        assigned.have_reports_come = true;

        let key = message.key().unwrap_or_default();
        let value = message.payload().unwrap_or_default();
        match self.stored_values.decode(&self.stage.input_topic, partition, key, value)? {
            Some((farm, ToFarm::Reports(SentReports(reports)))) => {
                farms.receive(farm, reports.into_owned(), arrival)
            }
            Some((farm, ToFarm::Deferred(records))) => {
                let has_model = |turbine: &_| self.ownership.claim_for_farm(turbine);
                farms.receive_deferred(farm, records.into_owned(), arrival, has_model);
            }
            None => {}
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
            memory: Memory::default(),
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
            self.telemetry.weather.post_runs(feed.known.newest_issued());
        }
        let times = |watermark: &Watermark| Times { now: Utc::now(), watermark: watermark.time() };
        watermark.advance(farms.waits_for_watermark(times(watermark)), Utc::now(), progress);

        let known = weather.as_mut().map(|weather| &mut weather.feed.known);
        let (batch, needs) = self.commit_due(session, times(watermark), known, assigned)?;

        assigned.cold_start.start(needs)?;
        if let Some(Weather { feed, archiver }) = &mut weather {
            feed.send_for_stored(archiver)?;
        }
        let is_loading =
            assigned.cold_start.is_busy() || weather.is_some_and(|weather| weather.feed.is_busy());
        let wait = match batch.size() {
            0 if assigned.watermark.is_advancing() || is_loading => BUSY_WAIT,
            0 => IDLE_WAIT,
            _ => Duration::ZERO,
        };

        batch.count(&self.telemetry, &self.outbox);
        self.telemetry.metrics.waiting_reports.set(assigned.farms.waiting_reports() as i64);
        Ok(wait)
    }

    /// Commits one batch of the steps that are due. It also returns what keeps other farms from going on.
    fn commit_due(
        &self,
        session: &StageSession,
        times: Times,
        weather: Option<&mut KnownWeather>,
        assigned: &mut Assigned,
    ) -> Result<(Batch, Needs)> {
        let Assigned { assignment, farms, memory, workers, is_behind, .. } = assigned;
        let mut output =
            Output { engines: &self.engines, fleet: &self.fleet, weather, memory, batch: Batch::default() };
        let limit = session.batch_limit();
        let mut needs = Needs::default();
        // It tells whether the portion is full, so that more may be due.
        let mut close_portion = |farms: &mut OwnedFarms, output: &mut Output| -> Result<bool> {
            let before = output.batch.size();
            let portion = PORTION.min(limit - before);
            needs = workers.install(|| farms.close_steps(times, portion, output))?;
            Ok(output.batch.size() >= before + portion)
        };

        *is_behind = close_portion(farms, &mut output)?;
        let (offsets, have_offsets_moved) = farms.next_offsets();
        if farms.has_unsaved() || have_offsets_moved {
            let _phase = Phase::begin("roll-up");
            let producer = &session.clients.producer;
            let deadline = Instant::now() + self.stage.supervisor.kafka.transaction_timeout() / 10;
            session.commit_growing(
                assignment,
                &Checkpoint::all_at(&offsets),
                output.batch.size(),
                |size| {
                    output.batch.send(producer, self.topics(), &self.forms)?;
                    while *is_behind && *size < limit && Instant::now() < deadline {
                        *is_behind = close_portion(farms, &mut output)?;
                        *size = output.batch.size();
                        output.batch.send(producer, self.topics(), &self.forms)?;
                    }
                    let (further, have_offsets_moved) = farms.next_offsets();
                    self.save_states(producer, farms)?;
                    Ok(have_offsets_moved.then(|| Checkpoint::all_at(&further)))
                },
            )?;
        }
        Ok((output.batch, needs))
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
