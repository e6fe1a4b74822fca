//! Decides which records may have moved, which of them must wait, and which states follow them.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use hashbrown::HashMap;

use crate::forecast::TurbineState;
use crate::service::forecaster::input::{Input, records};
use crate::service::forecaster::turbines::{Readiness, Turbines};
use crate::service::kafka::Offsets;
use crate::wind::{Record, Slot, TurbineId};

/// This ends a wait for an owner that is stuck, or a circle of waits from records that are out of order.
const LONGEST_WAIT_WITHOUT_PROGRESS: Duration = Duration::from_secs(60);
/// A turbine can also come back to a partition, where that looks like a gap. Looking into every gap for
/// good would be costly, so it is done for this long after an assignment or a backlog. Producers learn of
/// new partitions within half of it.
const WATCH_GAPS_FOR: Duration = Duration::from_secs(600);

/// Consecutive records of one turbine in one partition, not all of which are committed.
struct Run {
    partition: i32,
    slots: RangeInclusive<Slot>,
    last_offset: i64,
}

/// A wait, with the committed offsets as they have stood since its last progress.
struct Wait {
    committed: Offsets,
    since: Instant,
}

pub(in crate::service::forecaster) struct Policy {
    uncommitted: HashMap<TurbineId, Vec<Run>>,
    watches_gaps_until: Instant,
    wait: Option<Wait>,
}

impl Policy {
    pub(in crate::service::forecaster) fn after_assignment(now: Instant) -> Self {
        Self { uncommitted: HashMap::new(), watches_gaps_until: now + WATCH_GAPS_FOR, wait: None }
    }

    /// A backlog can hold records from just after a change, however long ago that was.
    pub(in crate::service::forecaster) fn note_backlog(&mut self, now: Instant) {
        if now < self.watches_gaps_until {
            self.watches_gaps_until = now + WATCH_GAPS_FOR;
        }
    }

    /// Returns the records that do not follow on from their turbine's last one in their partition.
    pub(in crate::service::forecaster) fn arrivals<'a>(
        &self,
        read: &'a [Input],
        turbines: &Turbines,
        now: Instant,
    ) -> Vec<(&'a Input, &'a Record)> {
        let watches_gaps = now < self.watches_gaps_until;
        let mut latest_slots = HashMap::new();
        let mut arrivals = Vec::new();
        for (input, record) in records(read) {
            let slot = record.reading.slot;
            let latest = latest_slots
                .entry((input.partition, &record.turbine))
                .or_insert_with(|| turbines.slot(input.partition, &record.turbine));
            if latest.is_none_or(|latest| watches_gaps && slot - latest > 1) {
                arrivals.push((input, record));
            }
            *latest = Some(slot).max(*latest);
        }
        arrivals
    }

    /// Takes note of a record of the input, in any partition, that may not be committed yet.
    pub(in crate::service::forecaster) fn note_uncommitted(
        &mut self,
        partition: i32,
        offset: i64,
        record: Record,
    ) {
        let slot = record.reading.slot;
        let runs = self.uncommitted.entry(record.turbine).or_default();
        match runs.iter_mut().rfind(|run| run.partition == partition) {
            Some(run) if slot <= *run.slots.end() + 1 => {
                run.slots = *run.slots.start()..=slot.max(*run.slots.end());
                run.last_offset = offset;
            }
            _ => runs.push(Run { partition, slots: slot..=slot, last_offset: offset }),
        }
    }

    /// Returns, for each partition, the first of `arrivals` whose turbine has an earlier record that is
    /// not `committed` in another.
    pub(in crate::service::forecaster) fn first_to_wait(
        &mut self,
        arrivals: &[(&Input, &Record)],
        committed: Offsets,
        now: Instant,
    ) -> Offsets {
        self.uncommitted.retain(|_, runs| {
            runs.retain(|run| committed.get(&run.partition).is_none_or(|next| *next <= run.last_offset));
            !runs.is_empty()
        });
        let mut first_to_wait = Offsets::new();
        for (input, record) in arrivals {
            let mut runs = self.uncommitted.get(&record.turbine).into_iter().flatten();
            if runs.any(|run| run.partition != input.partition && *run.slots.start() < record.reading.slot) {
                first_to_wait.entry(input.partition).or_insert(input.offset);
            }
        }

        self.wait.take_if(|wait| wait.committed != committed || first_to_wait.is_empty());
        if first_to_wait.is_empty() {
            return first_to_wait;
        }
        let wait = self.wait.get_or_insert(Wait { committed, since: now });
        if now - wait.since > LONGEST_WAIT_WITHOUT_PROGRESS {
            tracing::warn!(
                "a turbine's earlier records in another partition make no progress; it goes on without them"
            );
            first_to_wait.clear();
        }
        first_to_wait
    }

    /// Gives each of `arrivals` its turbine's newest state among those `saved` in other partitions, if
    /// that is newer than its own.
    pub(in crate::service::forecaster) fn move_states(
        arrivals: &[(&Input, &Record)],
        mut saved: Turbines,
        turbines: &mut Turbines,
    ) {
        for (input, record) in arrivals {
            let id = &record.turbine;
            let (former_places, states): (Vec<_>, Vec<_>) =
                saved.take_elsewhere(id, input.partition).into_iter().unzip();
            let newest = states.into_iter().max_by_key(TurbineState::slot);
            if newest.as_ref().map(TurbineState::slot) > turbines.slot(input.partition, id) {
                turbines.take_elsewhere(id, input.partition);
                let turbine = turbines.entry(input.partition, id);
                turbine.state = newest;
                turbine.moved_from = former_places;
                // It may come from another process, so this one must still look for its model.
                turbine.readiness = Readiness::Cold;
            }
        }
    }
}
