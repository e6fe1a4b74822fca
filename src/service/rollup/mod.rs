//! The roll-up: one energy message per farm and step, exactly once.
//!
//! A farm's reports all go to one partition, whichever processes forecast its turbines. Reports that
//! wait for their step are not saved: the committed offset stays at the oldest of them, and those that
//! are read again after their step was published change nothing.

mod barrier;
mod farm;
mod owned;

use std::time::Duration;

use anyhow::Result;
use chrono::Utc;

use super::kafka::{self, Onlooker, Outgoing, Polled};
use super::stage::{Plan, Stage};
use super::{Phase, Shared};
use crate::config::FarmTopics;
use crate::telemetry::{Loop, Throttle};
use barrier::Barrier;
use owned::Owned;

const MESSAGES_PER_TURN: usize = 200;
const IDLE_WAIT: Duration = Duration::from_millis(100);
const WAIT_AT_BARRIER: Duration = Duration::from_millis(25);

pub(super) fn run(shared: &Shared) -> Result<()> {
    let Some(topics) = &shared.kafka.settings.farm_topics else {
        while !shared.stop.comes_within(Duration::from_hours(1)) {}
        return Ok(());
    };
    let plan = Plan {
        name: Loop::RollUp,
        input_topic: &topics.reports,
        state_topic: &topics.state,
        output_topics: vec![&shared.kafka.settings.energy_topic],
    };
    plan.keep_running(shared, |stage| {
        let forecasters = Onlooker::new(&shared.kafka, Loop::Forecaster.name())?;
        let barrier = Barrier::new(stage, &forecasters, &topics.reports);
        let result =
            Session { stage, topics, barrier, owned: None, without_output: Throttle::default() }.run();
        shared.telemetry.farms.clear();
        kafka::close_in_background(forecasters);
        result
    })
}

struct Session<'a> {
    stage: &'a Stage<'a>,
    topics: &'a FarmTopics,
    barrier: Barrier<'a>,
    owned: Option<Owned<'a>>,
    without_output: Throttle,
}

impl Session<'_> {
    fn run(mut self) -> Result<()> {
        let mut wait = IDLE_WAIT;
        while self.stage.keep_going().is_ok() {
            self.read(wait)?;
            wait = self.publish()?;
        }
        Ok(())
    }

    fn read(&mut self, mut wait: Duration) -> Result<()> {
        let (stage, shared) = (self.stage, self.stage.shared);
        for _ in 0..MESSAGES_PER_TURN {
            match (stage.clients.input.poll(std::mem::take(&mut wait))?, &mut self.owned) {
                (Polled::Message(message), Some(owned)) => owned.receive(&message, Utc::now())?,
                (Polled::Message(_), None) => anyhow::bail!("reports came without an assignment"),
                (Polled::Nothing, _) => break,
                (Polled::Rebalanced(assignment), owned) => {
                    let _phase = Phase::begin("farm takeover");
                    shared.telemetry.farms.clear();
                    self.barrier.reset();
                    *owned = None;
                    if let Some(assignment) = assignment {
                        let (committed, saved) = stage.restore(&assignment)?;
                        *owned = Some(Owned::restored(stage, self.topics, assignment, committed, saved)?);
                    }
                }
            }
        }
        Ok(())
    }

    /// Publishes the steps that are due, and tells how long there will be nothing more to do.
    fn publish(&mut self) -> Result<Duration> {
        let (stage, shared) = (self.stage, self.stage.shared);
        let Some(owned) = &mut self.owned else { return Ok(IDLE_WAIT) };
        let is_at_barrier = self.barrier.advance(owned.wants_barrier(Utc::now(), self.barrier.passed()));
        let round = owned.take_due(Utc::now(), self.barrier.passed())?;
        if let Some((farm, unlogged)) =
            round.without_output.as_ref().and_then(|farm| Some((farm, self.without_output.admit()?)))
        {
            tracing::warn!(
                unlogged,
                "farm {farm} gets no energy forecast: its turbines have no power curve, and have given no power"
            );
        }
        if let Some(next_offsets) = owned.offsets_to_commit(&round) {
            let (_phase, sender) = (Phase::begin("roll-up"), &stage.clients.sender);
            stage.commit(&owned.assignment, &next_offsets, || {
                for (farm, message) in &round.messages {
                    sender.send(Outgoing::keyed(
                        &shared.kafka.settings.energy_topic,
                        farm.as_str(),
                        message,
                    ))?;
                }
                round.states.iter().try_for_each(|(farm, state)| {
                    let keyed = Outgoing::keyed(&self.topics.state, farm.as_str(), state);
                    sender.send(Outgoing { partition: Some(FarmTopics::partition_of(farm)), ..keyed })
                })
            })?;
        }
        shared.telemetry.metrics.energy_messages.inc_by(round.messages.len() as u64);
        shared.telemetry.metrics.waiting_reports.set(owned.waiting_reports() as i64);
        let wait = match (round.messages.is_empty(), is_at_barrier) {
            (false, _) => Duration::ZERO,
            (true, true) => WAIT_AT_BARRIER,
            (true, false) => IDLE_WAIT,
        };
        round
            .news
            .into_iter()
            .for_each(|(farm, latest, scores)| shared.telemetry.farms.post(farm, latest, &scores));
        Ok(wait)
    }
}
