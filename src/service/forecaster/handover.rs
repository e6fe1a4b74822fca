//! Follows a turbine whose records have moved to another partition, because the input has gained some.
//!
//! Its first record in the new partition waits until its earlier ones are committed in the old. Then
//! its state moves over, in that record's transaction. Every saved state carries the fewest partitions
//! that the input has had, so all this costs nothing on a topic that has never grown.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use chrono::Utc;
use rdkafka::Message;

use super::Clients;
use super::batch::Batch;
use super::partitions::Partitions;
use crate::service::Shared;
use crate::wind::{Slot, TurbineId};

/// Turbines can wait for each other only if their records are out of order. This ends such a wait.
const LONGEST_WAIT_WITHOUT_PROGRESS: Duration = Duration::from_secs(60);

/// A turbine's uncommitted records in one partition.
#[derive(Clone, Copy)]
struct Pending {
    earliest: Slot,
    last_offset: i64,
}

pub(super) struct Handover<'a> {
    shared: &'a Shared,
    clients: &'a Clients,
    /// The next offset to look at in each input partition.
    scanned: BTreeMap<i32, i64>,
    pending: HashMap<TurbineId, BTreeMap<i32, Pending>>,
    /// The committed offsets when a wait last saw them move.
    waiting: Option<(BTreeMap<i32, i64>, Instant)>,
}

impl<'a> Handover<'a> {
    pub(super) fn new(shared: &'a Shared, clients: &'a Clients) -> Self {
        Self { shared, clients, scanned: BTreeMap::new(), pending: HashMap::new(), waiting: None }
    }

    /// Takes out of `batch` what must wait, and brings over the states of the turbines that have moved.
    /// Returns the partitions that they left, where the transaction must delete them.
    pub(super) fn follow(
        &mut self,
        batch: &mut Batch,
        owned: &mut Partitions,
    ) -> Result<Vec<(i32, TurbineId)>> {
        if batch.strangers(owned).next().is_none() {
            return Ok(Vec::new());
        }
        let count = self.clients.scanner.partition_count(&self.shared.kafka.settings.input_topic)?;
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
        self.clients.input.rewind(&resume_at)?;

        let arrivals: HashMap<TurbineId, i32> =
            batch.strangers(owned).map(|(input, record)| (record.turbine.clone(), input.partition)).collect();
        let (mut saved, mut left) =
            (if arrivals.is_empty() { Partitions::default() } else { self.all_states(count)? }, Vec::new());
        for (turbine, partition) in arrivals {
            let states = saved.take_elsewhere(&turbine, partition);
            left.extend(states.iter().map(|(old, _)| (*old, turbine.clone())));
            if let Some((_, state)) = states.into_iter().max_by_key(|(_, state)| state.slot()) {
                owned.take_elsewhere(&turbine, partition);
                owned.turbine(partition, &turbine).state = Some(state);
            }
        }
        Ok(left)
    }

    /// For each partition, the first record whose turbine has an earlier one uncommitted in another.
    fn first_to_wait(&mut self, batch: &Batch, owned: &Partitions, count: i32) -> Result<BTreeMap<i32, i64>> {
        let committed = self
            .clients
            .input
            .wait_for_settled_offsets(&Vec::from_iter(0..count), &|| self.shared.keep_forecasting())?;
        self.scan_backlog(&committed, count)?;
        let mut resume_at = BTreeMap::new();
        for (input, record) in batch.strangers(owned) {
            let mut elsewhere = self
                .pending
                .get(&record.turbine)
                .into_iter()
                .flatten()
                .filter(|(other, _)| **other != input.partition);
            if elsewhere.any(|(_, pending)| pending.earliest < record.reading.slot) {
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
        let (shared, now) = (self.shared, Utc::now());
        let starts = (0..count)
            .map(|partition| {
                (partition, self.scanned.get(&partition).max(committed.get(&partition)).copied())
            })
            .collect();
        self.clients.scanner.scan(
            &shared.kafka.settings.input_topic,
            &starts,
            &|| shared.keep_forecasting(),
            |message| {
                self.scanned.insert(message.partition(), message.offset() + 1);
                if let Some(Ok(record)) = message.payload().map(|value| shared.parser.parse(value, now)) {
                    let new = Pending { earliest: record.reading.slot, last_offset: message.offset() };
                    let pending = self
                        .pending
                        .entry(record.turbine)
                        .or_default()
                        .entry(message.partition())
                        .or_insert(new);
                    *pending = Pending { earliest: pending.earliest.min(new.earliest), ..new };
                }
            },
        )?;
        self.pending.retain(|_, by_partition| {
            by_partition.retain(|partition, pending| {
                committed.get(partition).is_none_or(|next| *next <= pending.last_offset)
            });
            !by_partition.is_empty()
        });
        Ok(())
    }

    fn all_states(&self, input_partitions: i32) -> Result<Partitions> {
        let (scanner, topic) = (&self.clients.scanner, &self.shared.kafka.settings.state_topic);
        // The state topic may not have caught up with the input yet.
        let partitions = Vec::from_iter(0..scanner.partition_count(topic)?.min(input_partitions));
        let saved = scanner.latest(topic, &partitions, &|| self.shared.keep_forecasting());
        Partitions::restored(
            saved.context("cannot look for a turbine's state in other partitions")?,
            self.shared,
        )
    }
}
