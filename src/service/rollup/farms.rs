//! Holds the farms of the partitions that this process owns, and decides which of their steps go out.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use chrono::{DateTime, Utc};

use super::farm::{Arrival, Due, Farm};
use crate::config::FarmTopics;
use crate::evaluate::EnergyScorer;
use crate::forecast::{FarmState, Fleet, Report, Reports};
use crate::service::kafka::Offsets;
use crate::wind::{FarmId, Slot, TurbineId};

/// With more than this waiting, steps go out with the turbines that they have. It is about 100 MB.
const MAX_WAITING_REPORTS: usize = 1_000_000;

/// The two clocks that the roll-up goes by.
#[derive(Debug, Clone, Copy)]
pub(super) struct Times {
    pub now: DateTime<Utc>,
    /// All that was in the input at this time has reached the roll-up.
    pub watermark: Option<DateTime<Utc>>,
}

/// A step that is due, with what it takes to forecast from it.
pub(super) struct ClosedStep<'a> {
    pub farm: &'a FarmId,
    pub slot: Slot,
    pub reports: Reports,
    pub state: &'a mut FarmState,
    pub scorer: &'a mut EnergyScorer,
}

/// What some farms need from storage before they can go on.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Needs {
    pub models: Vec<FarmId>,
    /// Each of these needs a state from its history before this step.
    pub histories: Vec<(FarmId, Slot)>,
}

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

    pub(super) fn restore(&mut self, farm: FarmId, mut state: FarmState) {
        // The settings may have moved a turbine to another farm since the state was saved.
        state.keep_only(|turbine| self.fleet.farm_of(turbine) == Some(&farm));
        self.farms.insert(farm, Farm::restored(state));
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

    pub(super) fn waiting_reports(&self) -> usize {
        self.farms.values().map(|farm| farm.waiting.len()).sum()
    }

    /// Tells whether a step only waits for the watermark to advance.
    pub(super) fn waits_for_watermark(&self, times: Times) -> bool {
        self.farms.iter().any(|(id, farm)| match farm.due(self.fleet.roster(id), self.grace, times.now) {
            Some(Due::AtWatermark(time)) => time <= times.now && Some(time) > times.watermark,
            Some(Due::Now) | None => false,
        })
    }

    /// Hands up to `limit` steps that are due to `publish`, which must move each state on. The farms are
    /// then ahead of Kafka until the next commit. Returns what keeps other farms from going on.
    pub(super) fn close_steps(
        &mut self,
        times: Times,
        mut limit: usize,
        mut publish: impl FnMut(ClosedStep) -> Result<()>,
    ) -> Result<Needs> {
        let all_waiting = self.waiting_reports();
        let mut needs = Needs::default();
        for (id, farm) in &mut self.farms {
            if !farm.has_model {
                needs.models.push(id.clone());
                continue;
            }
            let fair_share = (farm.waiting.len() * MAX_WAITING_REPORTS).div_ceil(all_waiting.max(1));
            let is_due = |farm: &Farm| match farm.due(self.fleet.roster(id), self.grace, times.now) {
                None => false,
                Some(Due::Now) => true,
                Some(Due::AtWatermark(time)) => {
                    Some(time) <= times.watermark || farm.waiting.len() > fair_share
                }
            };
            while limit > 0 && is_due(farm) {
                let Some(state) = &mut farm.state else {
                    // The history may name more turbines to wait for, so the step stays open.
                    needs.histories.extend(farm.oldest_step().map(|first| (id.clone(), first)));
                    break;
                };
                let Some((slot, reports)) = farm.waiting.take_oldest() else { break };
                farm.is_unsaved = true;
                limit -= 1;
                publish(ClosedStep { farm: id, slot, reports, state, scorer: &mut farm.scorer })?;
            }
        }
        Ok(needs)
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
            && farm.oldest_step() == Some(first)
        {
            farm.start_from(state, self.fleet.roster(id));
        }
    }

    /// Returns the states that have changed since the last call.
    pub(super) fn take_unsaved(&mut self) -> Vec<(&FarmId, &FarmState)> {
        let mut unsaved = Vec::new();
        for (id, farm) in &mut self.farms {
            if let Some(state) = &farm.state
                && std::mem::take(&mut farm.is_unsaved)
            {
                unsaved.push((id, state));
            }
        }
        unsaved
    }

    /// Returns the offsets to commit, and whether they have moved since the last call.
    pub(super) fn next_offsets(&mut self) -> (Offsets, bool) {
        let mut next = self.read.clone();
        for (id, farm) in &self.farms {
            if let Some(oldest) = farm.waiting.steps().map(|(_, step)| step.mark.offset).min() {
                next.entry(FarmTopics::partition_of(id)).and_modify(|next| *next = oldest.min(*next));
            }
        }
        let has_moved = next != self.committed;
        self.committed.clone_from(&next);
        (next, has_moved)
    }
}
