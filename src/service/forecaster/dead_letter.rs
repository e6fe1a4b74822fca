//! A rejected record keeps its bytes. Headers say why it was rejected, and where it came from.

use rdkafka::Message;
use rdkafka::message::{Header, Headers, OwnedHeaders, OwnedMessage};

use crate::service::Shared;
use crate::service::kafka::Outgoing;
use crate::telemetry::Throttle;
use crate::wind::Rejection;

/// For our headers and Kafka's framing.
const OVERHEAD_BYTES: usize = 4096;

pub(super) struct DeadLetters<'a> {
    topic: &'a str,
    max_bytes: usize,
    log: Throttle,
}

impl<'a> DeadLetters<'a> {
    pub(super) fn new(shared: &'a Shared) -> Self {
        let max_bytes = shared.kafka.dead_letter_limit().saturating_sub(OVERHEAD_BYTES);
        Self { topic: &shared.kafka.settings.dead_letter_topic, max_bytes, log: Throttle::default() }
    }

    pub(super) fn letter(&self, original: &'a OwnedMessage, why: &Rejection) -> Outgoing<'a> {
        let (partition, offset) = (original.partition(), original.offset());
        if let Some(unlogged) = self.log.admit() {
            tracing::warn!(partition, offset, unlogged, "a record goes to {}: {why}", self.topic);
        }
        let own_headers = || {
            original
                .headers()
                .into_iter()
                .flat_map(|headers| (0..headers.count()).filter_map(|n| headers.try_get(n)))
        };
        let length = |bytes: Option<&[u8]>| bytes.map_or(0, <[u8]>::len);
        let size = length(original.key()) + length(original.payload());
        // A letter that the topic refuses would stop the partition for good. The record is still at its source.
        let fits = size
            + own_headers().map(|header| header.key.len() + length(header.value) + 8).sum::<usize>()
            <= self.max_bytes;

        let added = [
            ("reason", Some(why.code().to_owned())),
            ("detail", Some(why.to_string())),
            ("source_topic", Some(original.topic().to_owned())),
            ("source_partition", Some(partition.to_string())),
            ("source_offset", Some(offset.to_string())),
            ("omitted_bytes", (!fits).then(|| size.to_string())),
        ];
        // A reject that was sent again still has the headers of its first time.
        let is_kept = |header: &Header<&[u8]>| fits && added.iter().all(|(key, _)| *key != header.key);
        let mut headers = own_headers().filter(is_kept).fold(OwnedHeaders::new(), OwnedHeaders::insert);
        for (key, value) in added.iter().filter(|(_, value)| value.is_some()) {
            headers = headers.insert(Header { key, value: value.as_ref() });
        }
        let (key, value) = if fits { (original.key(), original.payload()) } else { (None, None) };
        Outgoing { topic: self.topic, partition: None, key, value, headers: Some(headers) }
    }
}
