//! The forecaster: exactly once, to `read_committed` readers.
//!
//! One short transaction per batch holds its forecasts, its rejects, the changed turbine states and
//! the input offsets. A turbine's state is on the state topic, in the partition of its records.

mod batch;
mod dead_letter;
mod handover;
mod keys;
mod newcomers;
mod output;
mod partitions;

use std::cell::Cell;
use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::kafka::{self, Assignment, Member, Scanner, Sender};
use super::{Phase, Shared};
use crate::monitor::Loop;
use crate::wind::TurbineId;
use batch::{Batch, Gathered};
use dead_letter::DeadLetters;
use handover::Handover;
use keys::KeyWatch;
use newcomers::Newcomers;
use output::Output;
use partitions::Partitions;

pub(super) fn run(shared: &Shared) -> Result<()> {
    shared.engine.library.general(&shared.settings.fleet.default_profile().spec)?;
    let abort_is_unconfirmed = Cell::new(false);
    shared.keep_running(Loop::Forecaster, || {
        if !shared.wait_for_topics(Loop::Forecaster)? {
            return Ok(());
        }
        let settings = &shared.kafka.settings;
        let clients = Clients {
            sender: Sender::transactional(&shared.kafka, &format!("forecaster.{}", shared.instance))?,
            scanner: Scanner::new(&shared.kafka)?,
            input: Member::join(&shared.kafka, "forecaster", &settings.input_topic)?,
        };
        let session = Session {
            shared,
            clients: &clients,
            abort_is_unconfirmed: &abort_is_unconfirmed,
            dead_letters: DeadLetters::new(shared),
            keys: KeyWatch::default(),
            newcomers: Newcomers::new(shared),
            handover: Handover::new(shared, &clients),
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
    scanner: Scanner,
}

struct Session<'a> {
    shared: &'a Shared,
    clients: &'a Clients,
    /// Outlives the session whose transaction was aborted.
    abort_is_unconfirmed: &'a Cell<bool>,
    dead_letters: DeadLetters<'a>,
    keys: KeyWatch,
    newcomers: Newcomers<'a>,
    handover: Handover<'a>,
}

impl Shared {
    /// For each turn of a long wait: shows that the forecaster lives, and fails when it should stop.
    fn keep_forecasting(&self) -> Result<()> {
        self.monitor.status.turn(Loop::Forecaster);
        ensure!(!self.stop.is_requested(), "the service is stopping");
        Ok(())
    }
}

impl Session<'_> {
    fn run(mut self) -> Result<()> {
        let (shared, mut owned) = (self.shared, None);
        while !shared.stop.is_requested() {
            shared.monitor.status.turn(Loop::Forecaster);
            let gathered =
                Batch::gather(&self.clients.input, owned.as_ref().map(|(_, partitions)| partitions), shared)?;
            match (gathered, &mut owned) {
                (Gathered::Rebalanced(assignment), owned) => {
                    shared.monitor.status.set_serving(false);
                    *owned = None;
                    *owned = assignment.map(|assignment| self.take_over(assignment)).transpose()?;
                }
                (Gathered::Batch(batch), Some((assignment, partitions))) => {
                    self.serve(batch, assignment, partitions)?
                }
                (Gathered::Batch(_), None) => anyhow::bail!("records came without an assignment"),
                (Gathered::Nothing, _) => shared.ownership.advance(self.clients.input.positions()),
            }
        }
        Ok(())
    }

    fn take_over(&mut self, assignment: Assignment) -> Result<(Assignment, Partitions)> {
        let (shared, started, _phase) = (self.shared, Instant::now(), Phase::begin("restore"));
        let keep_going = || shared.keep_forecasting();
        // The input may have gained partitions, which the state topic needs as well.
        ensure!(shared.wait_for_topics(Loop::Forecaster)?, "the service is stopping");
        if self.abort_is_unconfirmed.get() {
            self.confirm_abort(&assignment)?;
        }
        // Once the offsets are settled, no former owner can still commit state.
        let committed = self.clients.input.wait_for_settled_offsets(&assignment.partitions, &keep_going)?;
        let saved = self.clients.scanner.latest(
            &shared.kafka.settings.state_topic,
            &assignment.partitions,
            &keep_going,
        )?;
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
        shared.monitor.board.clear();
        shared.monitor.board.post(partitions.slots());
        self.handover.note_assignment();
        shared.refit_bell.ring();
        shared.monitor.metrics.partitions.set(assignment.partitions.len() as i64);
        shared.monitor.metrics.restore_seconds.observe(started.elapsed().as_secs_f64());
        shared.monitor.status.set_serving(true);
        Ok((assignment, partitions))
    }

    fn confirm_abort(&self, assignment: &Assignment) -> Result<()> {
        let (Clients { input, sender, scanner }, topics) = (self.clients, &self.shared.kafka.settings);
        let mut partitions = Vec::new();
        for topic in [&topics.forecast_topic, &topics.state_topic, &topics.dead_letter_topic] {
            partitions
                .extend((0..scanner.partition_count(topic)?).map(|partition| (topic.as_str(), partition)));
        }
        sender.abort_again(input, &assignment.generation, partitions)?;
        self.abort_is_unconfirmed.set(false);
        Ok(())
    }

    /// After an error `owned` is ahead of Kafka, so the session must end.
    fn serve(&mut self, mut batch: Batch, assignment: &Assignment, owned: &mut Partitions) -> Result<()> {
        let (shared, Clients { input, sender, .. }) = (self.shared, self.clients);
        let left_behind = self.handover.follow(&mut batch, owned)?;
        if batch.inputs.is_empty() {
            // All of it waits for another process.
            shared.stop.comes_within(Duration::from_millis(100));
            return Ok(());
        }
        if !left_behind.is_empty() {
            self.newcomers.adopt(left_behind.iter().map(|(_, turbine)| turbine));
        }
        self.newcomers.welcome(&batch, owned);

        let (next_offsets, mut output, _phase) =
            (batch.next_offsets(), Output::new(shared, sender), Phase::begin("batch"));
        // A commit is worth waiting for through an outage, but not from a cluster that answers all else.
        let unanswered = Cell::new(0);
        let keep_asking = || {
            unanswered
                .update(|times| if shared.monitor.status.why_not_ready().is_empty() { times + 1 } else { 0 });
            ensure!(unanswered.get() < 2, "Kafka does not answer a commit");
            shared.keep_forecasting()
        };
        let committed = sender.transact(input, &next_offsets, &assignment.generation, &keep_asking, || {
            left_behind
                .iter()
                .try_for_each(|(partition, turbine)| output.save_state(*partition, turbine, None))?;
            output.write(&batch, owned, &self.dead_letters)
        });
        let metrics = &shared.monitor.metrics;
        metrics
            .transactions
            .with_label_values(&[if committed.is_ok() { "committed" } else { "failed" }])
            .inc();
        committed.map_err(|failed| {
            self.abort_is_unconfirmed.set(failed.was_aborted);
            failed.error
        })?;

        shared.ownership.advance(next_offsets);
        metrics.batch_seconds.observe(batch.started.elapsed().as_secs_f64());
        output.count();
        self.keys.check(&batch, owned, shared);
        Ok(())
    }
}
