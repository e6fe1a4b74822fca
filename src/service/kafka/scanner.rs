//! Reads partitions to their end, outside any group.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use hashbrown::{HashMap, HashSet};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::group::offset_list;
use super::{Consumer, Kafka, watermarks};

/// Longer than any transaction can stay open.
const PATIENCE: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(20);

/// The latest value of each partition and key.
pub(in crate::service) type Latest = HashMap<(i32, Vec<u8>), Vec<u8>>;

/// Runs on every turn of a long wait, and ends it with an error.
pub(in crate::service) type KeepGoing<'a> = &'a dyn Fn() -> Result<()>;

pub(in crate::service) struct Scanner {
    committed: Consumer,
    /// Only asked for watermarks, which for it do not stop at an open transaction.
    uncommitted: Consumer,
}

impl Scanner {
    pub(in crate::service) fn new(kafka: &Kafka) -> Result<Self> {
        Ok(Self {
            // With a short wait, since the last fetch of each partition finds nothing.
            committed: kafka
                .consumer("scanner", &[("enable.partition.eof", "true"), ("fetch.wait.max.ms", "10")])?,
            uncommitted: kafka.client(&[], &[("isolation.level", "read_uncommitted")])?,
        })
    }

    /// The broker's present answer.
    pub(in crate::service) fn partition_count(&self, topic: &str) -> Result<i32> {
        let metadata = self.uncommitted.fetch_metadata(Some(topic), super::REQUEST_TIMEOUT)?;
        let count = metadata.topics().first().map_or(0, |topic| topic.partitions().len() as i32);
        ensure!(count > 0, "cannot get the partitions of {topic}");
        Ok(count)
    }

    /// All that was committed to `partitions` of a compacted topic before this call.
    ///
    /// A reader's end of partition stops at the first open transaction, and committed values may lie
    /// behind it. So reading starts only once every transaction begun by now has ended.
    pub(in crate::service) fn latest(
        &self,
        topic: &str,
        partitions: &[i32],
        keep_going: KeepGoing,
    ) -> Result<Latest> {
        let ends = |client| watermarks(client, topic, partitions.iter().copied(), Offset::End);
        let (written, started) = (ends(&self.uncommitted)?, Instant::now());
        while ends(&self.committed)?.values().zip(written.values()).any(|(stable, written)| stable < written)
        {
            ensure!(started.elapsed() < PATIENCE, "a transaction on {topic} stays open, and may be hanging");
            keep_going()?;
            std::thread::sleep(POLL);
        }
        let starts =
            written.iter().filter(|(_, end)| **end > 0).map(|(partition, _)| (*partition, None)).collect();
        let (mut latest, mut key) = (Latest::new(), (0, Vec::new()));
        self.scan(topic, &starts, keep_going, |message| {
            key.0 = message.partition();
            message.key().unwrap_or_default().clone_into(&mut key.1);
            match (message.payload(), latest.get_mut(&key)) {
                (Some(value), Some(older)) => value.clone_into(older),
                (Some(value), None) => _ = latest.insert(key.clone(), value.to_vec()),
                (None, _) => _ = latest.remove(&key),
            }
        })?;
        Ok(latest)
    }

    /// The offsets past the last messages that a reader can get now.
    pub(in crate::service) fn readable_ends(&self, topic: &str) -> Result<BTreeMap<i32, i64>> {
        watermarks(&self.committed, topic, 0..self.partition_count(topic)?, Offset::End)
    }

    /// The offsets past the last messages that were written, committed or not.
    pub(in crate::service) fn written_ends(
        &self,
        topic: &str,
        partitions: impl IntoIterator<Item = i32>,
    ) -> Result<BTreeMap<i32, i64>> {
        watermarks(&self.uncommitted, topic, partitions, Offset::End)
    }

    /// The offset of the first message from `start` on. Transaction markers take offsets too.
    pub(in crate::service) fn next_offset(
        &self,
        topic: &str,
        partition: i32,
        start: i64,
    ) -> Result<Option<i64>> {
        self.committed.assign(&offset_list(topic, [(partition, Offset::Offset(start))])?)?;
        let first =
            self.committed.poll(super::REQUEST_TIMEOUT).map(|polled| polled.map(|message| message.offset()));
        self.committed.unassign()?;
        match first {
            Some(Ok(offset)) => Ok(Some(offset)),
            Some(Err(KafkaError::PartitionEOF(_))) => Ok(None),
            Some(Err(_)) | None => bail!("cannot read {topic}"),
        }
    }

    /// Visits each partition's messages from its start, or its beginning, up to the first open transaction.
    pub(in crate::service) fn scan(
        &self,
        topic: &str,
        starts: &BTreeMap<i32, Option<i64>>,
        keep_going: KeepGoing,
        mut visit: impl FnMut(&BorrowedMessage),
    ) -> Result<()> {
        let offsets = starts
            .iter()
            .map(|(partition, start)| (*partition, start.map_or(Offset::Beginning, Offset::Offset)));
        self.committed.assign(&offset_list(topic, offsets)?)?;
        let (mut unread, mut last_progress) = (starts.keys().collect::<HashSet<_>>(), Instant::now());
        while !unread.is_empty() {
            keep_going()?;
            match self.committed.poll(POLL) {
                Some(Ok(message)) => {
                    visit(&message);
                    last_progress = Instant::now();
                }
                Some(Err(KafkaError::PartitionEOF(partition))) => _ = unread.remove(&partition),
                Some(Err(_)) | None => ensure!(last_progress.elapsed() < PATIENCE, "cannot read {topic}"),
            }
        }
        Ok(self.committed.unassign()?)
    }
}
