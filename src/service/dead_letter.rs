//! Makes the dead letter of a rejected record or weather run. It keeps the message's bytes, and its headers
//! say why it was rejected and where it came from.

use rdkafka::Message;
use rdkafka::message::{Header, OwnedHeaders, OwnedMessage};

use super::kafka::{Outgoing, readable_headers};
use crate::telemetry::Throttle;
use crate::wind::Rejection;

/// This is room for our own headers and for Kafka's framing.
const OVERHEAD_BYTES: usize = 4096;
/// Kafka frames a header with the lengths of its name and its value.
const HEADER_FRAME_BYTES: usize = 8;
/// A reason can quote the record, and must still fit the overhead.
const MAX_DETAIL_BYTES: usize = 2048;

pub(super) struct DeadLetters<'a> {
    topic: &'a str,
    /// The log calls a message this.
    noun: &'static str,
    max_bytes: usize,
    log: Throttle,
}

impl<'a> DeadLetters<'a> {
    /// `message_limit` is the size of the largest message that can be written to `topic`.
    pub(super) fn new(topic: &'a str, message_limit: usize) -> Self {
        let max_bytes = message_limit.saturating_sub(OVERHEAD_BYTES);
        Self { topic, noun: "record", max_bytes, log: Throttle::default() }
    }

    pub(super) fn of_runs(topic: &'a str, message_limit: usize) -> Self {
        Self { noun: "weather run", ..Self::new(topic, message_limit) }
    }

    pub(super) fn letter(&self, original: &'a OwnedMessage, why: &Rejection) -> Outgoing<'a> {
        let partition = original.partition();
        let offset = original.offset();
        if let Some(unlogged) = self.log.admit() {
            tracing::warn!(partition, offset, unlogged, "a {} goes to {}: {why}", self.noun, self.topic);
        }

        let own = readable_headers(original);
        let size = length(original.key()) + length(original.payload());
        let header_bytes =
            |header: &Header<&[u8]>| header.key.len() + length(header.value) + HEADER_FRAME_BYTES;
        // A letter that the topic refuses would stop the partition for good. The record is still at its source.
        let fits = size + own.headers.iter().map(header_bytes).sum::<usize>() <= self.max_bytes;

        let mut detail = why.to_string();
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        let added = [
            ("reason", Some(why.code().to_owned())),
            ("detail", Some(detail)),
            ("source_topic", Some(original.topic().to_owned())),
            ("source_partition", Some(partition.to_string())),
            ("source_offset", Some(offset.to_string())),
            ("omitted_bytes", (!fits).then(|| size.to_string())),
            ("omitted_headers", (own.omitted > 0).then(|| own.omitted.to_string())),
        ];

        let mut headers = OwnedHeaders::new();
        for header in own.headers {
            // A reject that was sent again still has the headers of its first time.
            if fits && added.iter().all(|(key, _)| *key != header.key) {
                headers = headers.insert(header);
            }
        }
        for (key, value) in added.iter().filter(|(_, value)| value.is_some()) {
            headers = headers.insert(Header { key, value: value.as_ref() });
        }
        Outgoing {
            topic: self.topic,
            partition: None,
            key: original.key().filter(|_| fits),
            value: original.payload().filter(|_| fits),
            headers: Some(headers),
        }
    }
}

fn length(bytes: Option<&[u8]>) -> usize {
    bytes.map_or(0, <[u8]>::len)
}
