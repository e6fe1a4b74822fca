//! Writes messages, in transactions or not.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::message::OwnedHeaders;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _, ProducerContext, PurgeConfig};

use super::blocking::{KeepGoing, call_within};
use super::clients::Kafka;
use super::context::{Assignment, Context};
use super::group::GroupConsumer;
use super::offsets::{Checkpoint, Checkpoints};
use super::properties::{ClientKind, TRANSACTION_LINGER_MS};
use crate::service::fatal::Fatal;

/// A broker may take this long over one step of a transaction.
const STEP_PATIENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(crate) struct Outgoing<'a> {
    pub topic: &'a str,
    /// If it is left out, it follows from the key, as with Java's clients.
    pub partition: Option<i32>,
    pub key: Option<&'a [u8]>,
    pub value: Option<&'a [u8]>,
    pub headers: Option<OwnedHeaders>,
}

impl<'a> Outgoing<'a> {
    pub(crate) fn keyed(topic: &'a str, key: &'a str, value: &'a [u8]) -> Self {
        Self { topic, key: Some(key.as_bytes()), value: Some(value), ..Self::default() }
    }

    /// Makes a message that only joins a partition to a transaction, which must then be aborted.
    pub(super) fn placeholder(topic: &'a str, partition: i32) -> Self {
        Self { topic, partition: Some(partition), key: Some(b"aborted"), ..Self::default() }
    }
}

/// A transaction that was not seen to commit.
pub(in crate::service) struct Failed {
    pub error: anyhow::Error,
    /// Whether it surely began and surely did not commit.
    pub was_aborted: bool,
}

impl Failed {
    fn aborted(error: anyhow::Error) -> Self {
        Self { error, was_aborted: true }
    }

    fn in_doubt(error: anyhow::Error) -> Self {
        Self { error, was_aborted: false }
    }
}

pub(crate) struct Producer {
    client: Arc<BaseProducer<Context>>,
    /// A broker that enforces a quota can stay silent for most of a transaction's timeout.
    write_patience: Duration,
    is_transactional: bool,
}

impl Producer {
    pub(crate) fn plain(kafka: &Kafka) -> Result<Self> {
        Self::of_kind(kafka, ClientKind::Producer)
    }

    /// Fences any earlier producer of the same `name`, and aborts its open transaction.
    pub(in crate::service) fn transactional(kafka: &Kafka, name: &str, batch_bytes: u64) -> Result<Self> {
        if is_sabotaged() {
            return Self::plain(kafka);
        }
        let id = kafka.settings.group(name);
        let producer = Self::of_kind(kafka, ClientKind::Transactional { id: &id, batch_bytes })?;
        producer.init_transactions(kafka, &id)?;
        Ok(producer)
    }

    pub(super) fn of_kind(kafka: &Kafka, kind: ClientKind) -> Result<Self> {
        let write_patience = STEP_PATIENCE.max(kafka.transaction_timeout() + Duration::from_secs(5));
        let is_transactional = matches!(kind, ClientKind::Transactional { .. });
        Ok(Self { client: Arc::new(kafka.producer(kind)?), write_patience, is_transactional })
    }

    /// Lets an idle producer renew its token.
    pub(in crate::service) fn serve_events(&self) {
        self.client.poll(Duration::ZERO);
    }

    pub(super) fn client(&self) -> &BaseProducer<Context> {
        &self.client
    }

    pub(super) fn init_transactions(&self, kafka: &Kafka, id: &str) -> Result<()> {
        let Err(error) = self.call(|client| client.init_transactions(STEP_PATIENCE))? else { return Ok(()) };
        let KafkaError::Transaction(cause) = &error else {
            bail!("cannot start transactions as {id}: {error}")
        };
        Err(match cause.code() {
            Code::InvalidTransactionTimeout => anyhow!(Fatal(format!(
                "kafka.client.transaction.timeout.ms: {} is above the broker's transaction.max.timeout.ms",
                kafka.transaction_timeout().as_millis()
            ))),
            Code::OperationTimedOut | Code::CoordinatorNotAvailable => anyhow!(
                "cannot start transactions: {cause}; a cluster that has fewer brokers than its \
                 transaction.state.log.replication.factor has no coordinator for them"
            ),
            _ => anyhow!("cannot start transactions as {id}: {cause}"),
        })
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
            match self.client.send(record) {
                Ok(()) => return Ok(()),
                Err((KafkaError::MessageProduction(Code::QueueFull), returned)) => record = returned,
                Err((error, _)) => {
                    // An earlier message that failed is the cause, and this error only its effect.
                    self.check_deliveries()?;
                    bail!("cannot write to {topic}: {error}");
                }
            }
            let waited = full_since.get_or_insert_with(Instant::now).elapsed();
            ensure!(waited < self.write_patience, "Kafka takes no messages");
            self.client.poll(Duration::from_millis(5));
        }
    }

    /// Returns once the broker has every queued message.
    pub(crate) fn flush(&self) -> Result<()> {
        flush(&self.client, self.write_patience, self.is_transactional)?;
        self.check_deliveries()
    }

    /// Makes all that `write` sends and the input's offsets visible together, or not at all. If `write`
    /// gets further in the input than `checkpoints`, it returns how far.
    ///
    /// The broker refuses the offsets if the assignment's generation is no longer the group's. After an
    /// error the producer must be dropped, and its successor aborts what is open.
    pub(in crate::service) fn transact(
        &self,
        input: &GroupConsumer,
        assignment: &Assignment,
        checkpoints: &Checkpoints,
        keep_asking: KeepGoing,
        write: impl FnOnce() -> Result<Option<Checkpoints>>,
    ) -> Result<(), Failed> {
        let write_all = || write().and_then(|further| self.flush().map(|()| further));
        if is_sabotaged() {
            let commit = |further: Option<_>| input.commit(further.as_ref().unwrap_or(checkpoints));
            return write_all().and_then(commit).map_err(Failed::in_doubt);
        }
        // The offsets go first. Once the broker has taken them, the transaction before is complete.
        self.begin(input, assignment, checkpoints).map_err(Failed::in_doubt)?;
        if let Some(further) = write_all().map_err(Failed::aborted)? {
            self.send_offsets(input, assignment, &further).map_err(Failed::aborted)?;
        }
        loop {
            match self.call(|client| client.commit_transaction(STEP_PATIENCE)).map_err(Failed::in_doubt)? {
                // Only the broker knows whether it got the commit, so ask until it answers.
                Err(KafkaError::Transaction(error)) if error.is_retriable() => {
                    keep_asking().map_err(Failed::in_doubt)?;
                }
                answer => return answer.context("cannot commit a transaction").map_err(Failed::aborted),
            }
        }
    }

    /// Writes an abort marker to the group's offsets and to every one of `partitions`.
    ///
    /// A broker that aborts a transaction while it is itself starting up can skip the markers. Readers
    /// then wait for good, or worse, this producer's next commit takes the aborted messages with it.
    pub(in crate::service) fn abort_again<'a>(
        &self,
        input: &GroupConsumer,
        assignment: &Assignment,
        partitions: impl IntoIterator<Item = (&'a str, i32)>,
    ) -> Result<()> {
        self.begin(input, assignment, &[(0, Checkpoint::at(0))].into())?;
        for (topic, partition) in partitions {
            self.send(Outgoing::placeholder(topic, partition))?;
        }
        self.flush()?;
        self.abort()
    }

    /// Aborts the open transaction, and drops the messages that it has queued.
    pub(super) fn abort_unsent(&self) -> Result<()> {
        // An abort waits until the reports of dropped messages are polled, and does not poll them itself.
        self.client.purge(PurgeConfig::default().queue());
        self.flush().ok();
        self.abort()
    }

    fn abort(&self) -> Result<()> {
        self.call(|client| client.abort_transaction(STEP_PATIENCE))?.context("cannot abort a transaction")
    }

    fn begin(&self, input: &GroupConsumer, assignment: &Assignment, checkpoints: &Checkpoints) -> Result<()> {
        self.client.begin_transaction().context("cannot begin a transaction")?;
        self.send_offsets(input, assignment, checkpoints)
    }

    /// Of two offsets of one partition in a transaction, the later counts.
    fn send_offsets(
        &self,
        input: &GroupConsumer,
        assignment: &Assignment,
        checkpoints: &Checkpoints,
    ) -> Result<()> {
        let offsets = input.list_of(checkpoints)?;
        let generation = Arc::clone(&assignment.generation);
        self.call(move |client| client.send_offsets_to_transaction(&offsets, &generation, STEP_PATIENCE))?
            .context("cannot add offsets to a transaction")
    }

    /// The outer error means that the call outlasted its own timeout.
    fn call(
        &self,
        call: impl FnOnce(&BaseProducer<Context>) -> KafkaResult<()> + Send + 'static,
    ) -> Result<KafkaResult<()>> {
        let client = Arc::clone(&self.client);
        call_within(STEP_PATIENCE + Duration::from_secs(2), move || call(&client))
    }

    fn check_deliveries(&self) -> Result<()> {
        match self.client.context().undelivered.lock().take() {
            Some(failure) => bail!(failure),
            None => Ok(()),
        }
    }
}

/// Returns once every queued message is delivered or has failed. It gives up if none does for as long as its
/// `patience`. The library's own flush would sleep for 100 ms at a time.
///
/// An urgent flush spends some processor time on ending the linger, which is long in a transaction.
pub(crate) fn flush<C: ProducerContext>(
    client: &BaseProducer<C>,
    patience: Duration,
    is_urgent: bool,
) -> Result<()> {
    let mut waiting = client.in_flight_count();
    let mut last_progress = Instant::now();
    while client.flush(Duration::ZERO).is_err() {
        client.poll(Duration::ZERO);
        let before = std::mem::replace(&mut waiting, client.in_flight_count());
        if waiting == before {
            let waited = last_progress.elapsed();
            ensure!(waited < patience, "Kafka does not acknowledge {waiting} messages");
            if is_urgent && waited < Duration::from_millis(TRANSACTION_LINGER_MS) {
                end_linger(client);
            }
            std::thread::sleep(Duration::from_micros(500));
        } else {
            last_progress = Instant::now();
        }
    }
    Ok(())
}

/// librdkafka ends the linger only if its thread wakes up during a flush. One without a timeout is too short for
/// that, so it is repeated for as long as waking up takes.
fn end_linger<C: ProducerContext>(client: &BaseProducer<C>) {
    const WAKING_UP: Duration = Duration::from_micros(80);
    let started = Instant::now();
    while client.flush(Duration::ZERO).is_err() && started.elapsed() < WAKING_UP {}
}

/// Turns transactions off, so that the fault tests can show that they notice. A release build cannot.
fn is_sabotaged() -> bool {
    cfg!(debug_assertions) && std::env::var_os("WINDSPELL_TEST_WITHOUT_TRANSACTIONS").is_some()
}
