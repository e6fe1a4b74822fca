//! librdkafka's callbacks. They only take notes, which the loops read between polls.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{DeliveryResult, Message};
use rdkafka::producer::ProducerContext;

use super::Assignment;
use crate::telemetry::Throttle;

/// What all clients of one process have to say about the cluster.
#[derive(Default)]
pub(super) struct Complaints {
    /// The latest reason for a failed connection.
    pub latest: Mutex<Option<String>>,
    pub throttle: Throttle,
    pub offset_resets: AtomicU64,
}

pub(crate) struct Context {
    complaints: Arc<Complaints>,
    /// The latest rebalance that the loop has not seen: an assignment, or `None` for a revocation.
    pub(super) rebalance: Mutex<Option<Option<Assignment>>>,
    /// The first message that could not be delivered.
    pub(super) undelivered: Mutex<Option<String>>,
}

impl Context {
    pub(super) fn new(complaints: Arc<Complaints>) -> Self {
        Self { complaints, rebalance: Mutex::default(), undelivered: Mutex::default() }
    }
}

impl ClientContext for Context {
    /// An offset reset shows only here. All else that matters also arrives as an error, and the log
    /// repeats it for each client and attempt.
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        if facility == "OFFSET" && matches!(level, RDKafkaLogLevel::Warning) {
            self.complaints.offset_resets.fetch_add(1, Ordering::Relaxed);
            tracing::error!(
                "records left Kafka before they were read; reading goes on from the oldest that is kept: {message}"
            );
        } else {
            tracing::debug!(target: "librdkafka", "{facility} {message}");
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!(target: "librdkafka", "{error}: {reason}");
        let says_little = [RDKafkaErrorCode::AllBrokersDown, RDKafkaErrorCode::PartitionEOF];
        if !error.rdkafka_error_code().is_some_and(|code| says_little.contains(&code)) {
            *self.complaints.latest.lock() = Some(reason.to_owned());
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
            self.undelivered
                .lock()
                .get_or_insert_with(|| format!("cannot write to {}: {error}", message.topic()));
        }
    }
}
