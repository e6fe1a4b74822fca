//! Decides which of a farm's steps and records go out, and hands them to a publisher.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use chrono::{DateTime, Utc};

use super::farm::{Due, Farm, Publishing};
use crate::forecast::{Deferred, FarmState, Fleet, Reports};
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
    pub publishing: &'a mut Publishing,
}

/// Makes the messages for what is due, for several farms at once.
pub(super) trait Publisher: Sync {
    /// Tells whether the farm's runs for `slot` are at hand. Missing ones were sent for before the pass.
    fn has_weather(&self, farm: &FarmId, slot: Slot) -> bool;

    /// Makes the step's energy message and the forecasts of its records, and moves the farm's state on.
    fn close(&self, step: ClosedStep) -> Result<()>;

    /// Makes the forecasts of `records` that belong to no open step.
    fn answer_alone(&self, farm: &FarmId, records: Vec<Deferred>, publishing: &mut Publishing) -> Result<()>;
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

impl Needs {
    pub(super) fn and(mut self, other: Self) -> Self {
        self.models.extend(other.models);
        self.turbines.extend(other.turbines);
        self.histories.extend(other.histories);
        self
    }
}

/// One pass over all the farms. Several workers share it, each with farms of its own.
pub(super) struct Pass<'a, P> {
    pub fleet: &'a Fleet,
    pub grace: Duration,
    pub times: Times,
    pub publisher: &'a P,
    /// The number of reports that wait, in all the farms together.
    pub all_waiting: usize,
    pub limit: usize,
    /// The size of what has been made so far, as the `limit` counts it.
    pub made: AtomicUsize,
}

impl<P: Publisher> Pass<'_, P> {
    /// Publishes what is due of one farm, and returns what keeps it from going on.
    pub(super) fn close_steps(&self, id: &FarmId, farm: &mut Farm) -> Result<Needs> {
        if !farm.has_model || !farm.lacking_models.is_empty() {
            let models = Vec::from_iter((!farm.has_model).then(|| id.clone()));
            return Ok(Needs { models, turbines: farm.lacking_models.clone(), ..Needs::default() });
        }
        let fair_share = (farm.waiting.len() * MAX_WAITING_REPORTS).div_ceil(self.all_waiting.max(1));

        while let Some(next) = farm.next_slot()
            && let room @ 1.. = self.limit.saturating_sub(self.made.load(Relaxed))
            && self.publisher.has_weather(id, next)
        {
            let is_due = self.is_due(id, farm, fair_share);
            let Some(state) = &mut farm.state else {
                // The history may name more turbines to wait for, so the step stays open.
                let is_stray = farm.waiting.len() == 0;
                let histories = Vec::from_iter((is_due || is_stray).then(|| (id.clone(), next)));
                return Ok(Needs { histories, ..Needs::default() });
            };

            let publishing = &mut farm.publishing;
            let Some((slot, reports)) = is_due.then(|| farm.waiting.take_oldest()).flatten() else {
                let overdue = self.times.watermark.map(|watermark| watermark - self.grace);
                let strays = farm.unanswered.take_strays(state.slot(), overdue, room);
                farm.is_unsaved |= !strays.is_empty();
                self.made.fetch_add(strays.len(), Relaxed);
                self.publisher.answer_alone(id, strays, publishing)?;
                break;
            };
            let records = farm.unanswered.take_step(slot);
            farm.is_unsaved = true;
            self.made.fetch_add(ENERGY_MESSAGE_WEIGHT + records.len(), Relaxed);
            self.publisher.close(ClosedStep { farm: id, slot, reports, records, state, publishing })?;
        }
        Ok(Needs::default())
    }

    fn is_due(&self, id: &FarmId, farm: &Farm, fair_share: usize) -> bool {
        match farm.due(self.fleet.roster(id), self.grace, self.times.now) {
            None => false,
            Some(Due::Now) => true,
            Some(Due::AtWatermark(time)) => {
                Some(time) <= self.times.watermark || farm.waiting.len() > fair_share
            }
        }
    }
}
