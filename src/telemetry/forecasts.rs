//! The latest that is known of each of this process's turbines.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use parking_lot::RwLock;

use crate::forecast::{Condition, Flag, Forecast, RecentWind};
use crate::wind::{Operation, STEP_SECONDS, Slot, TurbineId};

/// The summaries look this many steps ahead.
const HOUR: usize = 6;
/// From this chance on, a storm stop is likely enough to prepare for.
const STORM_CHANCE: f32 = 0.3;

pub(crate) struct LatestForecast {
    pub(crate) forecast: Forecast,
    pub(crate) recent: RecentWind,
    pub(crate) issued_at: DateTime<Utc>,
    /// The turbine last had a forecast at this time, or had its state restored.
    heard: Instant,
}

impl LatestForecast {
    pub(crate) fn new(
        forecast: Forecast,
        recent: &RecentWind,
        issued_at: DateTime<Utc>,
        heard: Instant,
    ) -> Arc<Self> {
        Arc::new(Self { forecast, recent: recent.clone(), issued_at, heard })
    }

    /// Returns the steps in an hour, or in the horizon if that is shorter.
    pub(crate) fn near_lead(&self) -> usize {
        HOUR.min(self.forecast.availability.len())
    }

    /// Returns the chance that usable wind is lost or regained within the near lead.
    pub(crate) fn chance_of_change(&self) -> f32 {
        let passage = self.forecast.first_passage[self.near_lead() - 1];
        if self.forecast.up { 1.0 - passage } else { passage }
    }

    /// Returns the greatest chance of a storm stop at any step within the near lead.
    pub(crate) fn chance_of_storm_stop(&self) -> f32 {
        (1..=self.near_lead()).map(|lead| self.forecast.chance_of_storm_stop(lead)).fold(0.0, f32::max)
    }

    pub(crate) fn age(&self, now: DateTime<Utc>) -> Duration {
        (now - (self.forecast.slot + 1).start()).to_std().unwrap_or_default()
    }
}

/// What an operator should know first of a turbine. The most urgent sorts first.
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

    fn of(latest: &LatestForecast, is_stale: bool) -> Self {
        match latest.forecast.operation {
            _ if is_stale => Self::Silent,
            _ if latest.forecast.flags.contains(&Flag::FrozenSensor) => Self::FrozenSensor,
            Operation::StormStop => Self::StormStop,
            _ if latest.chance_of_storm_stop() >= STORM_CHANCE => Self::StormLikely,
            _ if latest.forecast.condition == Condition::Stopped => Self::Stopped,
            Operation::Calm => Self::Calm,
            Operation::Running => Self::Running,
        }
    }
}

pub(crate) struct Row {
    pub turbine: TurbineId,
    pub latest: Arc<LatestForecast>,
    pub situation: Situation,
}

pub(crate) struct LatestForecasts {
    stale_after: Duration,
    by_turbine: RwLock<BTreeMap<TurbineId, Arc<LatestForecast>>>,
}

impl LatestForecasts {
    pub(crate) fn new(stale_after: Duration) -> Self {
        Self { stale_after, by_turbine: RwLock::default() }
    }

    pub(super) fn retain(&self, is_kept: impl Fn(&TurbineId) -> bool) {
        self.by_turbine.write().retain(|turbine, _| is_kept(turbine));
    }

    pub(crate) fn post(&self, latest: impl IntoIterator<Item = (TurbineId, Arc<LatestForecast>)>) {
        self.by_turbine.write().extend(latest);
    }

    pub(crate) fn get(&self, turbine: &str) -> Option<(TurbineId, Arc<LatestForecast>)> {
        let by_turbine = self.by_turbine.read();
        by_turbine.get_key_value(turbine).map(|(turbine, latest)| (turbine.clone(), Arc::clone(latest)))
    }

    /// Lists the turbines in the order of their ids.
    ///
    /// A turbine is silent if it has been so by the clock, or if the others have left it behind. The second
    /// holds through a restart, and neither takes a replay of old wind for silence.
    pub(crate) fn rows(&self, now: DateTime<Utc>) -> Vec<Row> {
        // It works on a copy, so that the forecaster never waits for a page to be written.
        let all: Vec<_> =
            self.by_turbine.read().iter().map(|(id, latest)| (id.clone(), Arc::clone(latest))).collect();
        let last_complete = Slot::containing(now) - 1;
        let newest = all.iter().map(|(_, latest)| latest.forecast.slot).max().min(Some(last_complete));
        let row = |(turbine, latest): (TurbineId, Arc<LatestForecast>)| {
            let steps_behind = newest.map_or(0, |newest| newest - latest.forecast.slot).max(0);
            let behind = Duration::from_secs(steps_behind as u64 * STEP_SECONDS as u64);
            let is_stale = latest.heard.elapsed().max(behind) >= self.stale_after;
            Row { situation: Situation::of(&latest, is_stale), turbine, latest }
        };
        all.into_iter().map(row).collect()
    }
}

pub(super) fn silent(rows: &[Row]) -> impl Iterator<Item = &Row> {
    rows.iter().filter(|row| row.situation == Situation::Silent)
}
