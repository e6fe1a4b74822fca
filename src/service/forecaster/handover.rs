//! Follows a turbine whose records have moved to another partition, because the input has gained some.
//!
//! Its first record in the new partition waits until its earlier ones are committed in the old. Then
//! its state moves over, in that record's transaction. Every saved state carries the fewest partitions
//! that the input has had, so all this costs next to nothing on a topic that has never grown.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use chrono::Utc;
use hashbrown::HashMap;
use rdkafka::Message;

use super::batch::{Batch, Input};
use super::partitions::Partitions;
use crate::forecast::TurbineState;
use crate::service::stage::Stage;
use crate::wind::{Record, Slot, TurbineId};

/// Ends a wait for an owner that is stuck, or a circle of waits from records that are out of order.
const LONGEST_WAIT_WITHOUT_PROGRESS: Duration = Duration::from_secs(60);
/// A turbine can also come back to a partition, where that looks like a gap. Looking into every gap
/// for good would be costly, so it is done for this long after an assignment or a backlog. Producers
/// learn of new partitions within half of it.
const WATCH_GAPS_FOR: Duration = Duration::from_secs(600);

/// Consecutive records of one turbine in one partition, not all of which are committed.
struct Run {
    partition: i32,
    slots: RangeInclusive<Slot>,
    last_offset: i64,
}

pub(super) struct Handover<'a> {
    stage: &'a Stage<'a>,
    /// The next offset to look at in each input partition.
    scanned: BTreeMap<i32, i64>,
    pending: HashMap<TurbineId, Vec<Run>>,
    last_upheaval: Instant,
    /// The committed offsets when a wait last saw them move.
    waiting: Option<(BTreeMap<i32, i64>, Instant)>,
}

impl<'a> Handover<'a> {
    pub(super) fn new(stage: &'a Stage<'a>) -> Self {
        Self {
            stage,
            scanned: BTreeMap::new(),
            pending: HashMap::new(),
            last_upheaval: Instant::now(),
            waiting: None,
        }
    }

    pub(super) fn note_assignment(&mut self) {
        self.last_upheaval = Instant::now();
    }

    /// Takes out of `batch` what must wait, and brings over the states of the turbines that have moved.
    /// Returns the partitions that they left, where the transaction must delete them.
    pub(super) fn follow(
        &mut self,
        batch: &mut Batch,
        owned: &mut Partitions,
    ) -> Result<Vec<(i32, TurbineId)>> {
        if batch.is_backlog && self.last_upheaval.elapsed() < WATCH_GAPS_FOR {
            self.last_upheaval = Instant::now();
        }
        if self.arrivals(batch, owned).is_empty() {
            return Ok(Vec::new());
        }
        let count =
            self.stage.clients.scanner.partition_count(&self.stage.shared.kafka.settings.input_topic)?;
        if owned.fewest.is_none() {
            // A new partition has no state to tell of its own past.
            owned.fewest = self.all_states(count)?.fewest;
        }
        owned.note_count(count);
        if owned.fewest == Some(count) {
            return Ok(Vec::new());
        }

        let resume_at = self.first_to_wait(batch, owned, count)?;
        batch
            .inputs
            .retain(|input| resume_at.get(&input.partition).is_none_or(|offset| input.offset < *offset));
        self.stage.clients.input.rewind(&resume_at)?;

        let arrivals = self.arrivals(batch, owned);
        let (mut saved, mut left) =
            (if arrivals.is_empty() { Partitions::default() } else { self.all_states(count)? }, Vec::new());
        for (&Input { partition, .. }, Record { turbine, .. }) in arrivals {
            let states = saved.take_elsewhere(turbine, partition);
            let former_places: Vec<_> = states.iter().map(|(old, _)| (*old, turbine.clone())).collect();
            let newest = states.into_iter().map(|(_, state)| state).max_by_key(TurbineState::slot);
            if newest.as_ref().map(TurbineState::slot) > owned.slot(partition, turbine) {
                left.extend(former_places);
                owned.take_elsewhere(turbine, partition);
                owned.turbine(partition, turbine).state = newest;
            }
        }
        Ok(left)
    }

    /// The records that do not follow on from their turbine's last one in their partition.
    fn arrivals<'b>(&self, batch: &'b Batch, owned: &Partitions) -> Vec<(&'b Input, &'b Record)> {
        let (mut latest, watches_gaps) = (HashMap::new(), self.last_upheaval.elapsed() < WATCH_GAPS_FOR);
        let is_arrival = |(input, record): &(&Input, &'b Record)| {
            let last = latest
                .entry((input.partition, &record.turbine))
                .or_insert_with(|| owned.slot(input.partition, &record.turbine));
            let before = std::mem::replace(last, Some(record.reading.slot).max(*last));
            before.is_none_or(|before| watches_gaps && record.reading.slot - before > 1)
        };
        batch.records().filter(is_arrival).collect()
    }

    /// For each partition, the first record whose turbine has an earlier one uncommitted in another.
    fn first_to_wait(&mut self, batch: &Batch, owned: &Partitions, count: i32) -> Result<BTreeMap<i32, i64>> {
        let committed = self
            .stage
            .clients
            .input
            .wait_for_settled_offsets(&Vec::from_iter(0..count), &|| self.stage.keep_going())?;
        self.scan_backlog(&committed, count)?;
        let mut resume_at = BTreeMap::new();
        for (input, record) in self.arrivals(batch, owned) {
            let mut runs = self.pending.get(&record.turbine).into_iter().flatten();
            if runs.any(|run| run.partition != input.partition && *run.slots.start() < record.reading.slot) {
                resume_at.entry(input.partition).or_insert(input.offset);
            }
        }
        self.waiting.take_if(|(before, _)| *before != committed || resume_at.is_empty());
        if !resume_at.is_empty()
            && self.waiting.get_or_insert((committed, Instant::now())).1.elapsed()
                > LONGEST_WAIT_WITHOUT_PROGRESS
        {
            tracing::warn!(
                "a turbine's earlier records in another partition make no progress; it goes on without them"
            );
            resume_at.clear();
        }
        Ok(resume_at)
    }

    /// Brings `pending` up to date with what is in the input and not committed.
    fn scan_backlog(&mut self, committed: &BTreeMap<i32, i64>, count: i32) -> Result<()> {
        let (shared, now) = (self.stage.shared, Utc::now());
        let starts = (0..count)
            .map(|partition| {
                (partition, self.scanned.get(&partition).max(committed.get(&partition)).copied())
            })
            .collect();
        self.stage.clients.scanner.scan(
            &shared.kafka.settings.input_topic,
            &starts,
            &|| self.stage.keep_going(),
            |message| {
                self.scanned.insert(message.partition(), message.offset() + 1);
                if let Some(Ok(record)) = shared.parser.parse(message, now) {
                    let (partition, slot, last_offset) =
                        (message.partition(), record.reading.slot, message.offset());
                    let runs = self.pending.entry(record.turbine).or_default();
                    match runs.iter_mut().rfind(|run| run.partition == partition) {
                        Some(run) if slot <= *run.slots.end() + 1 => {
                            *run = Run {
                                partition,
                                slots: *run.slots.start()..=slot.max(*run.slots.end()),
                                last_offset,
                            }
                        }
                        _ => runs.push(Run { partition, slots: slot..=slot, last_offset }),
                    }
                }
            },
        )?;
        self.pending.retain(|_, runs| {
            runs.retain(|run| committed.get(&run.partition).is_none_or(|next| *next <= run.last_offset));
            !runs.is_empty()
        });
        Ok(())
    }

    fn all_states(&self, input_partitions: i32) -> Result<Partitions> {
        let (scanner, topic) = (&self.stage.clients.scanner, &self.stage.shared.kafka.settings.state_topic);
        // The state topic may not have caught up with the input yet.
        let partitions = Vec::from_iter(0..scanner.partition_count(topic)?.min(input_partitions));
        let saved = scanner.latest(topic, &partitions, &|| self.stage.keep_going());
        Partitions::restored(
            saved.context("cannot look for a turbine's state in other partitions")?,
            self.stage.shared,
        )
    }
}
