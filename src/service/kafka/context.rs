//! Receives librdkafka's callbacks. They only take notes, which the loops read between polls.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::client::OAuthToken;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{DeliveryResult, Message};
use rdkafka::producer::ProducerContext;

use super::msk_iam::MskSigner;

#[derive(Clone)]
pub(in crate::service) struct Assignment {
    pub partitions: Vec<i32>,
    /// This is taken at the assignment. Taken later, it could be that of a member who has since been
    /// thrown out and has reset it, which the broker does not fence.
    pub generation: Arc<ConsumerGroupMetadata>,
}

/// The broker refused the login, or no token could be had for it.
#[derive(Debug, thiserror::Error)]
#[error("the login failed: {0}")]
pub(in crate::service) struct LoginFailed(pub String);

/// The first message that could not be delivered.
#[derive(Debug, thiserror::Error)]
#[error("cannot write to {topic}: {cause}")]
pub(super) struct Undelivered {
    topic: String,
    cause: KafkaError,
}

impl Undelivered {
    /// Once a message fails, librdkafka drops the rest of the transaction, and may report those first.
    fn follows_from_another(&self) -> bool {
        use RDKafkaErrorCode::{PurgeInflight, PurgeQueue};
        matches!(self.cause.rdkafka_error_code(), Some(PurgeQueue | PurgeInflight))
    }
}

/// What the clients of one process note together.
#[derive(Default)]
pub(super) struct ProcessNotes {
    /// The latest reason for a failed connection.
    pub connection_failure: Mutex<Option<String>>,
    /// The latest failed login. It is kept apart, since the vaguer failures that follow would hide it.
    pub login_failure: Mutex<Option<(Instant, String)>>,
    pub msk_signer: Option<MskSigner>,
    pub offset_resets: AtomicU64,
}

pub(crate) struct Context {
    process: Arc<ProcessNotes>,
    /// The latest rebalance that the loop has not seen: an assignment, or `None` for a revocation.
    pub(super) rebalance: Mutex<Option<Option<Assignment>>>,
    /// librdkafka's words for this client's latest error, which say more than its code does.
    pub(super) latest_error: Mutex<Option<String>>,
    pub(super) undelivered: Mutex<Option<Undelivered>>,
    /// If this is set, it collects librdkafka's log of the partitions that join a transaction.
    pub(super) transaction_log: Mutex<Option<Vec<String>>>,
}

impl Context {
    pub(super) fn new(process: Arc<ProcessNotes>) -> Self {
        Self {
            process,
            rebalance: Mutex::default(),
            latest_error: Mutex::default(),
            undelivered: Mutex::default(),
            transaction_log: Mutex::default(),
        }
    }
}

impl ClientContext for Context {
    const ENABLE_REFRESH_OAUTH_TOKEN: bool = true;

    /// librdkafka gets the tokens of OpenID Connect by itself, and asks here only for any others.
    fn generate_oauth_token(&self, _config: Option<&str>) -> Result<OAuthToken, Box<dyn Error>> {
        let signer = self.process.msk_signer.as_ref().ok_or("no source of tokens is set")?;
        signer.token().map_err(|error| format!("kafka.msk_iam_region: {error:#}").into())
    }

    /// An offset reset shows only here. All else that matters also arrives as an error, and the log
    /// repeats it for each client and attempt.
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        if facility == "OFFSET" && matches!(level, RDKafkaLogLevel::Warning) {
            self.process.offset_resets.fetch_add(1, Ordering::Relaxed);
            tracing::error!(
                "records left Kafka before they were read; reading goes on from the oldest that is kept: \
                 {message}"
            );
            return;
        }
        tracing::debug!(target: "librdkafka", "{facility} {message}");
        if facility == "ADDPARTS"
            && let Some(lines) = &mut *self.transaction_log.lock()
        {
            lines.push(message.to_owned());
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!(target: "librdkafka", "{error}: {reason}");
        *self.latest_error.lock() = Some(reason.to_owned());
        if error.rdkafka_error_code() == Some(RDKafkaErrorCode::Authentication) {
            *self.process.login_failure.lock() = Some((Instant::now(), reason.to_owned()));
        }
        let says_little = [RDKafkaErrorCode::AllBrokersDown, RDKafkaErrorCode::PartitionEOF];
        if !error.rdkafka_error_code().is_some_and(|code| says_little.contains(&code)) {
            *self.process.connection_failure.lock() = Some(reason.to_owned());
        }
    }
}

impl ConsumerContext for Context {
    fn pre_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        let assignment = match rebalance {
            Rebalance::Assign(partitions) => consumer.group_metadata().map(|generation| Assignment {
                partitions: partitions.elements().iter().map(|element| element.partition()).collect(),
                generation: Arc::new(generation),
            }),
            Rebalance::Revoke(_) | Rebalance::Error(_) => None,
        };
        *self.rebalance.lock() = Some(assignment);
    }
}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            let mut noted = self.undelivered.lock();
            if noted.as_ref().is_none_or(Undelivered::follows_from_another) {
                *noted = Some(Undelivered { topic: message.topic().to_owned(), cause: error.clone() });
            }
        }
    }
}
