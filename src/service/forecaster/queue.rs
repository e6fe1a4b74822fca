//! Holds the inputs that are read and not yet committed, and decides which go into the next batch.
//!
//! The records of a turbine that waits for storage are held back, and all else passes them. The committed
//! offset then stays at the oldest held record, so whoever takes the partition over reads some inputs whose
//! outcome is committed already. Two marks tell which: the commit's `done_until` covers rejects and
//! tombstones, which are never held, and each turbine's state says how far it has seen its records.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::input::{Content, Input};
use super::turbines::Turbines;
use crate::service::kafka::{Checkpoint, Checkpoints, Offsets};
use crate::wind::{Record, Rejection, TurbineId};

/// With this many inputs held back, reading pauses and the rest wait in Kafka. They take about 25 MB.
const MAX_INPUTS: usize = 200_000;

pub(super) struct Queue {
    /// They are in the order of their offsets within each partition.
    inputs: Vec<Input>,
    /// These offsets are past the last input of each partition that has gone into a batch.
    taken_until: Offsets,
    /// These are the `done_until` marks that the former owners committed.
    inherited: Offsets,
}

/// The input of one transaction.
pub(super) struct Batch {
    pub inputs: Vec<Input>,
    pub checkpoints: Checkpoints,
}

/// A turbine's records in one partition of a batch, in their order.
pub(super) struct TurbineRecords<'a> {
    pub partition: i32,
    pub turbine: &'a TurbineId,
    /// Each comes with the time at which it was sent.
    pub records: Vec<(&'a Record, Option<i64>)>,
    pub last_offset: i64,
}

impl Queue {
    pub(super) fn resuming_from(committed: &Checkpoints) -> Self {
        let with_held =
            committed.iter().filter_map(|(partition, checkpoint)| Some((*partition, checkpoint.done_until?)));
        let inherited: Offsets = with_held.collect();
        Self { inputs: Vec::new(), taken_until: Offsets::new(), inherited }
    }

    /// Marks those of `read` whose outcome a former owner has committed.
    pub(super) fn mark_done(&self, read: &mut [Input], turbines: &Turbines) {
        if self.inherited.is_empty() {
            return;
        }
        for input in read {
            let Some(&until) = self.inherited.get(&input.partition) else { continue };
            let done_until = match input.record() {
                None => until,
                Some(record) => {
                    let turbine = turbines.get(input.partition, &record.turbine);
                    // A mark beyond the commit's own is from a topic that has since been made anew.
                    let applied =
                        turbine.and_then(|turbine| turbine.applied_offset).filter(|applied| *applied < until);
                    applied.map_or(0, |applied| applied + 1)
                }
            };
            if input.offset < done_until {
                input.content = Content::Done;
            }
        }
    }

    /// Adds what was `read`. It gives each turbine a place, and rejects the records of those past `max_turbines`.
    pub(super) fn admit(&mut self, mut read: Vec<Input>, turbines: &mut Turbines, max_turbines: usize) {
        for input in &mut read {
            if let Content::Record { record, original, .. } = &mut input.content
                && !turbines.admit(input.partition, &record.turbine, max_turbines)
                && let Some(original) = original.take()
            {
                input.content = Content::Rejected(Rejection::TooManyTurbines(max_turbines), original);
            }
        }
        if self.inputs.is_empty() {
            self.inputs = read;
        } else {
            self.inputs.append(&mut read);
        }
    }

    /// Takes up to `limit` inputs that need not wait. Returns `None` if there are none.
    pub(super) fn take_batch(&mut self, limit: usize, turbines: &Turbines) -> Option<Batch> {
        let mut room = limit;
        let is_taken = |input: &mut Input| {
            let is_taken = room > 0 && can_go(input, turbines);
            room -= usize::from(is_taken);
            is_taken
        };
        let inputs: Vec<Input> = self.inputs.extract_if(.., is_taken).collect();
        if inputs.is_empty() {
            return None;
        }
        let checkpoints = self.checkpoints_after(&inputs);
        Some(Batch { inputs, checkpoints })
    }

    pub(super) fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// Counts the inputs that only wait for their turn.
    pub(super) fn ready_count(&self, turbines: &Turbines) -> usize {
        self.inputs.iter().filter(|input| can_go(input, turbines)).count()
    }

    pub(super) fn is_full(&self) -> bool {
        self.inputs.len() >= MAX_INPUTS
    }

    /// Returns the offset of the oldest input that is left in each partition.
    pub(super) fn oldest_offsets(&self) -> Offsets {
        let mut oldest = Offsets::new();
        for input in &self.inputs {
            oldest.entry(input.partition).or_insert(input.offset);
        }
        oldest
    }

    fn checkpoints_after(&mut self, batch: &[Input]) -> Checkpoints {
        let mut batch_ends = BTreeMap::new();
        for input in batch {
            *batch_ends.entry(input.partition).or_default() = input.offset + 1;
        }
        let oldest_left = self.oldest_offsets();
        let mut checkpoints = Checkpoints::new();
        for (partition, batch_end) in batch_ends {
            let taken_until = self.taken_until.entry(partition).or_default();
            *taken_until = batch_end.max(*taken_until);
            let next = oldest_left.get(&partition).map_or(*taken_until, |oldest| *oldest.min(taken_until));
            let furthest =
                self.inherited.get(&partition).map_or(*taken_until, |until| *until.max(taken_until));
            let done_until = (furthest > next).then_some(furthest);
            checkpoints.insert(partition, Checkpoint { next, done_until });
        }
        checkpoints
    }
}

fn can_go(input: &Input, turbines: &Turbines) -> bool {
    input.record().is_none_or(|record| turbines.is_ready(input.partition, &record.turbine))
}

impl Batch {
    /// Returns the mark that a turbine's saved state needs, if it is ahead of the committed offset.
    pub(super) fn applied_offset(&self, group: &TurbineRecords) -> Option<i64> {
        let checkpoint = self.checkpoints.get(&group.partition)?;
        (group.last_offset >= checkpoint.next).then_some(group.last_offset)
    }

    pub(super) fn by_turbine(&self) -> Vec<TurbineRecords<'_>> {
        let mut groups = Vec::new();
        let mut places = HashMap::new();
        for input in &self.inputs {
            let Some(record) = input.record() else { continue };
            let Input { partition, offset, .. } = *input;
            let turbine = &record.turbine;
            let place = *places.entry((partition, turbine)).or_insert_with(|| {
                groups.push(TurbineRecords { partition, turbine, records: Vec::new(), last_offset: offset });
                groups.len() - 1
            });
            groups[place].records.push((record, input.sent_millis));
            groups[place].last_offset = offset;
        }
        groups
    }
}
