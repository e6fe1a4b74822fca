//! Reads partitions of a compacted topic to their true end.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset};

use super::group::offset_list;
use super::{Consumer, Kafka, watermarks};

/// Longer than any transaction can stay open.
const PATIENCE: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(50);

/// The latest value of each key.
pub(in crate::service) type Latest = HashMap<Vec<u8>, Vec<u8>>;

pub(in crate::service) struct Restorer {
    topic: String,
    committed: Consumer,
    /// Only asked for watermarks, which for it do not stop at an open transaction.
    uncommitted: Consumer,
}

impl Restorer {
    pub(in crate::service) fn new(kafka: &Kafka, topic: &str) -> Result<Self> {
        Ok(Self {
            topic: topic.to_owned(),
            // With a short wait, since the last fetch of each partition finds nothing.
            committed: kafka
                .consumer("restore", &[("enable.partition.eof", "true"), ("fetch.wait.max.ms", "10")])?,
            uncommitted: kafka.client(&[], &[("isolation.level", "read_uncommitted")])?,
        })
    }

    /// All that was committed to `partitions` before this call. `keep_going` runs on every turn.
    ///
    /// A reader's end of partition stops at the first open transaction, and committed values may lie
    /// behind it. So reading starts only once every transaction begun by now has ended.
    pub(in crate::service) fn read(
        &self,
        partitions: &[i32],
        keep_going: &dyn Fn() -> Result<()>,
    ) -> Result<BTreeMap<i32, Latest>> {
        let ends = |client| watermarks(client, &self.topic, partitions.iter().copied(), Offset::End);
        let (written, started) = (ends(&self.uncommitted)?, Instant::now());
        while ends(&self.committed)?
            .iter()
            .any(|(partition, stable)| written.get(partition).is_some_and(|end| stable < end))
        {
            ensure!(started.elapsed() < PATIENCE, "a transaction on {} stays open", self.topic);
            keep_going()?;
            std::thread::sleep(POLL);
        }

        let mut latest: BTreeMap<i32, Latest> =
            partitions.iter().map(|partition| (*partition, Latest::new())).collect();
        let mut unread: HashSet<i32> =
            written.iter().filter(|(_, end)| **end > 0).map(|(partition, _)| *partition).collect();
        self.committed.assign(&offset_list(
            &self.topic,
            unread.iter().map(|partition| (*partition, Offset::Beginning)),
        )?)?;
        let mut last_progress = Instant::now();
        while !unread.is_empty() {
            keep_going()?;
            match self.committed.poll(POLL) {
                Some(Ok(message)) => {
                    let (values, key) =
                        (latest.entry(message.partition()).or_default(), message.key().unwrap_or_default());
                    match message.payload() {
                        Some(value) => values.insert(key.to_vec(), value.to_vec()),
                        None => values.remove(key),
                    };
                    last_progress = Instant::now();
                }
                Some(Err(KafkaError::PartitionEOF(partition))) => drop(unread.remove(&partition)),
                Some(Err(_)) | None => {
                    ensure!(last_progress.elapsed() < PATIENCE, "cannot read {}", self.topic)
                }
            }
        }
        self.committed.unassign()?;
        Ok(latest)
    }
}
