//! The forecaster: exactly once, to `read_committed` readers.
//!
//! One short transaction per batch holds its forecasts, its rejects, its reports to the farms, the
//! changed turbine states and the input offsets. A turbine's state is on the state topic, in the
//! partition of its records.

mod batch;
mod dead_letter;
mod handover;
mod keys;
mod newcomers;
mod output;
mod partitions;

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::Utc;

use super::kafka::Assignment;
use super::stage::{Plan, Stage};
use super::{Phase, Shared};
use crate::telemetry::{Entry, Loop};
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
    let topics = &shared.kafka.settings;
    let reports = topics.farm_topics.iter().map(|farms| &farms.reports);
    let plan = Plan {
        name: Loop::Forecaster,
        input_topic: &topics.input_topic,
        state_topic: &topics.state_topic,
        output_topics: [&topics.forecast_topic, &topics.dead_letter_topic]
            .into_iter()
            .chain(reports)
            .map(String::as_str)
            .collect(),
    };
    plan.keep_running(shared, |stage| {
        let session = Session {
            stage,
            dead_letters: DeadLetters::new(shared),
            keys: KeyWatch::default(),
            newcomers: Newcomers::new(shared),
            handover: Handover::new(stage),
        };
        let result = session.run();
        shared.telemetry.stop_serving();
        result
    })
}

struct Session<'a> {
    stage: &'a Stage<'a>,
    dead_letters: DeadLetters<'a>,
    keys: KeyWatch,
    newcomers: Newcomers<'a>,
    handover: Handover<'a>,
}

impl Session<'_> {
    fn run(mut self) -> Result<()> {
        let (shared, mut owned) = (self.stage.shared, None);
        while !shared.stop.is_requested() {
            shared.telemetry.status.turn(Loop::Forecaster);
            let gathered = Batch::gather(
                &self.stage.clients.input,
                owned.as_ref().map(|(_, partitions)| partitions),
                shared,
            )?;
            match (gathered, &mut owned) {
                (Gathered::Rebalanced(assignment), owned) => {
                    shared.telemetry.stop_serving();
                    *owned = None;
                    *owned = assignment.map(|assignment| self.take_over(assignment)).transpose()?;
                }
                (Gathered::Batch(batch), Some((assignment, partitions))) => {
                    self.serve(batch, assignment, partitions)?
                }
                (Gathered::Batch(_), None) => anyhow::bail!("records came without an assignment"),
                (Gathered::Nothing, _) => shared.ownership.advance(self.stage.clients.input.positions()),
            }
        }
        Ok(())
    }

    fn take_over(&mut self, assignment: Assignment) -> Result<(Assignment, Partitions)> {
        let (shared, started, _phase) = (self.stage.shared, Instant::now(), Phase::begin("restore"));
        let (committed, saved) = self.stage.restore(&assignment)?;
        let partitions = Partitions::restored(saved, shared)?;
        let turbines: HashSet<TurbineId> = partitions.turbines().cloned().collect();
        shared.engine.library.keep_only(&turbines);
        self.newcomers.load_models(&turbines)?;

        let position = |partition: &i32| (*partition, committed.get(partition).copied().unwrap_or(0));
        shared.ownership.assign(assignment.partitions.iter().map(position).collect(), turbines);
        for (turbine, state) in partitions.states() {
            let entry = Entry::new(shared.engine.forecast_again(turbine, state)?, state.recent(), Utc::now());
            shared.telemetry.board.post([(turbine.clone(), entry)]);
        }
        self.handover.note_assignment();
        shared.refit_bell.ring();
        shared.telemetry.metrics.partitions.set(assignment.partitions.len() as i64);
        shared.telemetry.metrics.restore_seconds.observe(started.elapsed().as_secs_f64());
        shared.telemetry.status.set_serving(true);
        tracing::info!(
            "forecasting partitions {:?}, with the state of {} turbines",
            assignment.partitions,
            partitions.len()
        );
        Ok((assignment, partitions))
    }

    /// After an error `owned` is ahead of Kafka, so the session must end.
    fn serve(&mut self, mut batch: Batch, assignment: &Assignment, owned: &mut Partitions) -> Result<()> {
        let (shared, sender) = (self.stage.shared, &self.stage.clients.sender);
        let left_behind = self.handover.follow(&mut batch, owned)?;
        if batch.inputs.is_empty() {
            // All of it waits for another process.
            shared.stop.comes_within(Duration::from_millis(100));
            return Ok(());
        }
        if !left_behind.is_empty() {
            self.newcomers.adopt(left_behind.iter().map(|(_, turbine)| turbine))?;
        }
        self.newcomers.welcome(&batch, owned)?;

        let (next_offsets, mut output, _phase) =
            (batch.next_offsets(), Output::new(shared, sender), Phase::begin("batch"));
        self.stage.commit(assignment, &next_offsets, || {
            left_behind
                .iter()
                .try_for_each(|(partition, turbine)| output.save_state(*partition, turbine, None))?;
            output.write(&batch, owned, &self.dead_letters)
        })?;

        shared.ownership.advance(next_offsets);
        shared.telemetry.metrics.batch_seconds.observe(batch.started.elapsed().as_secs_f64());
        output.count(&batch);
        self.keys.check(&batch, owned, shared);
        Ok(())
    }
}
