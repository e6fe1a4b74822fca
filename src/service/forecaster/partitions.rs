//! The turbine states of the partitions that this process owns.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;

use crate::forecast::TurbineState;
use crate::formats::stored::{self, Unreadable};
use crate::service::kafka::Latest;
use crate::service::{Fatal, Shared};
use crate::wind::TurbineId;

pub(super) struct Partitions(BTreeMap<i32, HashMap<TurbineId, Option<TurbineState>>>);

impl Partitions {
    /// A corrupt value is set aside, and its turbine starts from the history like a new one.
    pub(super) fn restored(saved: BTreeMap<i32, Latest>, shared: &Shared) -> Result<Self> {
        let mut partitions = Self(BTreeMap::new());
        for (partition, key, value) in
            saved.into_iter().flat_map(|(n, latest)| latest.into_iter().map(move |(k, v)| (n, k, v)))
        {
            let key = String::from_utf8_lossy(&key);
            let place = || {
                format!(
                    "the state of {key:?} in partition {partition} of {}",
                    shared.kafka.settings.state_topic
                )
            };
            let decoded = stored::decode(&value);
            match decoded.and_then(|state| {
                Ok((key.parse().map_err(|_| Unreadable::Corrupt("its key is not an id"))?, state))
            }) {
                Ok((turbine, state)) => *partitions.state(partition, &turbine) = Some(state),
                Err(Unreadable::Newer(cause)) => return Err(Fatal(format!("{}: {cause}", place())).into()),
                Err(Unreadable::Corrupt(cause)) => {
                    shared.monitor.metrics.corrupt.with_label_values(&["state"]).inc();
                    match shared.store.set_aside("state", value) {
                        Ok(copy) => {
                            tracing::error!("{} is corrupt: {cause}; it is set aside as {copy}", place())
                        }
                        Err(error) => tracing::error!("{} is corrupt: {cause}; {error}", place()),
                    }
                }
            }
        }
        Ok(partitions)
    }

    pub(super) fn knows(&self, partition: i32, turbine: &TurbineId) -> bool {
        self.0.get(&partition).is_some_and(|states| states.contains_key(turbine))
    }

    pub(super) fn state(&mut self, partition: i32, turbine: &TurbineId) -> &mut Option<TurbineState> {
        self.0.entry(partition).or_default().entry(turbine.clone()).or_default()
    }

    pub(super) fn turbines(&self) -> impl Iterator<Item = &TurbineId> {
        self.0.values().flat_map(HashMap::keys)
    }
}
