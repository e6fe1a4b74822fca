//! Holds the farms of the partitions that this process owns, and how far their reports are read.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use anyhow::Result;
use rayon::prelude::*;

use super::arrival::Arrival;
use super::closing::{Needs, Pass, Publisher, Times};
use super::farm::{Due, Farm};
use super::uncommitted::Uncommitted;
use crate::codec::stored::SavedFarm;
use crate::config::FarmTopics;
use crate::forecast::{Deferred, FarmState, Fleet, Report};
use crate::service::kafka::Offsets;
use crate::wind::{FarmId, Slot, TurbineId};

pub(super) struct OwnedFarms<'a> {
    fleet: &'a Fleet,
    grace: Duration,
    farms: BTreeMap<FarmId, Farm>,
    /// These offsets are past the last message that was read.
    read: Offsets,
    committed: Offsets,
}

impl<'a> OwnedFarms<'a> {
    pub(super) fn resuming_from(committed: Offsets, fleet: &'a Fleet, grace: Duration) -> Self {
        Self { fleet, grace, farms: BTreeMap::new(), read: committed.clone(), committed }
    }

    pub(super) fn restore(&mut self, farm: FarmId, mut saved: SavedFarm) {
        // The settings may have moved a turbine to another farm since the state was saved.
        saved.state.to_mut().keep_only(|turbine| self.fleet.farm_of(turbine) == Some(&farm));
        self.farms.insert(farm, Farm::restored(saved));
    }

    pub(super) fn contains(&self, farm: &FarmId) -> bool {
        self.farms.contains_key(farm)
    }

    /// Notes a message of the reports topic, even one that could not be read.
    pub(super) fn note_read(&mut self, partition: i32, offset: i64) {
        self.read.insert(partition, offset + 1);
    }

    pub(super) fn receive(&mut self, farm: FarmId, reports: Vec<(TurbineId, Report)>, arrival: Arrival) {
        let farm = self.farms.entry(farm).or_default();
        for (turbine, report) in reports {
            farm.receive(turbine, report, arrival);
        }
    }

    /// Takes records of a declared farm. `has_model` tells whether a turbine's model has been looked for.
    pub(super) fn receive_deferred(
        &mut self,
        farm: FarmId,
        mut records: Vec<Deferred>,
        arrival: Arrival,
        has_model: impl Fn(&TurbineId) -> bool,
    ) {
        let farm = self.farms.entry(farm).or_default();
        for of_turbine in records.chunk_by_mut(|a, b| a.turbine == b.turbine) {
            // One shared copy of the id stays in the processor's cache, for the many look-ups that follow.
            let turbine = of_turbine[0].turbine.clone();
            of_turbine.iter_mut().for_each(|record| record.turbine = turbine.clone());
            if !has_model(&turbine) {
                farm.lacking_models.push(turbine);
            }
        }
        for record in records {
            if let Some(report) = &record.report {
                farm.receive(record.turbine.clone(), report.clone(), arrival);
            }
            farm.unanswered.add(record, arrival);
        }
    }

    pub(super) fn waiting_reports(&self) -> usize {
        self.farms.values().map(|farm| farm.waiting.len()).sum()
    }

    /// Tells whether a step or a record only waits for the watermark to advance.
    pub(super) fn waits_for_watermark(&self, times: Times) -> bool {
        let is_awaited = |time| time <= times.now && Some(time) > times.watermark;
        self.farms.iter().any(|(id, farm)| {
            let due = farm.due(self.fleet.roster(id), self.grace, times.now);
            matches!(due, Some(Due::AtWatermark(time)) if is_awaited(time))
                || farm.unanswered.arrivals().any(|arrival| is_awaited(arrival.at + self.grace))
        })
    }

    /// Returns the step that each farm has come to, if anything waits there.
    pub(super) fn next_slots(&self) -> impl Iterator<Item = (&FarmId, Slot)> {
        self.farms.iter().filter_map(|(id, farm)| Some((id, farm.next_slot()?)))
    }

    /// Hands what is due to `publisher`, until its size is about `limit`. The farms are then ahead of Kafka
    /// until the next commit. Returns that size, and what keeps other farms from going on.
    pub(super) fn close_steps(
        &mut self,
        times: Times,
        limit: usize,
        publisher: &impl Publisher,
    ) -> Result<(usize, Needs)> {
        let Self { fleet, grace, .. } = *self;
        let all_waiting = self.waiting_reports();
        let pass = Pass { fleet, grace, times, publisher, all_waiting, limit, made: AtomicUsize::new(0) };
        let each_needs = self.farms.par_iter_mut().map(|(id, farm)| pass.close_steps(id, farm));
        let needs = each_needs.try_reduce(Needs::default, |some, others| Ok(some.and(others)))?;
        Ok((pass.made.into_inner(), needs))
    }

    /// Returns each farm that has a part in the open transaction.
    pub(super) fn uncommitted(&mut self) -> impl Iterator<Item = (&FarmId, &mut Uncommitted)> {
        self.farms.iter_mut().filter_map(|(id, farm)| Some((id, farm.publishing.uncommitted.as_deref_mut()?)))
    }

    /// Takes those parts, once the transaction is committed.
    pub(super) fn take_uncommitted(&mut self) -> impl Iterator<Item = (&FarmId, Box<Uncommitted>)> {
        self.farms.iter_mut().filter_map(|(id, farm)| Some((id, farm.publishing.uncommitted.take()?)))
    }

    pub(super) fn note_turbine_models(&mut self, turbines: &[TurbineId]) {
        let loaded: HashSet<_> = turbines.iter().collect();
        for farm in self.farms.values_mut() {
            farm.lacking_models.retain(|turbine| !loaded.contains(turbine));
        }
    }

    pub(super) fn note_model(&mut self, farm: &FarmId) {
        if let Some(farm) = self.farms.get_mut(farm) {
            farm.has_model = true;
        }
    }

    /// Gives a new farm the `state` of its history before the step `first`.
    pub(super) fn start_from(&mut self, id: &FarmId, first: Slot, state: FarmState) {
        // If an earlier step has come in meanwhile, that state knows too much, and the farm asks again.
        if let Some(farm) = self.farms.get_mut(id)
            && farm.next_slot() == Some(first)
        {
            farm.start_from(state, self.fleet.roster(id));
        }
    }

    pub(super) fn has_unsaved(&self) -> bool {
        self.farms.values().any(|farm| farm.is_unsaved && farm.state.is_some())
    }

    /// Returns the farms that have changed since the last call, to be saved with the latest offsets.
    pub(super) fn take_unsaved(&mut self) -> Vec<(&FarmId, SavedFarm<'_>)> {
        let mut unsaved = Vec::new();
        for (id, farm) in &mut self.farms {
            if let Some(state) = &farm.state
                && std::mem::take(&mut farm.is_unsaved)
            {
                let offset = self.committed.get(&FarmTopics::partition_of(id)).copied().unwrap_or(0);
                let answered = Cow::Borrowed(farm.unanswered.answered_from(offset));
                unsaved.push((id, SavedFarm { state: Cow::Borrowed(state), answered }));
            }
        }
        unsaved
    }

    /// Returns the offsets to commit, and whether they have moved since the last call.
    pub(super) fn next_offsets(&mut self) -> (Offsets, bool) {
        let mut next = self.read.clone();
        for (id, farm) in &self.farms {
            if let Some(oldest) = farm.oldest_offset() {
                next.entry(FarmTopics::partition_of(id)).and_modify(|next| *next = oldest.min(*next));
            }
        }
        let has_moved = next != self.committed;
        self.committed.clone_from(&next);
        (next, has_moved)
    }
}
