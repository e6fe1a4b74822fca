//! Asks Kafka how far the forecasters and the roll-up have come.

use anyhow::Result;

use super::watermark::Progress;
use crate::service::control::Ownership;
use crate::service::kafka::{GroupConsumer, OffsetReader, Offsets, Scanner};

pub(super) struct KafkaProgress<'a> {
    pub input_topic: &'a str,
    pub reports_topic: &'a str,
    pub scanner: &'a Scanner,
    pub forecasters: &'a OffsetReader,
    pub ownership: &'a Ownership,
    pub roll_up: &'a GroupConsumer,
}

impl Progress for KafkaProgress<'_> {
    fn input_ends(&self) -> Result<Offsets> {
        self.scanner.readable_ends(self.input_topic)
    }

    fn forecasters(&self, partitions: &[i32]) -> Result<Offsets> {
        let mut positions = self.forecasters.committed(self.input_topic, partitions.iter().copied())?;
        // What this process knows of its own partitions is newer, unless it has just lost them.
        for (partition, own) in self.ownership.positions() {
            let position = positions.entry(partition).or_default();
            *position = own.max(*position);
        }
        Ok(positions)
    }

    fn has_records(&self, partition: i32, start: i64, end: i64) -> Result<bool> {
        Ok(self.scanner.next_offset(self.input_topic, partition, start)?.is_some_and(|next| next < end))
    }

    fn report_ends(&self) -> Result<Offsets> {
        // A partition that has had nothing to read has no step that could wait.
        self.scanner.written_ends(self.reports_topic, self.roll_up().into_keys())
    }

    fn roll_up(&self) -> Offsets {
        self.roll_up.positions()
    }
}
