//! A site's topics, as its producer and its readers see them. They are deleted with it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use rdkafka::admin::{AdminClient, AdminOptions};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use super::fleet::bytes_of;
use super::site::Site;
use crate::config::KafkaSettings;
use crate::service::kafka::{Kafka, Outgoing, Producer, Topics};
use crate::wind::Record;

pub(super) const TIMEOUT: Duration = Duration::from_secs(60);

/// The topics of one site, and a producer of its records.
pub(super) struct Cluster<'a> {
    pub names: &'a KafkaSettings,
    producer: Producer,
}

/// Sees how far a consumer group has come in the input.
pub(super) struct Progress {
    consumer: BaseConsumer,
    input_partitions: TopicPartitionList,
}

/// A `read_committed` reader of the forecasts.
pub(super) struct ForecastReader(BaseConsumer);

impl<'a> Cluster<'a> {
    /// Makes the site's topics, and waits until they are ready.
    pub(super) fn new(site: &'a Site) -> Result<Self> {
        let kafka = Arc::new(Kafka::new(site.settings.kafka.clone())?);
        let topics = Topics::new(Arc::clone(&kafka));
        while !topics.get_ready()? {
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(Self { names: &site.settings.kafka, producer: Producer::plain(&kafka)? })
    }

    /// Returns the settings of a plain client that has the further `properties`.
    pub(super) fn client(&self, properties: &[(&str, &str)]) -> ClientConfig {
        let common = [("bootstrap.servers", self.names.brokers.as_str()), ("socket.nagle.disable", "true")];
        common.iter().chain(properties).map(|(name, value)| (name.to_string(), value.to_string())).collect()
    }

    pub(super) fn produce(&self, records: impl IntoIterator<Item = Record>) -> Result<()> {
        for record in records {
            let value = bytes_of(&record);
            self.producer.send(Outgoing::keyed(&self.names.input_topic, record.turbine.as_str(), &value))?;
        }
        self.producer.flush()
    }

    /// Produces `records` in one transaction, so that a backlog appears in an instant.
    pub(super) fn produce_at_once(&self, records: impl IntoIterator<Item = Record>) -> Result<()> {
        let properties = [
            ("transactional.id", self.names.group_id.as_str()),
            ("partitioner", "murmur2_random"),
            ("compression.type", "lz4"),
            ("queue.buffering.max.messages", "0"),
        ];
        let producer: BaseProducer = self.client(&properties).create()?;
        producer.init_transactions(TIMEOUT)?;
        producer.begin_transaction()?;
        for record in records {
            let value = bytes_of(&record);
            let message =
                BaseRecord::to(&self.names.input_topic).key(record.turbine.as_str()).payload(&value);
            producer.send(message).map_err(|(error, _)| error)?;
        }
        Ok(producer.commit_transaction(TIMEOUT)?)
    }

    /// Watches the consumer group of the service's loop `role`.
    pub(super) fn progress(&self, role: &str) -> Result<Progress> {
        let group = format!("{}.{role}", self.names.group_id);
        let consumer =
            self.client(&[("group.id", &group), ("isolation.level", "read_uncommitted")]).create()?;
        let input_partitions = self.partitions(&self.names.input_topic, Offset::Invalid)?;
        Ok(Progress { consumer, input_partitions })
    }

    pub(super) fn forecast_reader(&self) -> Result<ForecastReader> {
        let properties =
            [("group.id", "reader"), ("enable.auto.commit", "false"), ("fetch.queue.backoff.ms", "1")];
        let consumer: BaseConsumer = self.client(&properties).create()?;
        consumer.assign(&self.partitions(&self.names.forecast_topic, Offset::Beginning)?)?;
        Ok(ForecastReader(consumer))
    }

    /// Lists all partitions of `topic`, each at `offset`.
    pub(super) fn partitions(&self, topic: &str, offset: Offset) -> Result<TopicPartitionList> {
        let mut list = TopicPartitionList::new();
        for partition in 0..self.names.partitions {
            list.add_partition_offset(topic, partition, offset)?;
        }
        Ok(list)
    }

    fn delete_topics(&self) -> Result<()> {
        let admin: AdminClient<DefaultClientContext> = self.client(&[]).create()?;
        let metadata = admin.inner().fetch_metadata(None, TIMEOUT)?;
        let all = metadata.topics().iter().map(|topic| topic.name());
        let ours: Vec<&str> = all.filter(|name| name.starts_with(&self.names.group_id)).collect();
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        runtime.block_on(admin.delete_topics(&ours, &AdminOptions::new()))?;
        Ok(())
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.delete_topics() {
            tracing::warn!("cannot delete topics: {error:#}");
        }
    }
}

impl Progress {
    /// Returns how many records the group has committed.
    pub(super) fn records(&self) -> Result<usize> {
        let committed = self.consumer.committed_offsets(self.input_partitions.clone(), TIMEOUT)?;
        let mut records = 0;
        for partition in committed.elements() {
            if let Offset::Offset(offset) = partition.offset() {
                records += usize::try_from(offset)?;
            }
        }
        Ok(records)
    }
}

impl ForecastReader {
    /// Waits for the next `count` forecasts.
    pub(super) fn read(&self, count: usize) -> Result<()> {
        for _ in 0..count {
            self.0.poll(TIMEOUT).context("a forecast does not come")??;
        }
        Ok(())
    }
}
