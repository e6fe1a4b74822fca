//! Reads from Kafka what the policy needs to know, and carries out what it decides.

use std::time::Instant;

use anyhow::{Context, Result};
use chrono::Utc;
use rdkafka::Message;

use super::policy::Policy;
use crate::config::KafkaSettings;
use crate::service::forecaster::input::Input;
use crate::service::forecaster::saved_state;
use crate::service::forecaster::turbines::Turbines;
use crate::service::kafka::{Checkpoint, Offsets};
use crate::service::records::{Parsed, RecordReader};
use crate::service::stage::{StageSession, StoredValues};

pub(in crate::service::forecaster) struct Migration<'a> {
    session: &'a StageSession<'a>,
    topics: &'a KafkaSettings,
    reader: &'a RecordReader,
    stored_values: &'a StoredValues,
    policy: Policy,
    /// The policy knows of each input partition up to this offset.
    scanned: Offsets,
}

impl<'a> Migration<'a> {
    pub(in crate::service::forecaster) fn after_assignment(
        session: &'a StageSession<'a>,
        topics: &'a KafkaSettings,
        reader: &'a RecordReader,
        stored_values: &'a StoredValues,
    ) -> Self {
        let policy = Policy::after_assignment(Instant::now());
        Self { session, topics, reader, stored_values, policy, scanned: Offsets::new() }
    }

    pub(in crate::service::forecaster) fn note_backlog(&mut self) {
        self.policy.note_backlog(Instant::now());
    }

    /// Takes out of `read` what must wait, which is then read again, and brings over the states of the
    /// turbines that have moved.
    pub(in crate::service::forecaster) fn follow(
        &mut self,
        read: &mut Vec<Input>,
        turbines: &mut Turbines,
    ) -> Result<()> {
        let now = Instant::now();
        let arrivals = self.policy.arrivals(read, turbines, now);
        if arrivals.is_empty() {
            return Ok(());
        }
        let partitions = self.session.clients.scanner.partition_count(&self.topics.input_topic)?;
        if !self.has_input_grown(partitions, turbines)? {
            return Ok(());
        }

        let committed = self.committed_offsets(partitions)?;
        self.scan_backlog(&committed, partitions)?;
        let first_to_wait = self.policy.first_to_wait(&arrivals, committed, Instant::now());
        read.retain(|input| first_to_wait.get(&input.partition).is_none_or(|first| input.offset < *first));
        self.session.clients.input.rewind(&first_to_wait)?;

        let arrivals = self.policy.arrivals(read, turbines, now);
        if !arrivals.is_empty() {
            Policy::move_states(&arrivals, self.all_saved_states(partitions)?, turbines);
        }
        Ok(())
    }

    fn has_input_grown(&self, partitions: i32, turbines: &mut Turbines) -> Result<bool> {
        // A new partition has no state to tell of its own past.
        if turbines.fewest_partitions().is_none()
            && let Some(fewest) = self.all_saved_states(partitions)?.fewest_partitions()
        {
            turbines.note_partition_count(fewest);
        }
        turbines.note_partition_count(partitions);
        Ok(turbines.fewest_partitions() != Some(partitions))
    }

    fn committed_offsets(&self, partitions: i32) -> Result<Offsets> {
        let all: Vec<i32> = (0..partitions).collect();
        let keep_going = || self.session.supervisor.keep_going();
        Ok(Checkpoint::offsets_of(&self.session.clients.input.wait_for_settled_offsets(&all, &keep_going)?))
    }

    /// Tells the policy of what is in the input and not committed.
    fn scan_backlog(&mut self, committed: &Offsets, partitions: i32) -> Result<()> {
        let start_of = |partition| self.scanned.get(&partition).max(committed.get(&partition)).copied();
        let starts = (0..partitions).map(|partition| (partition, start_of(partition))).collect();
        let keep_going = || self.session.supervisor.keep_going();
        let now = Utc::now();
        self.session.clients.scanner.scan(&self.topics.input_topic, &starts, &keep_going, |message| {
            if let Parsed::Record(record) = self.reader.parse(message, now)? {
                self.policy.note_uncommitted(message.partition(), message.offset(), record);
            }
            self.scanned.insert(message.partition(), message.offset() + 1);
            Ok(())
        })
    }

    fn all_saved_states(&self, input_partitions: i32) -> Result<Turbines> {
        let scanner = &self.session.clients.scanner;
        let topic = &self.topics.state_topic;
        // The state topic may not have caught up with the input yet.
        let partitions: Vec<i32> = (0..scanner.partition_count(topic)?.min(input_partitions)).collect();
        let saved = scanner
            .read_compacted(topic, &partitions, &|| self.session.supervisor.keep_going())
            .context("cannot look for a turbine's state in other partitions")?;
        saved_state::restore(saved, topic, self.stored_values)
    }
}
