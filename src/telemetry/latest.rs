//! The latest that is known of each of this process's turbines.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use parking_lot::RwLock;

use crate::forecast::{Condition, Flag, Forecast, RecentWind};
use crate::wind::{Operation, STEP_SECONDS, Slot, TurbineId};

/// The lead of the summaries, in steps.
const HOUR: usize = 6;
/// From this chance on, a storm stop is likely enough to prepare for.
const STORM_CHANCE: f32 = 0.3;

pub(crate) struct Entry {
    pub(crate) forecast: Forecast,
    pub(crate) recent: RecentWind,
    pub(crate) issued_at: DateTime<Utc>,
    /// When it last had a forecast, or its state was restored.
    heard: Instant,
}

impl Entry {
    pub(crate) fn new(forecast: Forecast, recent: &RecentWind, issued_at: DateTime<Utc>) -> Arc<Self> {
        Arc::new(Self { forecast, recent: recent.clone(), issued_at, heard: Instant::now() })
    }

    /// An hour, or the horizon if that is shorter.
    pub(crate) fn near_lead(&self) -> usize {
        HOUR.min(self.forecast.availability.len())
    }

    /// That the wind is lost or regained within the near lead.
    pub(crate) fn chance_of_change(&self) -> f32 {
        let passage = self.forecast.first_passage[self.near_lead() - 1];
        if self.forecast.up { 1.0 - passage } else { passage }
    }

    /// The greatest within the near lead.
    pub(crate) fn chance_of_storm_stop(&self) -> f32 {
        (1..=self.near_lead()).map(|lead| self.forecast.chance_of_storm_stop(lead)).fold(0.0, f32::max)
    }

    pub(crate) fn age(&self, now: DateTime<Utc>) -> Duration {
        (now - (self.forecast.slot + 1).start()).to_std().unwrap_or_default()
    }
}

/// What an operator should know first of a turbine. The most urgent is the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Situation {
    Silent,
    FrozenSensor,
    StormStop,
    StormLikely,
    Stopped,
    Calm,
    Running,
}

impl Situation {
    pub(crate) const ALL: [Self; 7] = [
        Self::Silent,
        Self::FrozenSensor,
        Self::StormStop,
        Self::StormLikely,
        Self::Stopped,
        Self::Calm,
        Self::Running,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Silent => "silent",
            Self::FrozenSensor => "frozen_sensor",
            Self::StormStop => "storm_stop",
            Self::StormLikely => "storm_likely",
            Self::Stopped => "stopped",
            Self::Calm => "calm",
            Self::Running => "running",
        }
    }

    fn of(entry: &Entry, is_stale: bool) -> Self {
        match entry.forecast.operation {
            _ if is_stale => Self::Silent,
            _ if entry.forecast.flags.contains(&Flag::FrozenSensor) => Self::FrozenSensor,
            Operation::StormStop => Self::StormStop,
            _ if entry.chance_of_storm_stop() >= STORM_CHANCE => Self::StormLikely,
            _ if entry.forecast.condition == Condition::Stopped => Self::Stopped,
            Operation::Calm => Self::Calm,
            Operation::Running => Self::Running,
        }
    }
}

pub(crate) struct Row {
    pub turbine: TurbineId,
    pub entry: Arc<Entry>,
    pub situation: Situation,
}

pub(crate) struct LatestForecasts {
    stale_after: Duration,
    entries: RwLock<BTreeMap<TurbineId, Arc<Entry>>>,
}

impl LatestForecasts {
    pub(crate) fn new(stale_after: Duration) -> Self {
        Self { stale_after, entries: RwLock::default() }
    }

    pub(crate) fn clear(&self) {
        self.entries.write().clear();
    }

    pub(crate) fn post(&self, latest: impl IntoIterator<Item = (TurbineId, Arc<Entry>)>) {
        self.entries.write().extend(latest);
    }

    pub(crate) fn entry(&self, turbine: &str) -> Option<(TurbineId, Arc<Entry>)> {
        self.entries
            .read()
            .get_key_value(turbine)
            .map(|(turbine, entry)| (turbine.clone(), Arc::clone(entry)))
    }

    /// In the order of their ids. A turbine is silent if it has been so by the clock, or if the others
    /// have left it behind. The second holds through a restart, and neither takes a replay of old wind
    /// for silence.
    pub(crate) fn rows(&self, now: DateTime<Utc>) -> Vec<Row> {
        // A copy, so that the forecaster never waits for a page to be written.
        let entries: Vec<_> =
            self.entries.read().iter().map(|(turbine, entry)| (turbine.clone(), Arc::clone(entry))).collect();
        let newest =
            entries.iter().map(|(_, entry)| entry.forecast.slot).max().min(Some(Slot::containing(now) - 1));
        let row = |(turbine, entry): (TurbineId, Arc<Entry>)| {
            let behind = newest.map_or(0, |newest| i64::from(newest - entry.forecast.slot) * STEP_SECONDS);
            let is_stale =
                entry.heard.elapsed().max(Duration::from_secs(behind.max(0) as u64)) >= self.stale_after;
            Row { situation: Situation::of(&entry, is_stale), turbine, entry }
        };
        entries.into_iter().map(row).collect()
    }
}
