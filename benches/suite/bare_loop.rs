//! The limit that Kafka sets: a transactional loop that answers each record with a recorded forecast.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{Message, Offset};

use super::cluster::{Cluster, TIMEOUT};
use crate::service::kafka::{TRANSACTION_LINGER_MS, flush};

/// Commits `total` records in transactions of up to `batch`, and returns how long that took after the set-up.
pub(super) fn run(cluster: &Cluster, forecasts: &[Vec<u8>], total: usize, batch: usize) -> Result<Duration> {
    let group = format!("{}.bare-{batch}", cluster.names.group_id);
    let consumer = consumer_of_input(cluster, &group)?;
    let producer = transactional_producer(cluster, &group)?;
    let group_metadata = consumer.group_metadata().context("no group")?;
    let mut forecasts = forecasts.iter().cycle();

    let started = Instant::now();
    for done in (0..total).step_by(batch) {
        producer.begin_transaction()?;
        for forecast in forecasts.by_ref().take(batch.min(total - done)) {
            let record = consumer.poll(TIMEOUT).context("a record does not come")??;
            let key = record.key().unwrap_or_default();
            let answer = BaseRecord::to(&cluster.names.forecast_topic).key(key).payload(forecast);
            producer.send(answer).map_err(|(error, _)| error)?;
        }
        producer.send_offsets_to_transaction(&consumer.position()?, &group_metadata, TIMEOUT)?;
        flush(&producer, TIMEOUT, true)?;
        producer.commit_transaction(TIMEOUT)?;
    }
    Ok(started.elapsed())
}

fn consumer_of_input(cluster: &Cluster, group: &str) -> Result<BaseConsumer> {
    let properties = [("group.id", group), ("enable.auto.commit", "false"), ("fetch.queue.backoff.ms", "10")];
    let consumer: BaseConsumer = cluster.client(&properties).create()?;
    consumer.assign(&cluster.partitions(&cluster.names.input_topic, Offset::Beginning)?)?;
    Ok(consumer)
}

fn transactional_producer(cluster: &Cluster, transactional_id: &str) -> Result<BaseProducer> {
    let linger = TRANSACTION_LINGER_MS.to_string();
    let properties = [
        ("transactional.id", transactional_id),
        ("compression.type", "lz4"),
        ("linger.ms", &linger),
        ("batch.size", "900000"),
        ("retry.backoff.ms", "10"),
        ("partitioner", "murmur2_random"),
    ];
    let producer: BaseProducer = cluster.client(&properties).create()?;
    producer.init_transactions(TIMEOUT)?;
    Ok(producer)
}
