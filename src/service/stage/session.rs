//! Gives a stage its clients, restores its state, and commits its batches.

use std::cell::{Cell, RefCell};
use std::time::Instant;

use anyhow::{Result, ensure};
use prometheus::IntCounterVec;

use crate::service::batch_limit::BatchLimit;
use crate::service::control::Supervisor;
use crate::service::kafka::{
    Assignment, Checkpoints, CompactedValues, GroupConsumer, Producer, Scanner, close_in_background,
};

pub(in crate::service) struct Stage {
    pub supervisor: Supervisor,
    /// This names the process in its transactional id.
    pub instance: String,
    pub input_topic: String,
    /// It is partitioned like the input. A stage that keeps no state has an empty name here, and only
    /// settles where others restore.
    pub state_topic: String,
    /// These include the state topic.
    pub written_topics: Vec<String>,
    pub transactions: IntCounterVec,
}

/// What one session hands on to the next.
struct Legacy {
    batch_limit: RefCell<BatchLimit>,
    abort_is_unconfirmed: Cell<bool>,
}

/// The fields are in the order of closing, since leaving the group first hands the partitions on at once.
pub(in crate::service) struct Clients {
    pub input: GroupConsumer,
    pub producer: Producer,
    pub scanner: Scanner,
}

pub(in crate::service) struct StageSession<'a> {
    pub supervisor: &'a Supervisor,
    pub clients: &'a Clients,
    stage: &'a Stage,
    legacy: &'a Legacy,
}

impl Stage {
    /// Runs one `session` after another, each with new clients, until the service stops.
    pub(in crate::service) fn keep_running(
        &self,
        batch_limit: BatchLimit,
        mut session: impl FnMut(&StageSession) -> Result<()>,
    ) -> Result<()> {
        let legacy =
            Legacy { batch_limit: RefCell::new(batch_limit), abort_is_unconfirmed: Cell::new(false) };
        self.supervisor.keep_running(|| {
            let clients = self.connect()?;
            let result = session(&StageSession {
                supervisor: &self.supervisor,
                clients: &clients,
                stage: self,
                legacy: &legacy,
            });
            if result.is_err() {
                close_in_background(clients);
            }
            result
        })
    }

    fn connect(&self) -> Result<Clients> {
        let Supervisor { kafka, topics, of, .. } = &self.supervisor;
        let name = format!("{}.{}", of.name(), self.instance);
        // Joining comes last, so that a process that cannot commit takes no partitions from others.
        let producer = Producer::transactional(kafka, &name, topics.batch_bytes(&self.written_topics))?;
        let scanner = Scanner::new(kafka)?;
        let input = GroupConsumer::join(kafka, of.name(), &self.input_topic)?;
        Ok(Clients { input, producer, scanner })
    }
}

impl StageSession<'_> {
    /// Begins a turn of the stage's loop, and tells whether the loop should go on.
    pub(in crate::service) fn next_turn(&self) -> Result<bool> {
        self.clients.producer.serve_events();
        self.clients.scanner.serve_events();
        self.supervisor.next_turn(&self.clients.input)
    }

    /// Returns how many items the next transaction may hold.
    pub(in crate::service) fn batch_limit(&self) -> usize {
        self.legacy.batch_limit.borrow().get()
    }

    /// Returns the committed offsets of the partitions that were assigned, once no former owner can commit.
    pub(in crate::service) fn settle(&self, assignment: &Assignment) -> Result<Checkpoints> {
        // The input may have gained partitions, which the state topic needs as well.
        self.supervisor.wait_for_topics()?;
        if self.legacy.abort_is_unconfirmed.get() {
            self.confirm_abort(assignment)?;
        }
        self.clients.input.wait_for_settled_offsets(&assignment.partitions, &|| self.supervisor.keep_going())
    }

    /// Returns the committed offsets of the partitions that were assigned, and the state that goes with them.
    pub(in crate::service) fn restore(
        &self,
        assignment: &Assignment,
    ) -> Result<(Checkpoints, CompactedValues)> {
        let committed = self.settle(assignment)?;
        let keep_going = || self.supervisor.keep_going();
        let partitions = &assignment.partitions;
        let state = self.clients.scanner.read_compacted(&self.stage.state_topic, partitions, &keep_going)?;
        Ok((committed, state))
    }

    /// Commits what `write` sends, which is the outcome of `size` items, together with `checkpoints`.
    ///
    /// After an error the state in memory is ahead of Kafka, so the session must end.
    pub(in crate::service) fn commit(
        &self,
        assignment: &Assignment,
        checkpoints: &Checkpoints,
        size: usize,
        write: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        self.commit_growing(assignment, checkpoints, size, |_| write().map(|()| None))
    }

    /// Does the same for a batch that grows as it is written. `write` adds to the size that it is given,
    /// and returns later checkpoints if it has any.
    pub(in crate::service) fn commit_growing(
        &self,
        assignment: &Assignment,
        checkpoints: &Checkpoints,
        mut size: usize,
        write: impl FnOnce(&mut usize) -> Result<Option<Checkpoints>>,
    ) -> Result<()> {
        // A commit is worth waiting for through an outage, but not from a cluster that answers all else.
        let unanswered = Cell::new(0);
        let keep_asking = || {
            unanswered.update(|times| if self.supervisor.health.does_kafka_answer() { times + 1 } else { 0 });
            ensure!(unanswered.get() < 2, "Kafka does not answer a commit");
            self.supervisor.keep_going()
        };
        let Clients { input, producer, .. } = self.clients;
        let started = Instant::now();
        let committed = producer.transact(input, assignment, checkpoints, &keep_asking, || write(&mut size));

        let mut batch_limit = self.legacy.batch_limit.borrow_mut();
        match committed {
            Ok(()) => {
                self.stage.transactions.with_label_values(&["committed"]).inc();
                batch_limit.note_success(size, started.elapsed());
                self.supervisor.note_success();
                Ok(())
            }
            Err(failed) => {
                self.stage.transactions.with_label_values(&["failed"]).inc();
                batch_limit.note_failure(size);
                self.legacy.abort_is_unconfirmed.set(failed.was_aborted);
                Err(failed.error)
            }
        }
    }

    fn confirm_abort(&self, assignment: &Assignment) -> Result<()> {
        let Clients { input, producer, scanner } = self.clients;
        let mut partitions = Vec::new();
        for topic in &self.stage.written_topics {
            let count = scanner.partition_count(topic)?;
            partitions.extend((0..count).map(|partition| (topic.as_str(), partition)));
        }
        producer.abort_again(input, assignment, partitions)?;
        self.legacy.abort_is_unconfirmed.set(false);
        Ok(())
    }
}
