//! Tries a transaction, and the rights to write to each topic in it.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rdkafka::producer::Producer as _;

use crate::service::kafka::clients::Kafka;
use crate::service::kafka::producer::{Outgoing, Producer};
use crate::service::kafka::properties::ClientKind;

const PATIENCE: Duration = Duration::from_secs(15);

/// Adds a partition of each of `topics` to a transaction, and aborts it before any message is sent.
///
/// The broker checks the Write right when a partition is added. librdkafka adds one only for a message
/// that it has queued, and tells the outcome only in its log.
pub(super) fn write_as(kafka: &Kafka, role: &str, topics: &[&String]) -> Result<()> {
    // The id has the form of the service's own, so that the same rights apply to it.
    let id = kafka.settings.group(&format!("{role}.{}", uuid::Uuid::new_v4().simple()));
    let producer = Producer::of_kind(kafka, ClientKind::TransactionProbe { id: &id })?;
    *producer.client().context().transaction_log.lock() = Some(Vec::new());
    producer.init_transactions(kafka, &id)?;

    let mut refusals = Vec::new();
    // One refused partition fails the whole transaction, so each topic has its own.
    for topic in topics {
        producer.client().begin_transaction().context("cannot begin a transaction")?;
        producer.send(Outgoing::placeholder(topic, 0))?;
        refusals.extend(wait_until_added(&producer, topic).err().map(|refusal| refusal.to_string()));
        producer.abort_unsent()?;
    }
    ensure!(refusals.is_empty(), refusals.join("\nerror: "));
    Ok(())
}

fn wait_until_added(producer: &Producer, topic: &str) -> Result<()> {
    let client = producer.client();
    let added = format!("{topic} [0] registered with transaction");
    let refused = format!("Failed to add partition \"{topic}\" [0] to transaction: ");
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        client.poll(Duration::from_millis(10));
        for line in client.context().transaction_log.lock().iter().flatten() {
            if line.ends_with(&format!(" {added}")) {
                return Ok(());
            }
            if let Some((_, reason)) = line.split_once(&refused) {
                bail!("cannot write to {topic}: {reason}; this user needs the Write right on it");
            }
        }
    }
    bail!("cannot write to {topic}: the broker does not add it to a transaction")
}
