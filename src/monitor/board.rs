//! The latest that is known of each of this process's turbines.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use parking_lot::RwLock;

use crate::wind::{STEP_SECONDS, Slot, TurbineId};

struct Entry {
    slot: Slot,
    /// When it last had a forecast, or its state was restored.
    heard: Instant,
}

pub(crate) struct Board {
    stale_after: Duration,
    entries: RwLock<HashMap<TurbineId, Entry>>,
}

impl Board {
    pub(super) fn new(stale_after: Duration) -> Self {
        Self { stale_after, entries: RwLock::default() }
    }

    pub(crate) fn clear(&self) {
        self.entries.write().clear();
    }

    pub(crate) fn post(&self, latest: impl IntoIterator<Item = (TurbineId, Slot)>) {
        let heard = Instant::now();
        self.entries
            .write()
            .extend(latest.into_iter().map(|(turbine, slot)| (turbine, Entry { slot, heard })));
    }

    /// Those that have been silent by the clock, or that the others have left behind. The second holds
    /// through a restart, and neither takes a replay of old wind for silence.
    pub(super) fn stale(&self, now: DateTime<Utc>) -> Vec<TurbineId> {
        let entries = self.entries.read();
        let newest = entries.values().map(|entry| entry.slot).max().min(Some(Slot::containing(now) - 1));
        let is_stale = |entry: &Entry| {
            let behind = newest.map_or(0, |newest| i64::from(newest - entry.slot) * STEP_SECONDS);
            entry.heard.elapsed().max(Duration::from_secs(behind.max(0) as u64)) >= self.stale_after
        };
        let mut stale: Vec<_> =
            entries.iter().filter(|(_, entry)| is_stale(entry)).map(|(id, _)| id.clone()).collect();
        stale.sort();
        stale
    }
}
