//! Writes messages, in transactions or not.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail, ensure};
use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::message::OwnedHeaders;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::scanner::KeepGoing;
use super::{Context, Kafka, Member, PRODUCER_RULES, PRODUCER_TUNING};

/// A killed process's open transaction holds up every `read_committed` reader for this long.
const TRANSACTION_TUNING: [(&str, &str); 2] =
    [("transaction.timeout.ms", "10000"), ("retry.backoff.ms", "10")];
/// How long a broker may take over a write or a step of a transaction.
const PATIENCE: Duration = Duration::from_secs(15);
/// Above any topic's limit, so that the broker decides what is too large.
const MAX_MESSAGE: [(&str, &str); 1] = [("message.max.bytes", "67108864")];

#[derive(Default)]
pub(crate) struct Outgoing<'a> {
    pub topic: &'a str,
    /// Left out, it follows from the key, as with Java's clients.
    pub partition: Option<i32>,
    pub key: Option<&'a [u8]>,
    pub value: Option<&'a [u8]>,
    pub headers: Option<OwnedHeaders>,
}

impl<'a> Outgoing<'a> {
    pub(crate) fn keyed(topic: &'a str, key: &'a str, value: &'a [u8]) -> Self {
        Self { topic, key: Some(key.as_bytes()), value: Some(value), ..Self::default() }
    }
}

/// A transaction that was not seen to commit.
pub(in crate::service) struct Failed {
    pub error: anyhow::Error,
    /// Whether it surely began and surely did not commit.
    pub was_aborted: bool,
}

pub(crate) struct Sender(Arc<BaseProducer<Context>>);

impl Sender {
    pub(crate) fn plain(kafka: &Kafka) -> Result<Self> {
        Ok(Self(Arc::new(kafka.client(&PRODUCER_TUNING, &PRODUCER_RULES)?)))
    }

    /// Fences any earlier sender of the same `name`, and aborts its open transaction.
    pub(in crate::service) fn transactional(kafka: &Kafka, name: &str) -> Result<Self> {
        if is_sabotaged() {
            return Self::plain(kafka);
        }
        let id = format!("{}.{name}", kafka.settings.group_id);
        // A topic's limit applies to whole batches, and librdkafka does not split one that is refused.
        let batch_size = (kafka.dead_letter_limit() * 6 / 7).min(900_000).to_string();
        let tuning =
            [&PRODUCER_TUNING[..], &TRANSACTION_TUNING, &MAX_MESSAGE, &[("batch.size", &batch_size)]]
                .concat();
        let producer: BaseProducer<Context> =
            kafka.client(&tuning, &[&PRODUCER_RULES[..], &[("transactional.id", &id)]].concat())?;
        let sender = Self(Arc::new(producer));
        sender
            .call(|producer| producer.init_transactions(PATIENCE))
            .and_then(|answer| Ok(answer?))
            .context("cannot start transactions")?;
        Ok(sender)
    }

    /// Queues `message`, and waits if the queue is full.
    pub(crate) fn send(&self, message: Outgoing) -> Result<()> {
        let Outgoing { topic, partition, key, value, headers } = message;
        let mut record = BaseRecord {
            topic,
            partition,
            key,
            payload: value,
            headers,
            timestamp: None,
            delivery_opaque: (),
        };
        let mut full_since = None;
        loop {
            match self.0.send(record) {
                Ok(()) => return Ok(()),
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), returned)) => {
                    record = returned
                }
                Err((error, _)) => {
                    bail!(self.first_failure().unwrap_or_else(|| format!("cannot write to {topic}: {error}")))
                }
            }
            ensure!(
                full_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE,
                "Kafka takes no messages"
            );
            self.0.poll(Duration::from_millis(5));
        }
    }

    /// Returns once the broker has every queued message.
    pub(crate) fn flush(&self) -> Result<()> {
        let (mut waiting, mut last_progress) = (self.0.in_flight_count(), Instant::now());
        // The library's own flush sleeps for 100 ms at a time. With no timeout it only ends the linger.
        while self.0.flush(Duration::ZERO).is_err() {
            self.0.poll(Duration::ZERO);
            if std::mem::replace(&mut waiting, self.0.in_flight_count()) == waiting {
                ensure!(last_progress.elapsed() < PATIENCE, "Kafka does not acknowledge {waiting} messages");
                std::thread::sleep(Duration::from_micros(250));
            } else {
                last_progress = Instant::now();
            }
        }
        self.first_failure().map_or(Ok(()), |failure| bail!(failure))
    }

    /// All that `write` sends and the input's offsets become visible together, or not at all.
    ///
    /// The broker refuses the offsets if `generation` is no longer the group's. After an error the
    /// sender must be dropped: its successor aborts what is open.
    pub(in crate::service) fn transact(
        &self,
        input: &Member,
        next_offsets: &BTreeMap<i32, i64>,
        generation: &Arc<ConsumerGroupMetadata>,
        keep_asking: KeepGoing,
        write: impl FnOnce() -> Result<()>,
    ) -> Result<(), Failed> {
        let failed = |was_aborted| move |error| Failed { error, was_aborted };
        if is_sabotaged() {
            return write()
                .and_then(|()| self.flush())
                .and_then(|()| input.commit(next_offsets))
                .map_err(failed(false));
        }
        // The offsets go first. Once the broker has taken them, the transaction before is complete.
        self.begin(input, next_offsets, generation).map_err(failed(false))?;
        write().and_then(|()| self.flush()).map_err(failed(true))?;
        loop {
            match self.call(|producer| producer.commit_transaction(PATIENCE)).map_err(failed(false))? {
                // Only the broker knows whether it got the commit, so ask until it answers.
                Err(KafkaError::Transaction(error)) if error.is_retriable() => {
                    keep_asking().map_err(failed(false))?
                }
                answer => return answer.context("cannot commit a transaction").map_err(failed(true)),
            }
        }
    }

    /// Writes an abort marker to the group's offsets and to every one of `partitions`.
    ///
    /// A broker that aborts a transaction while it is itself starting up can skip the markers. Readers
    /// then wait for good, or worse, this producer's next commit takes the aborted messages with it.
    pub(in crate::service) fn abort_again<'a>(
        &self,
        input: &Member,
        generation: &Arc<ConsumerGroupMetadata>,
        partitions: impl IntoIterator<Item = (&'a str, i32)>,
    ) -> Result<()> {
        self.begin(input, &[(0, 0)].into(), generation)?;
        for (topic, partition) in partitions {
            self.send(Outgoing {
                topic,
                partition: Some(partition),
                key: Some(b"aborted"),
                ..Outgoing::default()
            })?;
        }
        self.flush()?;
        self.call(|producer| producer.abort_transaction(PATIENCE))?.context("cannot abort a transaction")
    }

    fn begin(
        &self,
        input: &Member,
        offsets: &BTreeMap<i32, i64>,
        generation: &Arc<ConsumerGroupMetadata>,
    ) -> Result<()> {
        self.0.begin_transaction().context("cannot begin a transaction")?;
        let (offsets, generation) = (input.offsets(offsets)?, Arc::clone(generation));
        self.call(move |producer| producer.send_offsets_to_transaction(&offsets, &generation, PATIENCE))?
            .context("cannot add offsets to a transaction")
    }

    /// Makes a blocking call on another thread, and gives it up if it outlasts its own timeout.
    /// librdkafka can wait for good on a coordinator that has left the cluster.
    fn call(
        &self,
        call: impl FnOnce(&BaseProducer<Context>) -> KafkaResult<()> + Send + 'static,
    ) -> Result<KafkaResult<()>> {
        let (producer, (answer, answered)) = (Arc::clone(&self.0), mpsc::channel());
        std::thread::Builder::new()
            .name("transaction".into())
            .spawn(move || answer.send(call(&producer)).ok())?;
        answered
            .recv_timeout(PATIENCE + Duration::from_secs(2))
            .ok()
            .context("the Kafka client hangs in a transaction")
    }

    fn first_failure(&self) -> Option<String> {
        self.0.context().undelivered.lock().take()
    }
}

/// Turns transactions off, so that the fault tests can show that they notice. A release build cannot.
fn is_sabotaged() -> bool {
    cfg!(debug_assertions) && std::env::var_os("WINDSPELL_TEST_WITHOUT_TRANSACTIONS").is_some()
}
