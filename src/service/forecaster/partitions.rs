//! The turbine states of the partitions that this process owns.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;

use crate::forecast::TurbineState;
use crate::formats::stored::{self, Unreadable};
use crate::service::kafka::Latest;
use crate::service::{Fatal, Shared};
use crate::verify::LiveScorer;
use crate::wind::TurbineId;

#[derive(Default)]
pub(super) struct Turbine {
    pub state: Option<TurbineState>,
    /// Not saved: after a restart, scoring starts again with the next forecast.
    pub scorer: LiveScorer,
}

pub(super) struct Partitions(BTreeMap<i32, HashMap<TurbineId, Turbine>>);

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
                Ok((turbine, state)) => partitions.turbine(partition, &turbine).state = Some(state),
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

    pub(super) fn turbine(&mut self, partition: i32, turbine: &TurbineId) -> &mut Turbine {
        self.0.entry(partition).or_default().entry(turbine.clone()).or_default()
    }

    pub(super) fn turbines(&self) -> impl Iterator<Item = &TurbineId> {
        self.0.values().flat_map(HashMap::keys)
    }
}
