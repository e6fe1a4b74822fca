//! The Kafka plumbing: clients, topics, groups and transactions.

mod context;
mod group;
mod scanner;
mod sender;
mod topics;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Context as _, Result, anyhow};
use parking_lot::Mutex;
use rdkafka::ClientConfig;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::BaseConsumer;
use rdkafka::error::KafkaError;

pub(crate) use context::Context;
pub(super) use group::{Assignment, Member, Onlooker, Polled, watermarks};
pub(super) use scanner::{Latest, Scanner};
pub(crate) use sender::{Outgoing, Sender};

use crate::config::KafkaSettings;
use context::Complaints;

/// For a request that a healthy broker answers at once.
pub(crate) const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) type Consumer = BaseConsumer<Context>;

/// A cluster, and the settings for reaching it.
pub(crate) struct Kafka {
    pub settings: KafkaSettings,
    /// librdkafka's embedded cluster cannot describe or create topics.
    embedded: bool,
    complaints: Arc<Complaints>,
    topics: Mutex<topics::Known>,
}

/// Defaults that `kafka.client` may override.
const TUNING: [(&str, &str); 3] =
    [("client.id", "windspell"), ("reconnect.backoff.max.ms", "2000"), ("socket.nagle.disable", "true")];
const CONSUMER_TUNING: [(&str, &str); 7] = [
    // A killed process holds up its partitions for this long.
    ("session.timeout.ms", "10000"),
    ("heartbeat.interval.ms", "1000"),
    ("fetch.wait.max.ms", "100"),
    // The default of a second would leave the consumer idle while it has a backlog.
    ("fetch.queue.backoff.ms", "10"),
    ("queued.max.messages.kbytes", "16384"),
    ("fetch.max.bytes", "8388608"),
    ("topic.metadata.refresh.interval.ms", "10000"),
];
const PRODUCER_TUNING: [(&str, &str); 4] = [
    ("compression.type", "lz4"),
    ("linger.ms", "20"),
    ("queue.buffering.max.kbytes", "65536"),
    // A batch must fit a topic's default limit.
    ("batch.size", "900000"),
];

/// What the delivery guarantee rests on.
const CONSUMER_RULES: [(&str, &str); 5] = [
    ("auto.offset.reset", "earliest"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("isolation.level", "read_committed"),
    // An eager assignor: the generation then holds from one assignment to the next revocation.
    ("partition.assignment.strategy", "range"),
];
const PRODUCER_RULES: [(&str, &str); 2] = [("enable.idempotence", "true"), ("partitioner", "murmur2_random")];

type Properties<'a> = &'a [(&'a str, &'a str)];

impl Kafka {
    pub(crate) fn new(settings: KafkaSettings) -> Result<Self> {
        let kafka = Self { settings, embedded: false, complaints: Arc::default(), topics: Mutex::default() };
        // A bad property is an error at once, rather than something to wait out.
        kafka.inspector()?;
        Ok(kafka)
    }

    pub(crate) fn embedded(settings: KafkaSettings) -> Result<Self> {
        Ok(Self { embedded: true, ..Self::new(settings)? })
    }

    /// A consumer in the group `{group_id}.{role}`.
    pub(crate) fn consumer(&self, role: &str, extra: Properties) -> Result<Consumer> {
        let group = format!("{}.{role}", self.settings.group_id);
        self.client(&CONSUMER_TUNING, &[&CONSUMER_RULES, extra, &[("group.id", &group)]].concat())
    }

    /// How often a consumer found that its offset was no longer on the broker.
    pub(super) fn offset_resets(&self) -> u64 {
        self.complaints.offset_resets.load(Ordering::Relaxed)
    }

    /// A client for questions about topics. Its watermarks stop at the first open transaction.
    pub(crate) fn inspector(&self) -> Result<Consumer> {
        self.client(&[], &[])
    }

    fn client<T: FromClientConfigAndContext<Context>>(
        &self,
        tuning: Properties,
        rules: Properties,
    ) -> Result<T> {
        let mut config = ClientConfig::new();
        let defaults = TUNING.iter().chain(tuning).copied();
        for (name, value) in defaults.chain(self.settings.client.iter()).chain(rules.iter().copied()) {
            config.set(name, value);
        }
        config.set("bootstrap.servers", &self.settings.brokers);
        let is_debugging = tracing::enabled!(target: "librdkafka", tracing::Level::DEBUG);
        config.set_log_level(if is_debugging { RDKafkaLogLevel::Debug } else { RDKafkaLogLevel::Warning });
        let created = config.create_with_context(Context::new(Arc::clone(&self.complaints)));
        created
            .map_err(|error| match error {
                // The error's own text ends with the value, which may be a secret.
                KafkaError::ClientConfig(_, problem, name, _) => anyhow!("{name}: {problem}"),
                other => other.into(),
            })
            .context("cannot set up a Kafka client from kafka.client")
    }
}

/// Closes `client` on another thread, since that hangs for as long as the broker is gone.
pub(super) fn close_in_background(client: impl Send + 'static) {
    // If no thread can be had, the closure is dropped here, and the client with it.
    std::thread::Builder::new().name("closing".into()).spawn(move || drop(client)).ok();
}
