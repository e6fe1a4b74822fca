//! Works out the librdkafka properties of each kind of client.
//!
//! Our defaults come first, the user's `[kafka.client]` overrides them, and the rules that the delivery
//! guarantee rests on come last. One section serves every client, so a value that suits one kind is
//! fitted to the others where that keeps its meaning.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::config::KafkaSettings;

/// A killed process holds up its partitions for this long.
const SESSION_TIMEOUT_MS: u64 = 10_000;
/// A killed process's open transaction holds up every `read_committed` reader for this long.
const TRANSACTION_TIMEOUT_MS: u64 = 10_000;
pub(crate) const TRANSACTION_LINGER_MS: u64 = 100;
const HEARTBEAT_MS: u64 = 1000;
const FETCH_BYTES: u64 = 8 << 20;
/// A batch of this size fits a topic's default limit.
pub(super) const BATCH_BYTES: u64 = 900_000;
/// This is above any topic's limit, so that the broker decides what is too large.
const MESSAGE_BYTES: u64 = 64 << 20;

#[derive(Debug, Clone, Copy)]
pub(crate) enum ClientKind<'a> {
    /// Asks about topics and changes them. Its watermarks stop at the first open transaction.
    Inspector,
    /// Asks for watermarks that do not stop at an open transaction.
    UncommittedInspector,
    /// Reads as a member of the group of this role.
    Consumer {
        role: &'a str,
    },
    /// Reads chosen partitions to their end, and joins no group.
    Scanner,
    /// Keeps up with a whole topic, and joins no group.
    Follower,
    /// Looks at the offsets of this role's group from outside.
    OffsetReader {
        role: &'a str,
    },
    Producer,
    Transactional {
        id: &'a str,
        batch_bytes: u64,
    },
    /// Keeps its messages back for most of a transaction, and logs what the broker says of them.
    TransactionProbe {
        id: &'a str,
    },
}

/// Holds properties by their canonical names, so that no alias can compete with another.
#[derive(Debug, Default)]
pub(super) struct Properties(BTreeMap<String, String>);

impl Properties {
    pub(super) fn of(kind: ClientKind, settings: &KafkaSettings) -> Self {
        let mut properties = Self::of_user(settings);
        properties.default_to("client.id", "windspell");
        properties.default_to("reconnect.backoff.max.ms", 2000);
        properties.default_to("socket.nagle.disable", true);
        if settings.msk_iam_region.is_some() {
            properties.default_to("security.protocol", "SASL_SSL");
            properties.default_to("sasl.mechanism", "OAUTHBEARER");
        }
        match kind {
            ClientKind::Inspector => {}
            ClientKind::UncommittedInspector => properties.set("isolation.level", "read_uncommitted"),
            ClientKind::Consumer { role } => properties.make_consumer(&settings.group(role)),
            ClientKind::Scanner => {
                properties.make_consumer(&settings.group("scanner"));
                properties.set("enable.partition.eof", true);
                // The last fetch of each partition finds nothing, and should not wait for more.
                properties.set("fetch.wait.max.ms", 10);
            }
            ClientKind::Follower => {
                properties.make_consumer(&settings.group("scanner"));
                properties.set("enable.partition.eof", true);
                // A reset would be counted as lost records. Its owner starts afresh instead.
                properties.set("auto.offset.reset", "error");
            }
            ClientKind::OffsetReader { role } => {
                properties.make_consumer(&settings.group(role));
                // Otherwise the broker would hold its answer back during each of the group's transactions.
                properties.set("isolation.level", "read_uncommitted");
            }
            ClientKind::Producer => properties.make_producer(BATCH_BYTES),
            ClientKind::Transactional { id, batch_bytes } => properties.make_transactional(id, batch_bytes),
            ClientKind::TransactionProbe { id } => {
                properties.make_transactional(id, BATCH_BYTES);
                let timeout = properties.transaction_timeout().as_millis();
                properties.set("message.timeout.ms", timeout);
                properties.set("linger.ms", (timeout * 9 / 10).min(60_000));
                properties.set("batch.num.messages", 10);
                properties.set("debug", "eos");
            }
        }
        properties
    }

    pub(super) fn of_user(settings: &KafkaSettings) -> Self {
        Self(settings.client.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Returns `None` for a value that is no number, which librdkafka then refuses by name.
    pub(super) fn number(&self, name: &str) -> Option<u64> {
        self.0.get(name)?.trim().parse().ok()
    }

    pub(super) fn session_timeout(&self) -> Duration {
        Duration::from_millis(self.number("session.timeout.ms").unwrap_or(SESSION_TIMEOUT_MS))
    }

    pub(super) fn transaction_timeout(&self) -> Duration {
        Duration::from_millis(self.number("transaction.timeout.ms").unwrap_or(TRANSACTION_TIMEOUT_MS))
    }

    /// Returns each property that limits the size of one message, with that limit in bytes.
    pub(super) fn message_limits(&self) -> impl Iterator<Item = (&'static str, u64)> {
        let units = [("message.max.bytes", 1), ("queue.buffering.max.kbytes", 1024)];
        units.into_iter().filter_map(|(name, unit)| Some((name, self.number(name)?.saturating_mul(unit))))
    }

    fn make_consumer(&mut self, group: &str) {
        let session_ms = self.session_timeout().as_millis() as u64;
        self.default_to("session.timeout.ms", session_ms);
        self.default_to("heartbeat.interval.ms", HEARTBEAT_MS.min(session_ms / 3).max(1));
        self.default_to("fetch.wait.max.ms", 100);
        // The usual second would leave the consumer idle while it has a backlog.
        self.default_to("fetch.queue.backoff.ms", 10);
        self.default_to("queued.max.messages.kbytes", 16384);
        // librdkafka wants a fetch to have room for the largest message.
        self.default_to("fetch.max.bytes", FETCH_BYTES.max(self.number("message.max.bytes").unwrap_or(0)));
        self.default_to("topic.metadata.refresh.interval.ms", 10_000);

        // A waiting fetch holds up every other request to its broker, and the first fetch of a new partition.
        self.cap("fetch.wait.max.ms", session_ms / 2);

        self.set("group.id", group);
        self.set("auto.offset.reset", "earliest");
        self.set("enable.auto.commit", false);
        self.set("enable.auto.offset.store", false);
        self.set("isolation.level", "read_committed");
        // With an eager assignor, the generation holds from one assignment to the next revocation.
        self.set("partition.assignment.strategy", "range");
    }

    fn make_producer(&mut self, batch_bytes: u64) {
        self.default_to("compression.type", "lz4");
        self.default_to("linger.ms", 20);
        self.default_to("queue.buffering.max.kbytes", 65536);
        self.default_to("batch.size", batch_bytes);

        self.set("enable.idempotence", true);
        self.set("partitioner", "murmur2_random");
    }

    fn make_transactional(&mut self, id: &str, batch_bytes: u64) {
        // Every commit ends the linger. librdkafka spins while a batch that has lingered waits for the one before.
        let message_ms = self.number("message.timeout.ms").filter(|ms| *ms > 0).unwrap_or(u64::MAX);
        self.default_to("linger.ms", TRANSACTION_LINGER_MS.min(message_ms / 2));
        self.make_producer(batch_bytes);
        let timeout_ms = self.transaction_timeout().as_millis() as u64;
        self.default_to("transaction.timeout.ms", timeout_ms);
        self.default_to("retry.backoff.ms", 10);
        self.default_to("message.max.bytes", MESSAGE_BYTES);

        // Nothing in a transaction can outlast it, and librdkafka refuses a timeout that tries to.
        self.cap("socket.timeout.ms", timeout_ms);
        self.cap("message.timeout.ms", timeout_ms);
        // A topic's limit applies to whole batches, and librdkafka does not split one that is refused.
        self.cap("batch.size", batch_bytes);
        self.set("transactional.id", id);
    }

    fn set(&mut self, name: &str, value: impl ToString) {
        self.0.insert(name.to_owned(), value.to_string());
    }

    fn default_to(&mut self, name: &str, value: impl ToString) {
        self.0.entry(name.to_owned()).or_insert_with(|| value.to_string());
    }

    fn cap(&mut self, name: &str, most: u64) {
        if self.number(name).is_some_and(|given| given > most) {
            self.set(name, most);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Settings;

    const TRANSACTIONAL: ClientKind = ClientKind::Transactional { id: "a", batch_bytes: 500 };

    fn properties(kind: ClientKind, client: &str) -> Properties {
        Properties::of(kind, &Settings::of(&format!("[kafka.client]\n{client}")).kafka)
    }

    #[test]
    fn a_users_alias_replaces_our_default() {
        let producer = properties(ClientKind::Producer, "'compression.codec' = 'zstd'");
        let compression: Vec<_> = producer.iter().filter(|(name, _)| name.contains("compression")).collect();
        assert_eq!(compression, [("compression.type", "zstd")]);
    }

    #[test]
    fn timeouts_are_cut_to_the_transactions_only_for_its_producer() {
        let client = "'socket.timeout.ms' = 60000\n'delivery.timeout.ms' = 300000";
        for name in ["socket.timeout.ms", "message.timeout.ms"] {
            assert_eq!(properties(TRANSACTIONAL, client).number(name), Some(10_000));
        }
        assert_eq!(properties(ClientKind::Producer, client).number("socket.timeout.ms"), Some(60_000));
    }

    #[test]
    fn the_linger_is_below_a_short_message_timeout_as_librdkafka_demands() {
        let linger = |timeout| {
            properties(TRANSACTIONAL, &format!("'message.timeout.ms' = {timeout}")).number("linger.ms")
        };
        assert_eq!([60, 0, 5000].map(linger), [Some(30), Some(100), Some(100)]);
    }

    #[test]
    fn a_consumers_defaults_follow_the_users_values() {
        let client =
            "'message.max.bytes' = 10485760\n'session.timeout.ms' = 1500\n'fetch.wait.max.ms' = 70000";
        let consumer = properties(ClientKind::Consumer { role: "a" }, client);
        assert_eq!(consumer.number("fetch.max.bytes"), Some(10_485_760));
        assert_eq!(consumer.number("heartbeat.interval.ms"), Some(500));
        assert_eq!(consumer.number("fetch.wait.max.ms"), Some(750));
    }
}
