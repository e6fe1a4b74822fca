//! Holds the farms of the partitions that this process owns, and decides which of their steps go out.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use anyhow::Result;
use chrono::{DateTime, Utc};

use super::arrival::Arrival;
use super::farm::{Due, Farm};
use crate::codec::stored::SavedFarm;
use crate::config::FarmTopics;
use crate::evaluate::EnergyScorer;
use crate::forecast::{Deferred, FarmState, Fleet, Report, Reports};
use crate::service::kafka::Offsets;
use crate::wind::{FarmId, Slot, TurbineId};

/// With more than this waiting, steps go out with the turbines that they have. It is about 100 MB, and
/// up to 1 GB in declared farms.
const MAX_WAITING_REPORTS: usize = 1_000_000;
/// In the limit of a batch, a step's energy message counts as this many forecasts.
pub(super) const ENERGY_MESSAGE_WEIGHT: usize = 10;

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
    /// These records of a declared farm go out with it. Some may be from outside any step.
    pub records: Vec<Deferred>,
    pub state: &'a mut FarmState,
    pub scorer: &'a mut EnergyScorer,
}

/// Makes the messages for what is due.
pub(super) trait Publisher {
    /// Tells whether the farm's runs for `slot` are at hand. If they are not, it sends for them.
    fn has_weather(&mut self, farm: &FarmId, slot: Slot) -> bool;

    /// It must move the step's state on.
    fn close(&mut self, step: ClosedStep) -> Result<()>;

    fn answer_alone(&mut self, farm: &FarmId, records: Vec<Deferred>) -> Result<()>;
}

/// What some farms need from storage before they can go on.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Needs {
    pub models: Vec<FarmId>,
    /// These turbines of declared farms need their models.
    pub turbines: Vec<TurbineId>,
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

    /// Hands what is due to `publisher`, until about `limit` messages are made. The farms are then ahead of
    /// Kafka until the next commit. Returns what keeps other farms from going on.
    pub(super) fn close_steps(
        &mut self,
        times: Times,
        mut limit: usize,
        publisher: &mut impl Publisher,
    ) -> Result<Needs> {
        let all_waiting = self.waiting_reports();
        let mut needs = Needs::default();
        'farms: for (id, farm) in &mut self.farms {
            if !farm.has_model || !farm.lacking_models.is_empty() {
                needs.models.extend((!farm.has_model).then(|| id.clone()));
                needs.turbines.extend_from_slice(&farm.lacking_models);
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

            while let Some(next) = farm.next_slot() {
                if limit == 0 || !publisher.has_weather(id, next) {
                    continue 'farms;
                }
                let is_due = is_due(farm);
                let Some(state) = &mut farm.state else {
                    // The history may name more turbines to wait for, so the step stays open.
                    let is_stray = farm.waiting.len() == 0;
                    needs.histories.extend((is_due || is_stray).then(|| (id.clone(), next)));
                    continue 'farms;
                };

                let Some((slot, reports)) = is_due.then(|| farm.waiting.take_oldest()).flatten() else {
                    let overdue = times.watermark.map(|watermark| watermark - self.grace);
                    let strays = farm.unanswered.take_strays(state.slot(), overdue, limit);
                    farm.is_unsaved |= !strays.is_empty();
                    limit -= strays.len();
                    publisher.answer_alone(id, strays)?;
                    continue 'farms;
                };
                let records = farm.unanswered.take_step(slot);
                farm.is_unsaved = true;
                limit = limit.saturating_sub(ENERGY_MESSAGE_WEIGHT + records.len());
                publisher.close(ClosedStep {
                    farm: id,
                    slot,
                    reports,
                    records,
                    state,
                    scorer: &mut farm.scorer,
                })?;
            }
        }
        Ok(needs)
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
