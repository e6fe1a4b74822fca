//! The runs that are in memory: a stretch of them for each farm, and those that may not be stored yet.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use chrono::{DateTime, Utc};

use crate::forecast::{runs_for, still_useful};
use crate::service::kafka::Offsets;
use crate::wind::{FarmId, Run, Runs, STEPS_PER_DAY, Slot};

/// A farm's runs are read for this far ahead, so that a backlog needs few reads and little memory.
const STEPS_AHEAD: i32 = 30 * STEPS_PER_DAY;
/// They are also kept for records that are up to this late.
const STEPS_BEHIND: i32 = STEPS_PER_DAY;

/// The intervals to read each farm's runs for.
pub(super) type Stretches = BTreeMap<FarmId, Range<Slot>>;

#[derive(Default)]
pub(crate) struct KnownWeather {
    farms: BTreeMap<FarmId, FarmWeather>,
    /// These are the runs of all declared farms that the archiver may not have stored, in their order.
    unstored: Vec<Unstored>,
    /// These farms wait for the runs of this step.
    wanted: BTreeMap<FarmId, Slot>,
}

struct FarmWeather {
    /// Forecasts from these intervals have all their runs.
    slots: Range<Slot>,
    runs: Runs,
    /// The step that the farm has last come to.
    position: Slot,
}

struct Unstored {
    partition: i32,
    offset: i64,
    farm: FarmId,
    run: Arc<Run>,
}

impl KnownWeather {
    /// Tells whether the farm's runs for `slot` are at hand.
    pub(crate) fn has(&self, farm: &FarmId, slot: Slot) -> bool {
        self.farms.get(farm).is_some_and(|known| known.slots.contains(&slot))
    }

    /// Notes that the farm has come to `slot`. If its runs for that are not at hand, they are wanted.
    pub(crate) fn note_position(&mut self, farm: &FarmId, slot: Slot) {
        match self.farms.get_mut(farm).filter(|known| known.slots.contains(&slot)) {
            Some(known) => known.position = slot,
            None => _ = self.wanted.insert(farm.clone(), slot),
        }
    }

    pub(crate) fn runs_of(&self, farm: &FarmId) -> Option<&Runs> {
        self.farms.get(farm).map(|known| &known.runs)
    }

    /// Returns when the newest run of each farm was issued.
    pub(crate) fn newest_issued(&self) -> BTreeMap<FarmId, DateTime<Utc>> {
        let newest = |known: &FarmWeather| Some(known.runs.iter().next_back()?.issued);
        self.farms.iter().filter_map(|(farm, known)| Some((farm.clone(), newest(known)?))).collect()
    }

    pub(crate) fn keep_farms(&mut self, is_kept: impl Fn(&FarmId) -> bool) {
        self.farms.retain(|farm, _| is_kept(farm));
        self.wanted.clear();
    }

    /// Takes a run from the topic.
    pub(super) fn receive(&mut self, partition: i32, offset: i64, farm: FarmId, run: Run) {
        let run = Arc::new(run);
        if let Some(known) = self.farms.get_mut(&farm) {
            known.add(&run);
        }
        self.unstored.push(Unstored { partition, offset, farm, run });
    }

    /// Returns what must be read before the farms that wait can go on.
    pub(super) fn wanted(&self) -> Stretches {
        self.wanted.iter().map(|(farm, slot)| (farm.clone(), stretch_from(*slot))).collect()
    }

    /// Returns what to read to bring all farms up to date with storage.
    pub(super) fn held(&self) -> Stretches {
        self.farms.iter().map(|(farm, known)| (farm.clone(), stretch_from(known.position))).collect()
    }

    /// Takes the `stored` runs of `stretches`, which were read after the archiver had committed `archived`.
    pub(super) fn take_stored(
        &mut self,
        stretches: Stretches,
        mut stored: BTreeMap<FarmId, Runs>,
        archived: &Offsets,
    ) {
        self.unstored.retain(|run| archived.get(&run.partition).is_none_or(|next| run.offset >= *next));
        for (farm, slots) in &stretches {
            let runs = stored.remove(farm).unwrap_or_default();
            let position = self.farms.get(farm).map(|known| known.position).filter(|it| slots.contains(it));
            let position = position.unwrap_or(slots.start + STEPS_BEHIND);
            self.farms.insert(farm.clone(), FarmWeather { slots: slots.clone(), runs, position });
            self.wanted.remove(farm);
        }

        for Unstored { farm, run, .. } in self.unstored.iter().filter(|it| stretches.contains_key(&it.farm)) {
            if let Some(known) = self.farms.get_mut(farm) {
                known.add(run);
            }
        }
        for (_, known) in self.farms.iter_mut().filter(|(farm, _)| stretches.contains_key(*farm)) {
            known.runs = still_useful(&known.runs, known.slots.start);
        }
    }

    /// Lets the farms that wait go on with the runs in memory, since storage gave none.
    pub(super) fn do_without_storage(&mut self, mut stretches: Stretches) {
        stretches.retain(|farm, _| self.wanted.contains_key(farm));
        let in_memory = |farm: &FarmId| Some((farm.clone(), self.runs_of(farm)?.clone()));
        let in_memory = stretches.keys().filter_map(in_memory).collect();
        self.take_stored(stretches, in_memory, &Offsets::new());
    }
}

impl FarmWeather {
    fn add(&mut self, run: &Arc<Run>) {
        if runs_for(&self.slots).contains(&run.issued) {
            self.runs.add(Arc::clone(run));
        }
    }
}

fn stretch_from(slot: Slot) -> Range<Slot> {
    slot - STEPS_BEHIND..slot + STEPS_AHEAD
}

#[cfg(test)]
mod tests {
    use chrono::TimeDelta;

    use super::*;
    use crate::wind::{Speed, WeatherStep};

    fn farm() -> FarmId {
        "north".parse().unwrap()
    }

    fn day(number: i32) -> Slot {
        Slot::at("2026-01-01T00:00:00Z") + number * STEPS_PER_DAY
    }

    fn run(issued: i32, mps: f64) -> Run {
        let issued = day(issued).start();
        let step =
            WeatherStep { valid: issued + TimeDelta::hours(1), speed: Speed::clamped(mps), direction: None };
        Run::new(issued, None, None, vec![step])
    }

    fn stored(runs: impl IntoIterator<Item = Run>) -> BTreeMap<FarmId, Runs> {
        BTreeMap::from([(farm(), Runs::from_iter(runs))])
    }

    #[test]
    fn a_farm_gets_the_stored_runs_and_then_those_that_only_the_topic_has() {
        let mut weather = KnownWeather::default();
        weather.receive(0, 7, farm(), run(1, 5.0));
        weather.receive(0, 8, farm(), run(2, 7.0));
        assert!(!weather.has(&farm(), day(0)));
        weather.note_position(&farm(), day(0));

        // An import has corrected the first run since it was archived, and the topic corrects the second.
        weather.take_stored(weather.wanted(), stored([run(1, 5.5), run(2, 6.0)]), &Offsets::from([(0, 8)]));
        weather.receive(0, 9, farm(), run(3, 8.0));
        assert!(weather.has(&farm(), day(0)));
        assert_eq!(weather.runs_of(&farm()), Some(&Runs::from_iter([run(1, 5.5), run(2, 7.0), run(3, 8.0)])));
    }

    #[test]
    fn a_run_far_ahead_of_a_backlog_is_there_when_the_farm_reaches_it() {
        let mut weather = KnownWeather::default();
        weather.note_position(&farm(), day(0));
        weather.take_stored(weather.wanted(), stored([]), &Offsets::new());
        weather.receive(0, 0, farm(), run(40, 9.0));
        assert_eq!(weather.runs_of(&farm()), Some(&Runs::default()));

        assert!(!weather.has(&farm(), day(39)));
        weather.note_position(&farm(), day(39));
        weather.do_without_storage(weather.wanted());
        assert!(weather.has(&farm(), day(39)));
        assert_eq!(weather.runs_of(&farm()), Some(&Runs::from_iter([run(40, 9.0)])));
    }
}
