//! What the forecaster and the roll-up share: each reads one topic, keeps state on another, and
//! commits what it writes together with what it has read.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::str::FromStr;

use anyhow::{Result, ensure};

use super::kafka::{self, Assignment, Latest, Member, Scanner, Sender};
use super::{Fatal, Shared};
use crate::codec::stored::{self, Stored, Unreadable};
use crate::telemetry::Loop;

/// In the order of closing: leaving the group first hands the partitions on at once.
pub(super) struct Clients {
    pub input: Member,
    pub sender: Sender,
    pub scanner: Scanner,
}

pub(super) struct Plan<'a> {
    pub name: Loop,
    pub input_topic: &'a str,
    /// Partitioned like the input.
    pub state_topic: &'a str,
    pub output_topics: Vec<&'a str>,
}

pub(super) struct Stage<'a> {
    pub shared: &'a Shared,
    pub clients: &'a Clients,
    plan: &'a Plan<'a>,
    /// Outlives the session whose transaction was aborted.
    abort_is_unconfirmed: &'a Cell<bool>,
}

impl Plan<'_> {
    /// Runs one `session` after another, each with new clients, until the service stops.
    pub(super) fn keep_running(&self, shared: &Shared, session: impl Fn(&Stage) -> Result<()>) -> Result<()> {
        let (role, abort_is_unconfirmed) = (self.name.name(), &Cell::new(false));
        shared.keep_running(self.name, || {
            if !shared.wait_for_topics(self.name)? {
                return Ok(());
            }
            let clients = Clients {
                sender: Sender::transactional(&shared.kafka, &format!("{role}.{}", shared.instance))?,
                scanner: Scanner::new(&shared.kafka)?,
                input: Member::join(&shared.kafka, role, self.input_topic)?,
            };
            let result = session(&Stage { shared, clients: &clients, plan: self, abort_is_unconfirmed });
            if result.is_err() {
                kafka::close_in_background(clients);
            }
            result
        })
    }
}

impl Stage<'_> {
    pub(super) fn keep_going(&self) -> Result<()> {
        self.shared.keep_going(self.plan.name)
    }

    /// The committed offsets of the partitions that were assigned, and the state that goes with them.
    pub(super) fn restore(&self, assignment: &Assignment) -> Result<(BTreeMap<i32, i64>, Latest)> {
        let keep_going = || self.keep_going();
        // The input may have gained partitions, which the state topic needs as well.
        ensure!(self.shared.wait_for_topics(self.plan.name)?, "the service is stopping");
        if self.abort_is_unconfirmed.get() {
            self.confirm_abort(assignment)?;
        }
        // Once the offsets are settled, no former owner can still commit state.
        let committed = self.clients.input.wait_for_settled_offsets(&assignment.partitions, &keep_going)?;
        Ok((
            committed,
            self.clients.scanner.latest(self.plan.state_topic, &assignment.partitions, &keep_going)?,
        ))
    }

    /// After an error the state in memory is ahead of Kafka, so the session must end.
    pub(super) fn commit(
        &self,
        assignment: &Assignment,
        next_offsets: &BTreeMap<i32, i64>,
        write: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let (telemetry, Clients { input, sender, .. }) = (&self.shared.telemetry, self.clients);
        // A commit is worth waiting for through an outage, but not from a cluster that answers all else.
        let unanswered = Cell::new(0);
        let keep_asking = || {
            unanswered
                .update(|times| if telemetry.status.why_not_ready().is_empty() { times + 1 } else { 0 });
            ensure!(unanswered.get() < 2, "Kafka does not answer a commit");
            self.keep_going()
        };
        let committed = sender.transact(input, next_offsets, &assignment.generation, &keep_asking, write);
        telemetry
            .metrics
            .transactions
            .with_label_values(&[if committed.is_ok() { "committed" } else { "failed" }])
            .inc();
        committed.map_err(|failed| {
            self.abort_is_unconfirmed.set(failed.was_aborted);
            failed.error
        })
    }

    fn confirm_abort(&self, assignment: &Assignment) -> Result<()> {
        let (Clients { input, sender, scanner }, mut partitions) = (self.clients, Vec::new());
        for &topic in self.plan.output_topics.iter().chain([&self.plan.state_topic]) {
            partitions.extend((0..scanner.partition_count(topic)?).map(|partition| (topic, partition)));
        }
        sender.abort_again(input, &assignment.generation, partitions)?;
        self.abort_is_unconfirmed.set(false);
        Ok(())
    }
}

impl Shared {
    /// For each turn of a long wait: shows that the loop lives, and fails when it should stop.
    pub(super) fn keep_going(&self, name: Loop) -> Result<()> {
        self.telemetry.status.turn(name);
        ensure!(!self.stop.is_requested(), "the service is stopping");
        Ok(())
    }

    /// Reads a value that this or an earlier release wrote to a topic. A corrupt one is set aside, and
    /// one in a newer format stops the service.
    pub(super) fn decode<Id: FromStr, T: Stored>(
        &self,
        topic: &str,
        partition: i32,
        key: &[u8],
        value: &[u8],
    ) -> Result<Option<(Id, T)>> {
        let key = String::from_utf8_lossy(key);
        let place = || format!("the {} of {key:?} in partition {partition} of {topic}", T::NAME);
        let id = key.parse().map_err(|_| Unreadable::Corrupt("its key is not an id"));
        match stored::decode(value).and_then(|value| Ok((id?, value))) {
            Ok(decoded) => return Ok(Some(decoded)),
            Err(Unreadable::Newer(cause)) => return Err(Fatal(format!("{}: {cause}", place())).into()),
            Err(Unreadable::Corrupt(cause)) => match self.store.set_aside("state", value.to_vec()) {
                Ok(copy) => tracing::error!("{} is corrupt: {cause}; it is set aside as {copy}", place()),
                Err(error) => tracing::error!("{} is corrupt: {cause}; {error}", place()),
            },
        }
        self.telemetry.metrics.corrupt.with_label_values(&["state"]).inc();
        Ok(None)
    }
}
