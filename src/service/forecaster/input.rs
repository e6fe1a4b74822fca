//! One message of the input topic, from when it is read until its outcome is committed.

use rdkafka::message::OwnedMessage;

use crate::telemetry::KeyProblem;
use crate::wind::{Record, Rejection};

pub(super) struct Input {
    pub partition: i32,
    pub offset: i64,
    /// This is Kafka's timestamp, which any producer can set to anything.
    pub sent_millis: Option<i64>,
    pub content: Content,
}

pub(super) enum Content {
    Record {
        record: Record,
        key_problem: Option<KeyProblem>,
        /// The message is kept only if the record may yet be rejected as one turbine too many.
        original: Option<Box<OwnedMessage>>,
    },
    Rejected(Rejection, Box<OwnedMessage>),
    Tombstone,
    /// Its outcome was committed while an earlier message was held back, so it is only read again.
    Done,
}

impl Input {
    pub(super) fn record(&self) -> Option<&Record> {
        match &self.content {
            Content::Record { record, .. } => Some(record),
            _ => None,
        }
    }
}

/// Leaves out the inputs that are not records.
pub(super) fn records<'a>(
    inputs: impl IntoIterator<Item = &'a Input>,
) -> impl Iterator<Item = (&'a Input, &'a Record)> {
    inputs.into_iter().filter_map(|input| Some((input, input.record()?)))
}
