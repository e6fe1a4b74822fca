//! The forecaster: exactly once, to `read_committed` readers.
//!
//! One short transaction per batch holds its forecasts, its rejects, the changed turbine states and
//! the input offsets. A turbine's state is on the state topic, in the partition of its records.

mod batch;
mod dead_letter;
mod newcomers;
mod partitions;

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use chrono::Utc;

use super::Shared;
use super::kafka::{self, Assignment, Member, Outgoing, Restorer, Sender};
use crate::forecast::Skipped;
use crate::formats::messages::write_forecast;
use crate::formats::stored;
use crate::monitor::{Loop, RecordOutcome};
use crate::verify::LiveScores;
use crate::wind::{Record, Rejection, TurbineId};
use batch::{Batch, Content, Gathered};
use dead_letter::DeadLetters;
use newcomers::Newcomers;
use partitions::{Partitions, Turbine};

pub(super) fn run(shared: &Shared) -> Result<()> {
    shared.engine.library.general(&shared.settings.fleet.default_profile().spec)?;
    shared.keep_running(Loop::Forecaster, || {
        if !shared.wait_for_topics(Loop::Forecaster)? {
            return Ok(());
        }
        let settings = &shared.kafka.settings;
        let clients = Clients {
            sender: Sender::transactional(&shared.kafka, &format!("forecaster.{}", shared.instance))?,
            restorer: Restorer::new(&shared.kafka, &settings.state_topic)?,
            input: Member::join(&shared.kafka, "forecaster", &settings.input_topic)?,
        };
        let session = Session {
            shared,
            clients: &clients,
            dead_letters: DeadLetters::new(shared),
            newcomers: Newcomers::new(shared),
        };
        let result = session.run();
        shared.monitor.status.set_serving(false);
        if result.is_err() {
            kafka::close_in_background(clients);
        }
        result
    })
}

/// In the order of closing: leaving the group first hands the partitions on at once.
struct Clients {
    input: Member,
    sender: Sender,
    restorer: Restorer,
}

struct Session<'a> {
    shared: &'a Shared,
    clients: &'a Clients,
    dead_letters: DeadLetters<'a>,
    newcomers: Newcomers<'a>,
}

/// What a transaction holds, for counting once it is committed.
#[derive(Default)]
struct Tally {
    outcomes: [u64; RecordOutcome::ALL.len()],
    rejections: Vec<&'static str>,
    scores: LiveScores,
}

impl Session<'_> {
    fn run(mut self) -> Result<()> {
        let (shared, mut owned) = (self.shared, None);
        while !shared.stop.is_requested() {
            shared.monitor.status.turn(Loop::Forecaster);
            match (Batch::gather(&self.clients.input, &shared.parser)?, &mut owned) {
                (Gathered::Rebalanced(assignment), owned) => {
                    shared.monitor.status.set_serving(false);
                    *owned = None;
                    *owned = assignment.map(|assignment| self.take_over(assignment)).transpose()?;
                }
                (Gathered::Batch(batch), Some((assignment, partitions))) => {
                    self.serve(&batch, assignment, partitions)?
                }
                (Gathered::Batch(_), None) => anyhow::bail!("records came without an assignment"),
                (Gathered::Nothing, _) => shared.ownership.advance(self.clients.input.positions()),
            }
        }
        Ok(())
    }

    fn take_over(&mut self, assignment: Assignment) -> Result<(Assignment, Partitions)> {
        const PATIENCE: Duration = Duration::from_secs(90);
        let (shared, started) = (self.shared, Instant::now());
        let keep_going = || {
            shared.monitor.status.turn(Loop::Forecaster);
            ensure!(!shared.stop.is_requested(), "the service is stopping");
            Ok(())
        };
        // The input may have gained partitions, which the state topic needs as well.
        ensure!(shared.wait_for_topics(Loop::Forecaster)?, "the service is stopping");
        // Once the offsets are settled, no former owner can still commit state.
        let committed = loop {
            keep_going()?;
            ensure!(started.elapsed() < PATIENCE, "cannot get the committed offsets");
            if let Some(committed) = self.clients.input.settled_offsets(&assignment.partitions)? {
                break committed;
            }
        };
        let saved = self.clients.restorer.read(&assignment.partitions, &keep_going)?;
        let partitions = Partitions::restored(saved, shared)?;
        let turbines: HashSet<TurbineId> = partitions.turbines().cloned().collect();
        shared.engine.library.keep_only(&turbines);
        self.newcomers.load_models(&turbines);

        tracing::info!(
            "forecasting partitions {:?}, with the state of {} turbines",
            assignment.partitions,
            turbines.len()
        );
        let position = |partition: &i32| (*partition, committed.get(partition).copied().unwrap_or(0));
        shared.ownership.assign(assignment.partitions.iter().map(position).collect(), turbines);
        shared.refit_bell.ring();
        shared.monitor.metrics.partitions.set(assignment.partitions.len() as i64);
        shared.monitor.metrics.restore_seconds.observe(started.elapsed().as_secs_f64());
        shared.monitor.status.set_serving(true);
        Ok((assignment, partitions))
    }

    /// After an error `partitions` is ahead of Kafka, so the session must end.
    fn serve(&mut self, batch: &Batch, assignment: &Assignment, partitions: &mut Partitions) -> Result<()> {
        let (shared, Clients { input, sender, .. }) = (self.shared, self.clients);
        let metrics = &shared.monitor.metrics;
        self.newcomers.welcome(batch, partitions);

        let (next_offsets, mut tally) = (batch.next_offsets(), Tally::default());
        let committed = sender.transact(&input.offsets(&next_offsets)?, &assignment.generation, || {
            self.write(batch, partitions, &mut tally)
        });
        metrics
            .transactions
            .with_label_values(&[if committed.is_ok() { "committed" } else { "failed" }])
            .inc();
        committed?;

        shared.ownership.advance(next_offsets);
        shared.monitor.skill.add(&tally.scores);
        metrics.batch_seconds.observe(batch.started.elapsed().as_secs_f64());
        for (outcome, count) in RecordOutcome::ALL.into_iter().zip(tally.outcomes) {
            metrics.records.with_label_values(&[outcome.name()]).inc_by(count);
        }
        tally.rejections.into_iter().for_each(|reason| metrics.rejections.with_label_values(&[reason]).inc());
        Ok(())
    }

    fn write(&self, batch: &Batch, partitions: &mut Partitions, tally: &mut Tally) -> Result<()> {
        let (sender, topics) = (&self.clients.sender, &self.shared.kafka.settings);
        let (mut changed, mut buffer) = (BTreeMap::<i32, HashSet<&TurbineId>>::new(), Vec::new());
        for input in &batch.inputs {
            let outcome = match &input.content {
                Content::Tombstone => RecordOutcome::Tombstone,
                Content::Rejected(why, original) => {
                    sender.send(self.dead_letters.letter(original, why))?;
                    tally.rejections.push(why.code());
                    RecordOutcome::Rejected
                }
                Content::Record(record) => self.forecast(
                    record,
                    partitions.turbine(input.partition, &record.turbine),
                    tally,
                    &mut buffer,
                )?,
            };
            if let (RecordOutcome::Forecast, Content::Record(record)) = (outcome, &input.content) {
                changed.entry(input.partition).or_default().insert(&record.turbine);
            }
            tally.outcomes[outcome as usize] += 1;
        }
        for (partition, turbine) in changed
            .into_iter()
            .flat_map(|(partition, turbines)| turbines.into_iter().map(move |t| (partition, t)))
        {
            let Some(state) = &partitions.turbine(partition, turbine).state else { continue };
            let value = stored::encode(state);
            sender.send(Outgoing {
                partition: Some(partition),
                ..Outgoing::keyed(&topics.state_topic, turbine.as_str(), &value)
            })?;
        }
        Ok(())
    }

    fn forecast(
        &self,
        record: &Record,
        turbine: &mut Turbine,
        tally: &mut Tally,
        buffer: &mut Vec<u8>,
    ) -> Result<RecordOutcome> {
        let engine = &self.shared.engine;
        match engine.forecast(&mut turbine.state, record)? {
            Ok(forecast) => {
                buffer.clear();
                write_forecast(&record.turbine, &forecast, &engine.outlook, Utc::now(), buffer);
                let topic = &self.shared.kafka.settings.forecast_topic;
                self.clients.sender.send(Outgoing::keyed(topic, record.turbine.as_str(), buffer))?;
                turbine.scorer.observe(&forecast, &engine.outlook, &mut tally.scores);
                Ok(RecordOutcome::Forecast)
            }
            Err(Skipped::Repeated) => Ok(RecordOutcome::Repeated),
            Err(Skipped::Late) => Ok(RecordOutcome::Late),
            Err(Skipped::MissingSpeed) => Err(Rejection::MissingSpeed.into()),
        }
    }
}
