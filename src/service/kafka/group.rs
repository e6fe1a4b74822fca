//! Membership of a consumer group.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail};
use rdkafka::consumer::{CommitMode, Consumer as _, ConsumerGroupMetadata};
use rdkafka::error::KafkaError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Offset, TopicPartitionList};

use super::scanner::KeepGoing;
use super::{Consumer, Kafka, REQUEST_TIMEOUT};

pub(in crate::service) struct Assignment {
    pub partitions: Vec<i32>,
    /// Taken at the assignment. Taken later it could be that of a member who has since been thrown
    /// out and has reset it, which the broker does not fence.
    pub generation: Arc<ConsumerGroupMetadata>,
}

pub(in crate::service) enum Polled<'a> {
    Message(BorrowedMessage<'a>),
    Nothing,
    /// Everything that was read and not committed is void: it will be read again, here or elsewhere.
    Rebalanced(Option<Assignment>),
}

/// A consumer that shares one topic with the other members of its group.
pub(in crate::service) struct Member {
    consumer: Consumer,
    topic: String,
}

impl Member {
    pub(in crate::service) fn join(kafka: &Kafka, role: &str, topic: &str) -> Result<Self> {
        let consumer = kafka.consumer(role, &[])?;
        consumer.subscribe(&[topic])?;
        Ok(Self { consumer, topic: topic.to_owned() })
    }

    pub(in crate::service) fn poll(&self, wait: Duration) -> Result<Polled<'_>> {
        match self.consumer.poll(wait) {
            Some(Ok(message)) => Ok(Polled::Message(message)),
            Some(Err(error)) if is_lasting(&error) => bail!("cannot read {}: {error}", self.topic),
            // librdkafka reconnects by itself. A poll also ends early to serve a rebalance.
            Some(Err(_)) | None => Ok(self
                .consumer
                .context()
                .rebalance
                .lock()
                .take()
                .map_or(Polled::Nothing, Polled::Rebalanced)),
        }
    }

    /// The committed offsets of `partitions`. Under `read_committed` the broker withholds them while a
    /// transaction has offsets that are neither committed nor aborted.
    pub(in crate::service) fn wait_for_settled_offsets(
        &self,
        partitions: &[i32],
        keep_going: KeepGoing,
    ) -> Result<BTreeMap<i32, i64>> {
        const PATIENCE: Duration = Duration::from_secs(90);
        let (asked, started) = (
            offset_list(&self.topic, partitions.iter().map(|partition| (*partition, Offset::Invalid)))?,
            Instant::now(),
        );
        while asked.count() > 0 {
            keep_going()?;
            let answer = self.consumer.committed_offsets(asked.clone(), REQUEST_TIMEOUT);
            match answer.and_then(|committed| {
                committed
                    .elements()
                    .iter()
                    .try_for_each(|element| element.error())
                    .map(|()| known_offsets(&committed))
            }) {
                Ok(committed) => return Ok(committed),
                Err(error) if started.elapsed() > PATIENCE => {
                    bail!("cannot get the committed offsets, perhaps for a hanging transaction: {error}")
                }
                Err(_) => std::thread::sleep(Duration::from_millis(50)),
            }
        }
        Ok(BTreeMap::new())
    }

    /// Reads each of these partitions again from its offset.
    pub(in crate::service) fn rewind(&self, offsets: &BTreeMap<i32, i64>) -> Result<()> {
        let seek = |(partition, offset): (&i32, &i64)| {
            self.consumer.seek(&self.topic, *partition, Offset::Offset(*offset), REQUEST_TIMEOUT)
        };
        Ok(offsets.iter().try_for_each(seek)?)
    }

    /// Where reading goes on. Unlike "the last record plus one", this is past transaction markers.
    pub(in crate::service) fn positions(&self) -> BTreeMap<i32, i64> {
        self.consumer.position().map(|positions| known_offsets(&positions)).unwrap_or_default()
    }

    pub(super) fn offsets(&self, next: &BTreeMap<i32, i64>) -> Result<TopicPartitionList> {
        offset_list(&self.topic, next.iter().map(|(partition, next)| (*partition, Offset::Offset(*next))))
    }

    pub(in crate::service) fn commit(&self, next: &BTreeMap<i32, i64>) -> Result<()> {
        self.consumer.commit(&self.offsets(next)?, CommitMode::Sync).context("cannot commit offsets")
    }

    /// A paused member gets no messages, but must keep polling to stay in its group.
    pub(in crate::service) fn set_paused(&self, paused: bool) -> Result<()> {
        let partitions = self.consumer.assignment()?;
        Ok(if paused { self.consumer.pause(&partitions) } else { self.consumer.resume(&partitions) }?)
    }
}

/// Looks at a group's offsets from outside.
pub(in crate::service) struct Onlooker(Consumer);

impl Onlooker {
    pub(in crate::service) fn new(kafka: &Kafka, role: &str) -> Result<Self> {
        // Otherwise the broker would hold its answer back during each of the group's transactions.
        Ok(Self(kafka.consumer(role, &[("isolation.level", "read_uncommitted")])?))
    }

    pub(in crate::service) fn committed(
        &self,
        topic: &str,
        partitions: impl IntoIterator<Item = i32>,
    ) -> Result<BTreeMap<i32, i64>> {
        let asked = offset_list(topic, partitions.into_iter().map(|partition| (partition, Offset::Invalid)))?;
        // Its complaints would otherwise pile up.
        while self.0.poll(Duration::ZERO).is_some() {}
        Ok(known_offsets(&self.0.committed_offsets(asked, REQUEST_TIMEOUT)?))
    }
}

fn is_lasting(error: &KafkaError) -> bool {
    use rdkafka::error::RDKafkaErrorCode::{
        GroupAuthorizationFailed, TopicAuthorizationFailed, UnknownTopicOrPartition,
    };
    matches!(error, KafkaError::MessageConsumptionFatal(_))
        || matches!(
            error.rdkafka_error_code(),
            Some(GroupAuthorizationFailed | TopicAuthorizationFailed | UnknownTopicOrPartition)
        )
}

pub(super) fn offset_list(
    topic: &str,
    offsets: impl IntoIterator<Item = (i32, Offset)>,
) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    offsets
        .into_iter()
        .try_for_each(|(partition, offset)| list.add_partition_offset(topic, partition, offset))?;
    Ok(list)
}

pub(super) fn known_offsets(list: &TopicPartitionList) -> BTreeMap<i32, i64> {
    let known = |element: &rdkafka::topic_partition_list::TopicPartitionListElem| match element.offset() {
        Offset::Offset(offset) => Some((element.partition(), offset)),
        _ => None,
    };
    list.elements().iter().filter_map(known).collect()
}

/// The first offsets of `partitions` for `Offset::Beginning`, and those past the last for `Offset::End`.
pub(in crate::service) fn watermarks(
    client: &Consumer,
    topic: &str,
    partitions: impl IntoIterator<Item = i32>,
    which: Offset,
) -> Result<BTreeMap<i32, i64>> {
    let asked = offset_list(topic, partitions.into_iter().map(|partition| (partition, which)))?;
    let count = asked.count();
    if count == 0 {
        return Ok(BTreeMap::new());
    }
    // Kafka's ListOffsets takes these two logical offsets in the place of a time.
    let found = client.offsets_for_times(asked, REQUEST_TIMEOUT).map(|found| known_offsets(&found));
    found
        .ok()
        .filter(|found| found.len() == count)
        .with_context(|| format!("cannot get the offsets of {topic}"))
}
