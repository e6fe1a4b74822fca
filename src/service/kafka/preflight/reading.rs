//! Tries the consumers: joining a group, and the rights to the service's own groups and topics.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rdkafka::Offset;
use rdkafka::consumer::{CommitMode, Consumer as _};
use rdkafka::error::RDKafkaErrorCode as Code;

use crate::service::kafka::blocking::{call_within, close_in_background};
use crate::service::kafka::clients::Kafka;
use crate::service::kafka::group::{GroupConsumer, PollError};
use crate::service::kafka::offset_reader::OffsetReader;
use crate::service::kafka::offsets::partition_list;
use crate::service::kafka::properties::ClientKind;
use crate::service::kafka::scanner::Scanner;

/// A new group waits three seconds for more members by default, and a new cluster must first create its
/// topic of offsets.
const PATIENCE: Duration = Duration::from_secs(20);
/// No topic has this partition.
const NO_PARTITION: i32 = 99_999;

/// Joins a group of its own, with the settings that the service's consumers have.
pub(super) fn join_a_group(kafka: &Kafka) -> Result<()> {
    let consumer = GroupConsumer::join(kafka, "check", &kafka.settings.input_topic)?;
    let joined = wait_for_assignment(&consumer);
    let Err(error) = joined else { return Ok(()) };
    let group = consumer.group().to_owned();
    close_in_background(consumer);
    match error.downcast_ref::<PollError>().and_then(|error| error.code) {
        // The rights may name the service's groups one by one, and those are tried on their own.
        Some(Code::GroupAuthorizationFailed) => {
            tracing::warn!("joining a group was not tried, for want of the Read right on the group {group}");
            Ok(())
        }
        _ => Err(error),
    }
}

fn wait_for_assignment(consumer: &GroupConsumer) -> Result<()> {
    while !consumer.has_assignment() {
        ensure!(
            consumer.unchanged_for() < PATIENCE,
            "cannot join a group; a cluster that has fewer brokers than its offsets.topic.replication.factor \
             has no coordinator for one"
        );
        consumer.poll(Duration::from_millis(50))?;
    }
    Ok(())
}

/// Tries what the loop of `role` does with its group and with the `topics` that it reads.
pub(super) fn read_as(kafka: &Kafka, role: &str, topics: &[&String]) -> Result<()> {
    let scanner = Scanner::new(kafka)?;
    for topic in topics {
        check_read_rights(kafka, role, topic)?;
        scanner.readable_ends(topic)?;
        scanner.written_ends(topic, [0])?;
    }
    if let Some(input) = topics.first() {
        let committed = OffsetReader::new(kafka, role)?.committed(input, [0]);
        committed
            .with_context(|| format!("cannot get the offsets of the group {}", kafka.settings.group(role)))?;
    }
    Ok(())
}

/// Commits an offset for a partition that does not exist. The broker checks the Read rights on the group
/// and the topic first, and then refuses the partition before the group hears of it.
fn check_read_rights(kafka: &Kafka, role: &str, topic: &str) -> Result<()> {
    let group = kafka.settings.group(role);
    let consumer = kafka.consumer(ClientKind::Consumer { role })?;
    let nowhere = partition_list(topic, [NO_PARTITION], Offset::Offset(0))?;
    let answer = call_within(PATIENCE, move || consumer.commit(&nowhere, CommitMode::Sync))?;
    let Err(error) = answer else { return Ok(()) };
    match error.rdkafka_error_code() {
        Some(Code::UnknownTopicOrPartition) => Ok(()),
        Some(Code::GroupAuthorizationFailed) => bail!("this user lacks the Read right on the group {group}"),
        Some(Code::TopicAuthorizationFailed) => bail!("this user lacks the Read right on the topic {topic}"),
        _ => bail!("cannot commit offsets in the group {group}: {error}"),
    }
}
