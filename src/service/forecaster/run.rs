//! Runs the forecaster's turns: it reads, gets new turbines ready, and commits a batch.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use chrono::Utc;
use hashbrown::HashSet;
use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::cold_start::{ColdStart, Request};
use super::input::{Content, Input};
use super::keys::KeyWatch;
use super::migration::Migration;
use super::output::Output;
use super::queue::{Batch, Queue};
use super::saved_state;
use super::turbines::Turbines;
use crate::config::KafkaSettings;
use crate::engine::TurbineForecaster;
use crate::service::batch_limit::BatchLimit;
use crate::service::control::{Notify, Ownership, Phase};
use crate::service::dead_letter::DeadLetters;
use crate::service::kafka::{Assignment, Checkpoint, Polled};
use crate::service::output_form::OutputForms;
use crate::service::records::{Parsed, RecordReader};
use crate::service::stage::{Stage, StageSession, StoredValues, workers};
use crate::telemetry::{LatestForecast, Telemetry, Throttle};
use crate::view::{Outbox, TurbineNews};
use crate::wind::{Rejection, TurbineId};

/// A batch's forecasts hold at most this many numbers, which by default is 50,000 records. That is enough
/// to spread the cost of a commit, and takes about a twentieth of a transaction's timeout.
const MAX_NUMBERS: usize = 12_600_000;
const MAX_RECORDS: usize = 50_000;
const MAX_BYTES: usize = 16 << 20;
/// This many records at once are taken for a sign of a backlog.
const BACKLOG_RECORDS: usize = 10_000;
const IDLE_WAIT: Duration = Duration::from_millis(100);
const WAIT_WHILE_LOADING: Duration = Duration::from_millis(5);
/// Each turn looks through all the inputs that are held back, so with many it rests longer.
const WAIT_PER_HELD_INPUT: Duration = Duration::from_micros(10);

pub(in crate::service) struct ForecasterLoop {
    pub stage: Stage,
    pub reader: RecordReader,
    pub forms: Arc<OutputForms>,
    pub engine: Arc<TurbineForecaster>,
    pub stored_values: StoredValues,
    pub ownership: Arc<Ownership>,
    pub refit_due: Notify,
    pub telemetry: Arc<Telemetry>,
    pub outbox: Arc<Outbox>,
    pub max_turbines: usize,
    pub checks_keys: bool,
}

/// All that holds from one assignment to the next.
struct Assigned<'a> {
    assignment: Assignment,
    turbines: Turbines,
    queue: Queue,
    cold_start: ColdStart<'a>,
    migration: Migration<'a>,
    /// This is `None` once the restored turbines have their models.
    restore: Option<Restore>,
}

struct Restore {
    started: Instant,
    turbines: usize,
    _phase: Phase,
}

/// What one turn has read.
enum Read {
    Inputs { inputs: Vec<Input>, is_backlog: bool, started: Instant },
    Rebalanced(Option<Assignment>),
}

impl ForecasterLoop {
    pub(in crate::service) fn run(self) -> Result<()> {
        let spec = &self.engine.forecast_spec;
        let most = (MAX_NUMBERS / spec.most_numbers()).min(MAX_RECORDS);
        // The first batches are smaller, since nothing is known yet of how fast the broker takes them.
        let limit = BatchLimit::new(most / 5, 1..=most, self.stage.supervisor.kafka.transaction_timeout());
        self.stage.keep_running(limit, |session| {
            let result = self.run_session(session);
            self.telemetry.stop_serving();
            result
        })
    }

    fn run_session(&self, session: &StageSession) -> Result<()> {
        let output = self.output(session)?;
        let keys = KeyWatch::new(&self.telemetry.metrics.key_problems);
        let mut assigned = None;
        let mut read_ahead = None;
        while session.next_turn()? {
            let read =
                read_ahead.take().map_or_else(|| self.read(session, assigned.as_ref(), IDLE_WAIT), Ok)?;
            match (read, &mut assigned) {
                (Read::Rebalanced(assignment), assigned) => {
                    self.telemetry.stop_serving();
                    *assigned = None;
                    *assigned =
                        assignment.map(|assignment| self.take_over(session, assignment)).transpose()?;
                }
                (Read::Inputs { inputs, is_backlog, started }, Some(assigned)) => {
                    self.enqueue(session, inputs, is_backlog, assigned)?;
                    if let Some(batch) = self.next_batch(session, assigned)? {
                        read_ahead = self.commit(session, &output, &batch, assigned)?;
                        self.telemetry.metrics.batch_seconds.observe(started.elapsed().as_secs_f64());
                        keys.check(&batch.inputs, &assigned.turbines);
                    }
                }
                (Read::Inputs { inputs, .. }, None) if inputs.is_empty() => {}
                (Read::Inputs { .. }, None) => bail!("records came without an assignment"),
            }
        }
        Ok(())
    }

    /// Takes what has arrived, and waits only for the first of it. A batch is read whole before any of it is
    /// used, so all of it is of one assignment.
    fn read(
        &self,
        session: &StageSession,
        assigned: Option<&Assigned>,
        longest_wait: Duration,
    ) -> Result<Read> {
        let ready = assigned.map_or(0, |assigned| assigned.queue.ready_count(&assigned.turbines));
        // Every turn polls at least once, to stay in the group.
        let room = session.batch_limit().saturating_sub(ready).max(1);
        let mut wait = match assigned {
            _ if ready > 0 => Duration::ZERO,
            Some(assigned) if assigned.cold_start.is_busy() => {
                let held = assigned.queue.inputs().len() as u32;
                (WAIT_PER_HELD_INPUT * held).max(WAIT_WHILE_LOADING).min(longest_wait)
            }
            _ => longest_wait,
        };
        let turbine_count = assigned.map_or(0, |assigned| assigned.turbines.len());
        let may_fill_up = turbine_count + room > self.max_turbines;

        let now = Utc::now();
        let mut inputs = Vec::new();
        let mut bytes = 0;
        let mut first_at = None;
        while inputs.len() < room && bytes < MAX_BYTES {
            match self.reader.poll(&session.clients.input, std::mem::take(&mut wait), now)? {
                Polled::Message((message, parsed)) => {
                    first_at.get_or_insert_with(Instant::now);
                    bytes += message.key_len() + message.payload_len();
                    let turbines = assigned.map(|assigned| &assigned.turbines).filter(|_| may_fill_up);
                    inputs.push(self.input_of(&message, parsed, turbines));
                }
                Polled::Nothing => break,
                Polled::Rebalanced(assignment) => return Ok(Read::Rebalanced(assignment)),
            }
        }
        let is_backlog = inputs.len() >= room.min(BACKLOG_RECORDS);
        Ok(Read::Inputs { inputs, is_backlog, started: first_at.unwrap_or_else(Instant::now) })
    }

    /// `crowded` has the turbines if a new one may not get a place among them.
    fn input_of(&self, message: &BorrowedMessage, parsed: Parsed, crowded: Option<&Turbines>) -> Input {
        let partition = message.partition();
        let original = || Box::new(message.detach());
        let content = match parsed {
            Parsed::Tombstone => Content::Tombstone,
            Parsed::Rejected(why) => Content::Rejected(why, original()),
            Parsed::Record(record) if record.reading.speed().is_none() => {
                Content::Rejected(Rejection::MissingSpeed, original())
            }
            Parsed::Record(record) => {
                let may_be_refused =
                    crowded.is_some_and(|turbines| turbines.get(partition, &record.turbine).is_none());
                let key_problem =
                    if self.checks_keys { self.reader.key_problem(message, &record.turbine) } else { None };
                Content::Record { record, key_problem, original: may_be_refused.then(original) }
            }
        };
        Input { partition, offset: message.offset(), sent_millis: message.timestamp().to_millis(), content }
    }

    fn enqueue(
        &self,
        session: &StageSession,
        mut read: Vec<Input>,
        is_backlog: bool,
        assigned: &mut Assigned,
    ) -> Result<()> {
        let Assigned { turbines, queue, migration, .. } = assigned;
        if read.is_empty() {
            // This takes the position past transaction markers, which no batch would.
            let held = queue.oldest_offsets();
            let positions = session.clients.input.positions();
            self.ownership
                .advance(positions.into_iter().filter(|(partition, _)| !held.contains_key(partition)));
            return Ok(());
        }
        if is_backlog {
            migration.note_backlog();
        }
        queue.mark_done(&mut read, turbines);
        migration.follow(&mut read, turbines)?;
        if read.is_empty() && queue.inputs().is_empty() {
            // All of it waits for another process.
            session.supervisor.shutdown.comes_within(IDLE_WAIT);
        }
        queue.admit(read, turbines, self.max_turbines);
        Ok(())
    }

    /// Takes the inputs whose turbines are ready, and sets about getting the others ready.
    fn next_batch(&self, session: &StageSession, assigned: &mut Assigned) -> Result<Option<Batch>> {
        assigned.cold_start.finish(&mut assigned.turbines)?;
        if !assigned.cold_start.is_busy()
            && let Some(restore) = assigned.restore.take()
        {
            self.finish_restore(&restore, assigned)?;
        }

        let batch = assigned.queue.take_batch(session.batch_limit(), &assigned.turbines);
        if !assigned.cold_start.is_busy() {
            assigned
                .cold_start
                .start(Request::for_inputs(assigned.queue.inputs(), &mut assigned.turbines))?;
        }
        session.clients.input.set_paused(assigned.queue.is_full())?;
        Ok(batch)
    }

    /// After an error the turbines are ahead of Kafka, so the session must end.
    ///
    /// While the broker takes in a large batch, this reads the next, and returns it. A rebalance that comes
    /// then does no harm: the broker has the offsets, and a new owner waits until those are settled.
    fn commit(
        &self,
        session: &StageSession,
        output: &Output,
        batch: &Batch,
        assigned: &mut Assigned,
    ) -> Result<Option<Read>> {
        let _phase = Phase::begin("batch");
        let mut outcomes = Vec::new();
        let mut read_ahead = None;
        let assignment = assigned.assignment.clone();
        session.commit(&assignment, &batch.checkpoints, batch.inputs.len(), || {
            outcomes = output.write(batch, &mut assigned.turbines)?;
            if batch.inputs.len() >= BACKLOG_RECORDS {
                read_ahead = Some(self.read(session, Some(assigned), Duration::ZERO)?);
            }
            Ok(())
        })?;
        self.ownership.advance(Checkpoint::offsets_of(&batch.checkpoints));
        outcomes.into_iter().for_each(|part| part.count(&self.telemetry, &self.outbox));
        Ok(read_ahead)
    }

    /// Restores the turbines' states from Kafka, and starts to load their models from storage.
    fn take_over<'a>(&'a self, session: &'a StageSession, assignment: Assignment) -> Result<Assigned<'a>> {
        let phase = Phase::begin("restore");
        let started = Instant::now();
        let (committed, saved) = session.restore(&assignment)?;
        let mut turbines = saved_state::restore(saved, &self.stage.state_topic, &self.stored_values)?;

        let ids: HashSet<TurbineId> = turbines.iter().map(|(_, id, _)| id.clone()).collect();
        let position_of = |partition| committed.get(partition).map_or(0, |checkpoint| checkpoint.next);
        let positions = assignment.partitions.iter().map(|partition| (*partition, position_of(partition)));
        self.ownership.assign(positions.collect(), &ids);
        self.ownership.with_model_users(&ids, |users| self.engine.registry.keep_only(users));

        let mut cold_start = ColdStart::new(&self.engine, &self.ownership, &self.refit_due);
        cold_start.start(Request::for_restored(&mut turbines, |id| self.ownership.has_turbine(id)))?;
        self.telemetry.health.set_loading_models(cold_start.is_busy());
        Ok(Assigned {
            assignment,
            restore: Some(Restore { started, turbines: turbines.len(), _phase: phase }),
            turbines,
            queue: Queue::resuming_from(&committed),
            cold_start,
            migration: Migration::after_assignment(session, self.topics(), &self.reader, &self.stored_values),
        })
    }

    fn finish_restore(&self, restore: &Restore, assigned: &Assigned) -> Result<()> {
        let Telemetry { forecasts, metrics, health, .. } = &*self.telemetry;
        let mut news = Vec::new();
        for (_, id, turbine) in assigned.turbines.iter() {
            if let Some(state) = &turbine.state
                && !forecasts.has(id)
                && let Some(forecast) = self.engine.forecast_again(id, state)?
            {
                let latest = LatestForecast::new(forecast, Utc::now(), Instant::now());
                forecasts.post([(id.clone(), Arc::clone(&latest))]);
                let recent_wind = state.recent().clone();
                news.push((
                    id.clone(),
                    TurbineNews { latest, recent_wind, measured_kw: Vec::new(), is_restored: true },
                ));
            }
        }
        // A former owner may have been killed before it could tell of its last commit.
        self.outbox.post_turbines(news, 0);

        let partitions = &assigned.assignment.partitions;
        metrics.partitions.set(partitions.len() as i64);
        metrics.restore_seconds.observe(restore.started.elapsed().as_secs_f64());
        health.set_loading_models(false);
        health.set_serving(true);
        self.refit_due.notify();
        tracing::info!(
            "forecasting partitions {partitions:?}, with the state of {} turbines",
            restore.turbines
        );
        Ok(())
    }

    fn output<'a>(&'a self, session: &'a StageSession) -> Result<Output<'a>> {
        let topics = self.topics();
        let limit_of = |topic: &str| session.supervisor.topics.message_limit(topic);
        Ok(Output {
            engine: &self.engine,
            producer: &session.clients.producer,
            topics,
            forms: &self.forms,
            dead_letters: DeadLetters::new(&topics.dead_letter_topic, limit_of(&topics.dead_letter_topic)),
            reports_limit: topics.farm_topics.as_ref().map_or(0, |farms| limit_of(&farms.reports)),
            late_log: Throttle::default(),
            workers: workers("forecasts")?,
        })
    }

    fn topics(&self) -> &KafkaSettings {
        &self.stage.supervisor.kafka.settings
    }
}
