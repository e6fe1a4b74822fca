//! The farms of the partitions that this process owns.

use std::collections::BTreeMap;

use anyhow::Result;
use chrono::{DateTime, Utc};
use rdkafka::Message;

use super::farm::{Arrival, Due, Farm};
use crate::codec::stored::{self, SentReports};
use crate::config::FarmTopics;
use crate::evaluate::ScoresByLead;
use crate::forecast::{EnergyForecast, FarmState, WarmUp};
use crate::service::kafka::{Assignment, Latest};
use crate::service::stage::Stage;
use crate::wind::{FarmId, Slot};

/// With more than this waiting, steps go out with the turbines that they have. It is about 100 MB.
const MAX_WAITING_REPORTS: usize = 1_000_000;
const MAX_MESSAGES_PER_ROUND: usize = 2000;

/// What one transaction writes.
#[derive(Default)]
pub(super) struct Round {
    pub messages: Vec<(FarmId, Vec<u8>)>,
    pub states: Vec<(FarmId, Vec<u8>)>,
    pub news: Vec<(FarmId, EnergyForecast, ScoresByLead)>,
    pub without_output: Option<FarmId>,
}

pub(super) struct Owned<'a> {
    stage: &'a Stage<'a>,
    topics: &'a FarmTopics,
    pub assignment: Assignment,
    farms: BTreeMap<FarmId, Farm>,
    /// Those whose models are not loaded yet.
    new_farms: Vec<FarmId>,
    /// Past the last message that was read, and as last committed.
    read: BTreeMap<i32, i64>,
    committed: BTreeMap<i32, i64>,
}

impl<'a> Owned<'a> {
    /// A farm whose state is corrupt starts from the history like a new one.
    pub(super) fn restored(
        stage: &'a Stage,
        topics: &'a FarmTopics,
        assignment: Assignment,
        committed: BTreeMap<i32, i64>,
        saved: Latest,
    ) -> Result<Self> {
        let (shared, mut farms) = (stage.shared, BTreeMap::new());
        for ((partition, key), value) in saved {
            if let Some((farm, mut state)) =
                shared.decode::<FarmId, FarmState>(&topics.state, partition, &key, &value)?
            {
                state.keep_only(|turbine| shared.settings.fleet.farm_of(turbine) == Some(&farm));
                farms.insert(farm, Farm::restored(state));
            }
        }
        let new_farms = farms.keys().cloned().collect();
        let mut owned =
            Self { stage, topics, assignment, farms, new_farms, read: committed.clone(), committed };
        owned.adopt_new_farms();
        Ok(owned)
    }

    pub(super) fn receive(&mut self, message: &impl Message, at: DateTime<Utc>) -> Result<()> {
        let (partition, offset) = (message.partition(), message.offset());
        let [key, value] = [message.key(), message.payload()].map(Option::unwrap_or_default);
        self.read.insert(partition, offset + 1);
        if let Some((id, SentReports(reports))) =
            self.stage.shared.decode::<FarmId, _>(&self.topics.reports, partition, key, value)?
        {
            let (is_new, farm) = (!self.farms.contains_key(&id), self.farms.entry(id.clone()).or_default());
            reports
                .into_owned()
                .into_iter()
                .for_each(|(turbine, report)| farm.receive(turbine, report, Arrival { offset, at }));
            if is_new {
                self.new_farms.push(id);
            }
        }
        Ok(())
    }

    /// Whether a step only waits for the roll-up to have caught up.
    pub(super) fn wants_barrier(&self, now: DateTime<Utc>, caught_up: Option<DateTime<Utc>>) -> bool {
        let settings = &self.stage.shared.settings;
        let is_held = |(id, farm): (&FarmId, &Farm)| matches!(farm.due(settings.fleet.roster(id), settings.energy.grace, now), Some(Due::CaughtUpTo(time)) if time <= now && Some(time) > caught_up);
        self.farms.iter().any(is_held)
    }

    pub(super) fn waiting_reports(&self) -> usize {
        self.farms.values().map(|farm| farm.assembly.len()).sum()
    }

    /// Forecasts the steps that are due. The farms are then ahead of Kafka until the round is committed.
    pub(super) fn take_due(&mut self, now: DateTime<Utc>, caught_up: Option<DateTime<Utc>>) -> Result<Round> {
        if !self.new_farms.is_empty() {
            self.adopt_new_farms();
        }
        let (stage, shared, mut round) = (self.stage, self.stage.shared, Round::default());
        let (settings, waiting) = (&shared.settings, self.waiting_reports());
        for (id, farm) in &mut self.farms {
            let fair_share =
                (farm.assembly.len() as f64 * MAX_WAITING_REPORTS as f64 / waiting as f64).ceil() as usize;
            let (mut latest, mut scores) = (None, ScoresByLead::default());
            while round.messages.len() < MAX_MESSAGES_PER_ROUND {
                let is_due = match farm.due(settings.fleet.roster(id), settings.energy.grace, now) {
                    None => false,
                    Some(Due::Now) => true,
                    Some(Due::CaughtUpTo(time)) => {
                        Some(time) <= caught_up || farm.assembly.len() > fair_share
                    }
                };
                let Some((first, _)) = farm.assembly.steps().next().filter(|_| is_due) else { break };
                let Some(state) = &mut farm.state else {
                    // The history may name more turbines to wait for.
                    farm.start_from(warm_up(stage, id, first)?, settings.fleet.roster(id));
                    continue;
                };
                let (Some((slot, reports)), mut message) = (farm.assembly.take_oldest(), Vec::new()) else {
                    break;
                };
                farm.is_unsaved = true;
                match shared.farms.forecast(id, state, (slot, &reports), &mut message)? {
                    Some(forecast) => {
                        farm.scorer.observe(latest.insert(forecast), &settings.forecast_spec, &mut scores);
                        round.messages.push((id.clone(), message));
                    }
                    None => round.without_output = Some(id.clone()),
                }
            }
            round.news.extend(latest.map(|latest| (id.clone(), latest, scores)));
            let unsaved = farm.state.as_ref().filter(|_| std::mem::take(&mut farm.is_unsaved));
            round.states.extend(unsaved.map(|state| (id.clone(), stored::encode(state))));
        }
        Ok(round)
    }

    /// `None` if there is nothing to commit.
    pub(super) fn offsets_to_commit(&mut self, round: &Round) -> Option<BTreeMap<i32, i64>> {
        let mut next = self.read.clone();
        for (id, farm) in &self.farms {
            if let Some(oldest) = farm.assembly.steps().map(|(_, step)| step.mark.offset).min() {
                next.entry(FarmTopics::partition_of(id)).and_modify(|next| *next = oldest.min(*next));
            }
        }
        let before = std::mem::replace(&mut self.committed, next.clone());
        (next != before || !round.states.is_empty()).then_some(next)
    }

    /// Makes this process's farms its to refit, and loads the new ones' models, for one listing of the store.
    fn adopt_new_farms(&mut self) {
        let shared = self.stage.shared;
        shared.ownership.set_farms(self.farms.keys().cloned());
        shared
            .farms
            .load(&std::mem::take(&mut self.new_farms))
            .unwrap_or_else(|error| tracing::error!("{error}; the general energy model serves for now"));
        shared.refit_bell.ring();
    }
}

fn warm_up(stage: &Stage, farm: &FarmId, first: Slot) -> Result<FarmState> {
    stage.keep_going()?;
    Ok(stage.shared.farms.warm_up(farm, first).unwrap_or_else(|error| {
        tracing::error!("{error:#}; farm {farm} starts without its history");
        WarmUp::before(first).finish()
    }))
}
