//! Keeps a loop that reads from Kafka running, and reports on its health.
//!
//! There is one way to recover from any fault: drop the session with its clients and all that it holds
//! in memory, and start another from what Kafka has committed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::shutdown::Shutdown;
use crate::service::fatal::Fatal;
use crate::service::kafka::{GroupConsumer, Kafka, Topics, refuse_if_broker_objects};
use crate::telemetry::{Health, Loop, Throttle};

const PAUSE_BETWEEN_SESSIONS: Duration = Duration::from_secs(1);
const PAUSE_FOR_TOPICS: Duration = Duration::from_millis(500);
/// An ordinary rebalance is over by then, even one that waits out a killed process.
const USUAL_JOIN: Duration = Duration::from_secs(15);
/// A session that has held its assignment for this long has got past whatever stopped the last one.
const SETTLED_AFTER: Duration = Duration::from_secs(5);

pub(in crate::service) struct Supervisor {
    pub of: Loop,
    pub kafka: Arc<Kafka>,
    pub topics: Arc<Topics>,
    pub shutdown: Shutdown,
    pub health: Arc<Health>,
    pub failure_log: Throttle,
}

impl Supervisor {
    /// Runs one `session` after another until the service stops, each once the topics are ready.
    pub(in crate::service) fn keep_running(&self, mut session: impl FnMut() -> Result<()>) -> Result<()> {
        while !self.shutdown.is_requested() {
            match self.wait_for_topics().and_then(|()| session()) {
                Err(error) if error.is::<Fatal>() => return Err(error),
                Err(error) if !self.shutdown.is_requested() => {
                    self.note_failure(&format!("starts again: {error:#}"))?
                }
                _ => {}
            }
            self.shutdown.comes_within(PAUSE_BETWEEN_SESSIONS);
        }
        Ok(())
    }

    /// Begins a turn of the loop that reads `input`, and tells whether the loop should go on.
    pub(in crate::service) fn next_turn(&self, input: &GroupConsumer) -> Result<bool> {
        self.health.note_turn(self.of, Instant::now());
        let unchanged_for = input.unchanged_for();
        if input.has_assignment() && unchanged_for > SETTLED_AFTER {
            self.note_success();
        } else if !input.has_assignment() && unchanged_for > USUAL_JOIN {
            // librdkafka retries a coordinator that is not available for ever, and without a word.
            let seconds = unchanged_for.as_secs();
            self.note_failure(&format!("has waited {seconds} s to join the group {}", input.group()))?;
        }
        Ok(!self.shutdown.is_requested())
    }

    /// Shows that the loop lives during a long wait, and fails when the service is stopping.
    pub(in crate::service) fn keep_going(&self) -> Result<()> {
        self.health.note_turn(self.of, Instant::now());
        ensure!(!self.shutdown.is_requested(), "the service is stopping");
        Ok(())
    }

    pub(in crate::service) fn wait_for_topics(&self) -> Result<()> {
        loop {
            self.keep_going()?;
            if self.topics.get_ready()? {
                return Ok(());
            }
            self.health.note_failure(self.of, "waits for its topics", Instant::now());
            self.shutdown.comes_within(PAUSE_FOR_TOPICS);
        }
    }

    pub(in crate::service) fn note_success(&self) {
        self.health.note_success(self.of);
    }

    /// `what` follows the loop's name in a sentence. It fails if the cause is in the broker's settings.
    fn note_failure(&self, what: &str) -> Result<()> {
        self.health.note_failure(self.of, what, Instant::now());
        if self.failure_log.admit().is_some() {
            tracing::warn!("the {} {what}", self.of.name());
            if self.health.does_kafka_answer() {
                refuse_if_broker_objects(&self.kafka)?;
            }
        }
        Ok(())
    }
}
