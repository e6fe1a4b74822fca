//! The limit that Kafka sets: a transactional loop that answers each record with a recorded forecast.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{Message, Offset};

use super::cluster::{Cluster, TIMEOUT};

/// Commits `total` records in transactions of up to `batch`, and tells how long that took once it was set up.
pub(super) fn run(cluster: &Cluster, forecasts: &[Vec<u8>], total: usize, batch: usize) -> Result<Duration> {
    let (names, group) = (cluster.names, format!("{}.bare-{batch}", cluster.names.group_id));
    let consumer: BaseConsumer = cluster
        .client(&[("group.id", &group), ("enable.auto.commit", "false"), ("fetch.queue.backoff.ms", "10")])
        .create()?;
    consumer.assign(&cluster.partitions(&names.input_topic, Offset::Beginning)?)?;
    let producer: BaseProducer = cluster
        .client(&[
            ("transactional.id", &group),
            ("compression.type", "lz4"),
            ("linger.ms", "20"),
            ("batch.size", "900000"),
            ("retry.backoff.ms", "10"),
            ("partitioner", "murmur2_random"),
        ])
        .create()?;
    producer.init_transactions(TIMEOUT)?;
    let (generation, mut forecasts) =
        (consumer.group_metadata().context("no group")?, forecasts.iter().cycle());
    let started = Instant::now();
    for done in (0..total).step_by(batch) {
        producer.begin_transaction()?;
        for forecast in forecasts.by_ref().take(batch.min(total - done)) {
            let record = consumer.poll(TIMEOUT).context("a record does not come")??;
            let answer = BaseRecord::to(&names.forecast_topic).key(record.key().unwrap_or_default());
            producer.send(answer.payload(forecast)).map_err(|(error, _)| error)?;
        }
        producer.send_offsets_to_transaction(&consumer.position()?, &generation, TIMEOUT)?;
        // The flush that a commit does by itself sleeps for 100 ms at a time.
        while producer.flush(Duration::ZERO).is_err() {
            let waiting = producer.in_flight_count();
            producer.poll(Duration::ZERO);
            if producer.in_flight_count() == waiting {
                std::thread::sleep(Duration::from_micros(250));
            }
        }
        producer.commit_transaction(TIMEOUT)?;
    }
    Ok(started.elapsed())
}
