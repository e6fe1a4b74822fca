//! A site's topics, as its producer and its readers see them. They are deleted with it.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rdkafka::admin::{AdminClient, AdminOptions};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use super::fleet::bytes_of;
use super::site::Site;
use crate::config::KafkaSettings;
use crate::service::kafka::{Kafka, Outgoing, Sender};
use crate::wind::Record;

pub(super) const TIMEOUT: Duration = Duration::from_secs(60);

pub(super) struct Cluster<'a> {
    pub names: &'a KafkaSettings,
    sender: Sender,
}

/// Sees how far a consumer group has come in the input.
pub(super) struct Progress(BaseConsumer, TopicPartitionList);

/// A `read_committed` reader of the forecasts.
pub(super) struct Reader(BaseConsumer);

impl<'a> Cluster<'a> {
    pub(super) fn new(site: &'a Site) -> Result<Self> {
        let kafka = Kafka::new(site.settings.kafka.clone())?;
        while !kafka.topics_are_ready().map_err(|problems| anyhow!("{problems}"))? {
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(Self { names: &site.settings.kafka, sender: Sender::plain(&kafka)? })
    }

    pub(super) fn client(&self, properties: &[(&str, &str)]) -> ClientConfig {
        let common = [("bootstrap.servers", self.names.brokers.as_str()), ("socket.nagle.disable", "true")];
        common.iter().chain(properties).map(|(name, value)| (name.to_string(), value.to_string())).collect()
    }

    pub(super) fn produce(&self, records: impl IntoIterator<Item = Record>) -> Result<()> {
        for record in records {
            let value = bytes_of(&record);
            self.sender.send(Outgoing::keyed(&self.names.input_topic, record.turbine.as_str(), &value))?;
        }
        self.sender.flush()
    }

    /// In one transaction, so that a backlog appears in an instant.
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

    pub(super) fn progress(&self, role: &str) -> Result<Progress> {
        let group = format!("{}.{role}", self.names.group_id);
        let consumer =
            self.client(&[("group.id", &group), ("isolation.level", "read_uncommitted")]).create()?;
        Ok(Progress(consumer, self.partitions(&self.names.input_topic, Offset::Invalid)?))
    }

    pub(super) fn reader(&self) -> Result<Reader> {
        let properties =
            [("group.id", "reader"), ("enable.auto.commit", "false"), ("fetch.queue.backoff.ms", "1")];
        let consumer: BaseConsumer = self.client(&properties).create()?;
        consumer.assign(&self.partitions(&self.names.forecast_topic, Offset::Beginning)?)?;
        Ok(Reader(consumer))
    }

    pub(super) fn partitions(&self, topic: &str, offset: Offset) -> Result<TopicPartitionList> {
        let mut list = TopicPartitionList::new();
        (0..self.names.partitions)
            .try_for_each(|partition| list.add_partition_offset(topic, partition, offset))?;
        Ok(list)
    }

    fn delete_topics(&self) -> Result<()> {
        let admin: AdminClient<DefaultClientContext> = self.client(&[]).create()?;
        let metadata = admin.inner().fetch_metadata(None, TIMEOUT)?;
        let all = metadata.topics().iter().map(|topic| topic.name());
        let ours = Vec::from_iter(all.filter(|name| name.starts_with(&self.names.group_id)));
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        Ok(runtime.block_on(admin.delete_topics(&ours, &AdminOptions::new())).map(drop)?)
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        self.delete_topics().unwrap_or_else(|error| tracing::warn!("cannot delete topics: {error:#}"));
    }
}

impl Progress {
    /// How many records are committed.
    pub(super) fn records(&self) -> Result<usize> {
        let committed = self.0.committed_offsets(self.1.clone(), TIMEOUT)?;
        Ok(committed.elements().iter().filter_map(|it| usize::try_from(it.offset().to_raw()?).ok()).sum())
    }
}

impl Reader {
    pub(super) fn read(&self, count: usize) -> Result<()> {
        (0..count)
            .try_for_each(|_| Ok(self.0.poll(TIMEOUT).context("a forecast does not come")?.map(drop)?))
    }
}
