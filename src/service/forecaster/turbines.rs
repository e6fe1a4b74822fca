//! The turbines of the partitions that this process owns.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use crate::evaluate::LiveScorer;
use crate::forecast::TurbineState;
use crate::wind::{Slot, TurbineId};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Readiness {
    /// Nobody has looked for its model or its history yet.
    #[default]
    Cold,
    Loading,
    Ready,
}

#[derive(Default)]
pub(super) struct Turbine {
    pub state: Option<TurbineState>,
    pub readiness: Readiness,
    /// The state as it was restored had seen the turbine's records up to this offset.
    pub applied_offset: Option<i64>,
    /// Its next transaction must delete the state that it has left in these partitions.
    pub moved_from: Vec<i32>,
    /// This is not saved: after a restart, scoring starts again with the next forecast.
    pub scorer: LiveScorer,
}

#[derive(Default)]
pub(super) struct Turbines {
    by_partition: BTreeMap<i32, HashMap<TurbineId, Turbine>>,
    /// These have a place in several partitions.
    split: HashSet<TurbineId>,
    /// The input is known to have had no fewer partitions than this.
    fewest_partitions: Option<i32>,
}

impl Turbines {
    pub(super) fn get(&self, partition: i32, turbine: &TurbineId) -> Option<&Turbine> {
        self.by_partition.get(&partition)?.get(turbine)
    }

    /// Gives the turbine a place in `partition` if it has none.
    pub(super) fn entry(&mut self, partition: i32, turbine: &TurbineId) -> &mut Turbine {
        if self.get(partition, turbine).is_none() && self.contains(turbine) {
            self.split.insert(turbine.clone());
        }
        self.by_partition.entry(partition).or_default().entry(turbine.clone()).or_default()
    }

    /// Gives the turbine a place in `partition`, unless it is new and `most` have one already.
    pub(super) fn admit(&mut self, partition: i32, turbine: &TurbineId, most: usize) -> bool {
        if self.get(partition, turbine).is_some() {
            return true;
        }
        let is_admitted = self.len() < most || self.contains(turbine);
        if is_admitted {
            self.entry(partition, turbine);
        }
        is_admitted
    }

    pub(super) fn is_ready(&self, partition: i32, turbine: &TurbineId) -> bool {
        self.get(partition, turbine).is_some_and(|turbine| turbine.readiness == Readiness::Ready)
    }

    /// Returns the latest interval that `partition` has seen of `turbine`.
    pub(super) fn slot(&self, partition: i32, turbine: &TurbineId) -> Option<Slot> {
        self.get(partition, turbine)?.state.as_ref().map(TurbineState::slot)
    }

    /// Removes `turbine` from every partition but `except`, and returns its states there.
    pub(super) fn take_elsewhere(&mut self, turbine: &TurbineId, except: i32) -> Vec<(i32, TurbineState)> {
        self.split.remove(turbine);
        let others = self.by_partition.iter_mut().filter(|(partition, _)| **partition != except);
        others
            .filter_map(|(partition, turbines)| Some((*partition, turbines.remove(turbine)?.state?)))
            .collect()
    }

    pub(super) fn len(&self) -> usize {
        self.by_partition.values().map(HashMap::len).sum()
    }

    pub(super) fn is_split(&self, turbine: &TurbineId) -> bool {
        self.split.contains(turbine)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (i32, &TurbineId, &Turbine)> {
        let partitions = self.by_partition.iter();
        partitions
            .flat_map(|(partition, turbines)| turbines.iter().map(|(id, turbine)| (*partition, id, turbine)))
    }

    pub(super) fn fewest_partitions(&self) -> Option<i32> {
        self.fewest_partitions
    }

    pub(super) fn note_partition_count(&mut self, count: i32) {
        self.fewest_partitions = Some(self.fewest_partitions.map_or(count, |fewest| fewest.min(count)));
    }

    fn contains(&self, turbine: &TurbineId) -> bool {
        self.by_partition.values().any(|turbines| turbines.contains_key(turbine))
    }
}
