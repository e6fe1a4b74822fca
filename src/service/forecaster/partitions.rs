//! The turbines of the partitions that this process owns, and their place on the state topic.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::Result;
use hashbrown::{HashMap, HashSet};

use crate::codec::stored::{self, SavedState};
use crate::evaluate::LiveScorer;
use crate::forecast::TurbineState;
use crate::service::Shared;
use crate::service::kafka::Latest;
use crate::wind::{Slot, TurbineId};

#[derive(Default)]
pub(super) struct Turbine {
    pub state: Option<TurbineState>,
    /// Not saved: after a restart, scoring starts again with the next forecast.
    pub scorer: LiveScorer,
}

impl Turbine {
    /// The value for the state topic, with [`Partitions::fewest`].
    pub(super) fn saved(&self, fewest: Option<i32>) -> Option<Vec<u8>> {
        let state = Cow::Borrowed(self.state.as_ref()?);
        Some(stored::encode(&SavedState { state, fewest_partitions: fewest.unwrap_or(i32::MAX) }))
    }
}

#[derive(Default)]
pub(super) struct Partitions {
    turbines: BTreeMap<i32, HashMap<TurbineId, Turbine>>,
    /// Turbines that have a place in several partitions.
    split: HashSet<TurbineId>,
    /// The fewest partitions that the input is known to have had.
    pub fewest: Option<i32>,
}

impl Partitions {
    /// A corrupt value is set aside, and its turbine starts from the history like a new one.
    pub(super) fn restored(saved: Latest, shared: &Shared) -> Result<Self> {
        let mut partitions = Self::default();
        for ((partition, key), value) in saved {
            if let Some((turbine, saved)) =
                shared.decode::<_, SavedState>(&shared.kafka.settings.state_topic, partition, &key, &value)?
            {
                partitions.note_count(saved.fewest_partitions);
                partitions.turbine(partition, &turbine).state = Some(saved.state.into_owned());
            }
        }
        Ok(partitions)
    }

    pub(super) fn note_count(&mut self, partitions: i32) {
        self.fewest = Some(self.fewest.map_or(partitions, |fewest| fewest.min(partitions)));
    }

    /// The latest interval that `partition` has seen of `turbine`.
    pub(super) fn slot(&self, partition: i32, turbine: &TurbineId) -> Option<Slot> {
        self.state(partition, turbine).map(TurbineState::slot)
    }

    pub(super) fn turbine(&mut self, partition: i32, turbine: &TurbineId) -> &mut Turbine {
        if !self.turbines.get(&partition).is_some_and(|turbines| turbines.contains_key(turbine))
            && self.has(turbine)
        {
            self.split.insert(turbine.clone());
        }
        self.turbines.entry(partition).or_default().entry(turbine.clone()).or_default()
    }

    /// Removes `turbine` from every partition but `except`, and returns its states there.
    pub(super) fn take_elsewhere(&mut self, turbine: &TurbineId, except: i32) -> Vec<(i32, TurbineState)> {
        self.split.remove(turbine);
        let others = self.turbines.iter_mut().filter(|(partition, _)| **partition != except);
        others
            .filter_map(|(partition, turbines)| Some((*partition, turbines.remove(turbine)?.state?)))
            .collect()
    }

    pub(super) fn len(&self) -> usize {
        self.turbines.values().map(HashMap::len).sum()
    }

    pub(super) fn has(&self, turbine: &TurbineId) -> bool {
        self.turbines.values().any(|turbines| turbines.contains_key(turbine))
    }

    pub(super) fn is_split(&self, turbine: &TurbineId) -> bool {
        self.split.contains(turbine)
    }

    pub(super) fn states(&self) -> impl Iterator<Item = (&TurbineId, &TurbineState)> {
        self.turbines.values().flatten().filter_map(|(id, turbine)| Some((id, turbine.state.as_ref()?)))
    }

    fn state(&self, partition: i32, turbine: &TurbineId) -> Option<&TurbineState> {
        self.turbines.get(&partition)?.get(turbine)?.state.as_ref()
    }

    pub(super) fn turbines(&self) -> impl Iterator<Item = &TurbineId> {
        self.turbines.values().flat_map(HashMap::keys)
    }
}
