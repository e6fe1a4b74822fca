//! Reads the runs that forecasts of some intervals can use.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::forecast::{Fleet, runs_for};
use crate::store::{Store, StoreError};
use crate::wind::{FarmId, Runs, Slot};

/// Returns the stored runs of those of `farms` that are declared, for forecasts from `slots`.
pub(crate) fn stored_weather<'a>(
    store: &Store,
    fleet: &Fleet,
    farms: impl IntoIterator<Item = &'a FarmId>,
    slots: &Range<Slot>,
) -> Result<BTreeMap<FarmId, Runs>, StoreError> {
    let mut declared: Vec<_> = farms.into_iter().filter(|farm| fleet.is_declared(farm)).cloned().collect();
    declared.sort_unstable();
    declared.dedup();
    if declared.is_empty() { Ok(BTreeMap::new()) } else { store.weather.read(&declared, runs_for(slots)) }
}
