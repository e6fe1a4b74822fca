//! Reads one topic as a member of a consumer group.

use std::cell::Cell;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, anyhow, bail};
use rdkafka::consumer::{CommitMode, Consumer as _};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Offset, TopicPartitionList};

use super::blocking::{KeepGoing, REQUEST_TIMEOUT};
use super::clients::{Consumer, Kafka};
use super::context::Assignment;
use super::offsets::{Checkpoints, Offsets, checkpoint_list, checkpoints_in, offsets_in, partition_list};
use super::properties::ClientKind;
use crate::service::fatal::Fatal;
use crate::telemetry::Throttle;

/// This is longer than any transaction should stay open.
const SETTLING_PATIENCE: Duration = Duration::from_secs(90);

pub(in crate::service) enum Polled<T> {
    Message(T),
    Nothing,
    /// What was read is void, unless a transaction has its offsets. It will be read again, here or elsewhere.
    Rebalanced(Option<Assignment>),
}

/// An error of a poll that waiting will not mend.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {topic} in the group {group}: {reason}")]
pub(super) struct PollError {
    topic: String,
    group: String,
    reason: String,
    pub code: Option<Code>,
}

pub(in crate::service) struct GroupConsumer {
    consumer: Consumer,
    topic: String,
    group: String,
    session_timeout: Duration,
    has_assignment: Cell<bool>,
    /// When it subscribed, or last gained or lost its assignment.
    changed_at: Cell<Instant>,
    is_paused: Cell<bool>,
    error_log: Throttle,
}

impl GroupConsumer {
    pub(in crate::service) fn join(kafka: &Kafka, role: &str, topic: &str) -> Result<Self> {
        let consumer = kafka.consumer(ClientKind::Consumer { role })?;
        consumer.subscribe(&[topic])?;
        Ok(Self {
            consumer,
            topic: topic.to_owned(),
            group: kafka.settings.group(role),
            session_timeout: kafka.session_timeout(),
            has_assignment: Cell::new(false),
            changed_at: Cell::new(Instant::now()),
            is_paused: Cell::new(false),
            error_log: Throttle::default(),
        })
    }

    pub(in crate::service) fn group(&self) -> &str {
        &self.group
    }

    /// An assignment may be of no partitions at all, when there are more processes than partitions.
    pub(in crate::service) fn has_assignment(&self) -> bool {
        self.has_assignment.get()
    }

    /// Returns how long it has had, or has lacked, its assignment.
    pub(in crate::service) fn unchanged_for(&self) -> Duration {
        self.changed_at.get().elapsed()
    }

    pub(in crate::service) fn poll(&self, wait: Duration) -> Result<Polled<BorrowedMessage<'_>>> {
        match self.consumer.poll(wait) {
            Some(Ok(message)) => return Ok(Polled::Message(message)),
            Some(Err(error)) => self.handle(&error)?,
            None => {}
        }
        // A poll ends early to serve a rebalance, so no message of the new assignment comes before this.
        let Some(assignment) = self.consumer.context().rebalance.lock().take() else {
            return Ok(Polled::Nothing);
        };
        self.has_assignment.set(assignment.is_some());
        self.changed_at.set(Instant::now());
        if assignment.is_some() {
            // librdkafka remembers a pause for a partition that comes back, however much later.
            self.consumer.resume(&self.consumer.assignment()?)?;
            self.is_paused.set(false);
        }
        Ok(Polled::Rebalanced(assignment))
    }

    /// Returns the committed offsets of `partitions`. Under `read_committed` the broker withholds them
    /// while a transaction has offsets that are neither committed nor aborted.
    pub(in crate::service) fn wait_for_settled_offsets(
        &self,
        partitions: &[i32],
        keep_going: KeepGoing,
    ) -> Result<Checkpoints> {
        if partitions.is_empty() {
            return Ok(Checkpoints::new());
        }
        let asked = partition_list(&self.topic, partitions.iter().copied(), Offset::Invalid)?;
        let started = Instant::now();
        loop {
            keep_going()?;
            match self.committed(asked.clone()) {
                Ok(committed) => return Ok(committed),
                Err(error) if started.elapsed() > SETTLING_PATIENCE => {
                    bail!("cannot get the committed offsets, perhaps for a hanging transaction: {error}")
                }
                Err(_) => std::thread::sleep(Duration::from_millis(50)),
            }
        }
    }

    /// Reads each of these partitions again from its offset.
    pub(in crate::service) fn rewind(&self, offsets: &Offsets) -> Result<()> {
        for (partition, offset) in offsets {
            self.consumer.seek(&self.topic, *partition, Offset::Offset(*offset), REQUEST_TIMEOUT)?;
        }
        Ok(())
    }

    /// Returns where reading goes on. Unlike "the last record plus one", this is past transaction markers.
    pub(in crate::service) fn positions(&self) -> Offsets {
        self.consumer.position().map(|positions| offsets_in(&positions)).unwrap_or_default()
    }

    pub(in crate::service) fn commit(&self, checkpoints: &Checkpoints) -> Result<()> {
        self.consumer.commit(&self.list_of(checkpoints)?, CommitMode::Sync).context("cannot commit offsets")
    }

    /// A paused consumer gets no messages, but must keep polling to stay in its group.
    pub(in crate::service) fn set_paused(&self, paused: bool) -> Result<()> {
        if self.is_paused.replace(paused) == paused {
            return Ok(());
        }
        let partitions = self.consumer.assignment()?;
        Ok(if paused { self.consumer.pause(&partitions) } else { self.consumer.resume(&partitions) }?)
    }

    pub(super) fn list_of(&self, checkpoints: &Checkpoints) -> Result<TopicPartitionList> {
        checkpoint_list(&self.topic, checkpoints)
    }

    fn committed(&self, asked: TopicPartitionList) -> KafkaResult<Checkpoints> {
        let committed = self.consumer.committed_offsets(asked, REQUEST_TIMEOUT)?;
        for element in committed.elements() {
            element.error()?;
        }
        Ok(checkpoints_in(&committed))
    }

    /// Tells whether another consumer has joined the group with this one's `group.instance.id`.
    fn is_fenced_by_namesake(&self) -> bool {
        matches!(self.consumer.client().fatal_error(), Some((Code::FencedInstanceId, _)))
    }

    /// librdkafka tries again after every error by itself, so this only decides who should hear of it.
    fn handle(&self, error: &KafkaError) -> Result<()> {
        let code = error.rdkafka_error_code();
        let reason = self.consumer.context().latest_error.lock().take().unwrap_or_else(|| error.to_string());
        let described = PollError { topic: self.topic.clone(), group: self.group.clone(), reason, code };
        match code {
            // Joining again would only fence the other process in turn.
            _ if self.is_fenced_by_namesake() => Err(anyhow!(Fatal(format!(
                "kafka.client.group.instance.id: another process has joined the group {} with the same id; \
                 give each process an id of its own",
                self.group
            )))),
            _ if matches!(error, KafkaError::MessageConsumptionFatal(_)) => Err(described.into()),
            Some(Code::InvalidSessionTimeout) => Err(anyhow!(Fatal(format!(
                "kafka.client.session.timeout.ms: {} is outside the range from the broker's \
                 group.min.session.timeout.ms to its group.max.session.timeout.ms ({})",
                self.session_timeout.as_millis(),
                described.reason
            )))),
            Some(
                Code::GroupAuthorizationFailed
                | Code::TopicAuthorizationFailed
                | Code::UnknownTopicOrPartition,
            ) => Err(described.into()),
            // The reporter tells of a broker that cannot be reached, once for all clients.
            Some(Code::BrokerTransportFailure | Code::AllBrokersDown | Code::Resolve) => Ok(()),
            _ => {
                if let Some(unlogged) = self.error_log.admit() {
                    tracing::warn!(unlogged, "{described}");
                }
                Ok(())
            }
        }
    }
}
