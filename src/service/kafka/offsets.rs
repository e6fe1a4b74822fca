//! Offsets by partition, and their form in librdkafka's lists.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use rdkafka::consumer::Consumer as _;
use rdkafka::topic_partition_list::TopicPartitionListElem;
use rdkafka::{Offset, TopicPartitionList};

use super::blocking::REQUEST_TIMEOUT;
use super::clients::Consumer;
use crate::codec::unwind;

/// Starts the metadata of a commit that has a `done_until`.
const DONE_UNTIL: &str = "windspell done_until=";

/// One offset for each of some partitions of a topic.
pub(in crate::service) type Offsets = BTreeMap<i32, i64>;

/// What a group commits for one partition.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::service) struct Checkpoint {
    /// The next owner starts reading here.
    pub next: i64,
    /// If the message at `next` was held back while later ones went on, this is past the last of those.
    pub done_until: Option<i64>,
}

pub(in crate::service) type Checkpoints = BTreeMap<i32, Checkpoint>;

impl Checkpoint {
    pub(in crate::service) fn at(next: i64) -> Self {
        Self { next, done_until: None }
    }

    pub(in crate::service) fn all_at(offsets: &Offsets) -> Checkpoints {
        offsets.iter().map(|(partition, next)| (*partition, Self::at(*next))).collect()
    }

    pub(in crate::service) fn offsets_of(checkpoints: &Checkpoints) -> Offsets {
        checkpoints.iter().map(|(partition, checkpoint)| (*partition, checkpoint.next)).collect()
    }
}

pub(super) fn checkpoint_list(topic: &str, checkpoints: &Checkpoints) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, checkpoint) in checkpoints {
        let mut element = list.add_partition(topic, *partition);
        element.set_offset(Offset::Offset(checkpoint.next))?;
        if let Some(offset) = checkpoint.done_until {
            element.set_metadata(format!("{DONE_UNTIL}{offset}"));
        }
    }
    Ok(list)
}

/// Leaves out the partitions that have no offset.
pub(super) fn checkpoints_in(list: &TopicPartitionList) -> Checkpoints {
    let checkpoint = |element: &TopicPartitionListElem| {
        let Offset::Offset(next) = element.offset() else { return None };
        // Any client can commit any bytes here, and the bindings panic if they are not UTF-8.
        let metadata = unwind::catch(|| element.metadata()).unwrap_or_default();
        let done_until = metadata.strip_prefix(DONE_UNTIL).and_then(|offset| offset.parse().ok());
        Some((element.partition(), Checkpoint { next, done_until }))
    };
    list.elements().iter().filter_map(checkpoint).collect()
}

/// Leaves out the partitions that have no offset.
pub(super) fn offsets_in(list: &TopicPartitionList) -> Offsets {
    Checkpoint::offsets_of(&checkpoints_in(list))
}

pub(super) fn offset_list(
    topic: &str,
    offsets: impl IntoIterator<Item = (i32, Offset)>,
) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset)?;
    }
    Ok(list)
}

/// Lists `partitions`, all with the same `offset`.
pub(super) fn partition_list(
    topic: &str,
    partitions: impl IntoIterator<Item = i32>,
    offset: Offset,
) -> Result<TopicPartitionList> {
    offset_list(topic, partitions.into_iter().map(|partition| (partition, offset)))
}

/// Returns the first offsets of `partitions` for `Offset::Beginning`, and those past the last for
/// `Offset::End`.
pub(in crate::service) fn watermarks(
    client: &Consumer,
    topic: &str,
    partitions: impl IntoIterator<Item = i32>,
    which: Offset,
) -> Result<Offsets> {
    let asked = partition_list(topic, partitions, which)?;
    let count = asked.count();
    if count == 0 {
        return Ok(Offsets::new());
    }
    // Kafka's ListOffsets takes these two logical offsets in the place of a time.
    let found = client.offsets_for_times(asked, REQUEST_TIMEOUT).ok().map(|found| offsets_in(&found));
    found.filter(|found| found.len() == count).with_context(|| format!("cannot get the offsets of {topic}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checkpoints_survive_a_list_and_other_metadata_is_ignored() {
        let checkpoints = [(0, Checkpoint::at(0)), (3, Checkpoint { next: 5, done_until: Some(90) })].into();
        let list = checkpoint_list("a", &checkpoints).unwrap();
        assert_eq!(checkpoints_in(&list), checkpoints);
        list.find_partition("a", 0).unwrap().set_metadata("reset by an operator: 17");
        assert_eq!(checkpoints_in(&list), checkpoints);
    }
}
