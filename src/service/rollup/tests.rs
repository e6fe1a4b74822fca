//! Plays days of reports through the roll-up's decisions, in virtual time.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, ensure};
use chrono::{DateTime, TimeDelta, Utc};
use parking_lot::Mutex;

use super::arrival::Arrival;
use super::closing::{ClosedStep, ENERGY_MESSAGE_WEIGHT, Publisher, Times};
use super::farm::Publishing;
use super::farms::OwnedFarms;
use super::watermark::{Progress, Watermark};
use crate::codec::stored::SavedFarm;
use crate::config::{FarmTopics, Settings};
use crate::engine::bundled_series;
use crate::forecast::{CompiledModel, Deferred, Fleet, TurbineInputs, WarmUp, WindHistory, WindTrainer};
use crate::service::kafka::Offsets;
use crate::wind::{FarmId, Reading, STEPS_PER_DAY, Slot, TurbineId};

const GRACE: Duration = Duration::from_mins(2);
const TURBINES: [&str; 3] = ["a", "b", "c"];

fn farm() -> FarmId {
    "north".parse().unwrap()
}

fn first_slot() -> Slot {
    Slot::at("2015-03-01T00:00:00Z")
}

/// One message of the reports topic.
struct Sent {
    at: DateTime<Utc>,
    record: Deferred,
}

/// Returns three days of records. `delay` gives the seconds by which a turbine's record of a step follows
/// the step's end, or `None` if it never comes.
fn reports(delay: impl Fn(&str, i32) -> Option<i64>) -> Vec<Sent> {
    stamped(delay, |_, step| step)
}

/// Does the same, but `stamp` gives the step that a record claims to be of.
fn stamped(delay: impl Fn(&str, i32) -> Option<i64>, stamp: impl Fn(&str, i32) -> i32) -> Vec<Sent> {
    let settings = Settings::of("");
    let profile = settings.fleet.default_profile();
    let history = WindHistory::of_turbine(bundled_series().unwrap().swap_remove(0));
    let model = CompiledModel::new(
        &WindTrainer { profile }.fit_chain(&history).unwrap(),
        &crate::forecast::ForecastSpec::new(1, &[]),
        false,
    );

    let mut sent = Vec::new();
    for turbine in TURBINES {
        let mut state = None;
        for step in 0..3 * STEPS_PER_DAY {
            let Some(seconds) = delay(turbine, step) else { continue };
            let slot = first_slot() + stamp(turbine, step);
            let reading = Reading { power_kw: Some(900.0), ..Reading::of_speed(slot, 8.0) };
            let Ok(past) = model.observe(&mut state, &reading, profile) else { continue };
            let report = model.report(TurbineInputs::alone(&reading, past, profile), None);
            let turbine = turbine.parse().unwrap();
            sent.push(Sent {
                at: (first_slot() + step + 1).start() + TimeDelta::seconds(seconds),
                record: Deferred { turbine, reading, past: past.clone(), report, sent_millis: None },
            });
        }
    }
    sent.sort_by_key(|sent| sent.at);
    sent
}

/// How one step went out.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Published {
    reporting: usize,
    seconds_after_end: i64,
}

/// How one record got its forecast.
#[derive(Debug, Clone, PartialEq)]
struct Answer {
    turbine: TurbineId,
    slot: Slot,
    is_alone: bool,
    at: DateTime<Utc>,
}

/// All that the roll-up has committed to the output topics.
struct Topics<'a> {
    fleet: &'a Fleet,
    now: DateTime<Utc>,
    published: BTreeMap<i32, Published>,
    answers: Vec<Answer>,
}

impl Topics<'_> {
    fn answer(&mut self, records: Vec<Deferred>, step: Option<Slot>) {
        for Deferred { turbine, reading, .. } in records {
            let slot = reading.slot;
            self.answers.push(Answer { turbine, slot, is_alone: step != Some(slot), at: self.now });
        }
    }
}

impl Publisher for Mutex<&mut Topics<'_>> {
    fn has_weather(&self, _farm: &FarmId, _slot: Slot) -> bool {
        true
    }

    fn close(&self, step: ClosedStep) -> Result<()> {
        let mut topics = self.lock();
        step.state.advance(step.slot, &step.reports, topics.fleet.roster(step.farm));
        let seconds_after_end = (topics.now - (step.slot + 1).start()).num_seconds();
        let published = Published { reporting: step.reports.len(), seconds_after_end };
        ensure!(topics.published.insert(step.slot - first_slot(), published).is_none(), "published twice");
        topics.answer(step.records, Some(step.slot));
        Ok(())
    }

    fn answer_alone(
        &self,
        _farm: &FarmId,
        records: Vec<Deferred>,
        _publishing: &mut Publishing,
    ) -> Result<()> {
        self.lock().answer(records, None);
        Ok(())
    }
}

/// The roll-up of one farm, with what it has committed.
struct Simulation<'a> {
    farms: OwnedFarms<'a>,
    position: usize,
    committed: Offsets,
    saved: Option<Vec<u8>>,
    topics: Topics<'a>,
}

impl Simulation<'_> {
    fn rebalance(&mut self) {
        self.farms = OwnedFarms::resuming_from(self.committed.clone(), self.topics.fleet, GRACE);
        if let Some(bytes) = &self.saved {
            self.farms.restore(farm(), SavedFarm::decode(bytes).unwrap());
        }
        self.position = self.committed.values().sum::<i64>() as usize;
    }

    fn turn(&mut self, topic: &[Sent], times: Times) {
        while let Some(sent) = topic.get(self.position).filter(|sent| sent.at <= times.now) {
            let arrival = Arrival { offset: self.position as i64, at: times.now };
            self.farms.note_read(FarmTopics::partition_of(&farm()), arrival.offset);
            self.farms.receive_deferred(farm(), vec![sent.record.clone()], arrival, |_| true);
            self.position += 1;
        }

        self.topics.now = times.now;
        let topics = Mutex::new(&mut self.topics);
        let (_, needs) = self.farms.close_steps(times, 100 * ENERGY_MESSAGE_WEIGHT, &topics).unwrap();
        for farm in &needs.models {
            self.farms.note_model(farm);
        }
        for (farm, first) in &needs.histories {
            self.farms.start_from(farm, *first, WarmUp::before(*first).finish());
        }

        (self.committed, _) = self.farms.next_offsets();
        if let Some((_, saved)) = self.farms.take_unsaved().pop() {
            self.saved = Some(saved.encode());
        }
    }
}

/// Takes a turn every ten seconds, with a rebalance before each turn for which `is_rebalanced` holds.
/// The watermark stands still while the time is in `backlog`.
///
/// However that goes, each turbine's records must be answered once each and in order.
fn play_all(
    topic: &[Sent],
    is_rebalanced: impl Fn(i64) -> bool,
    backlog: std::ops::Range<Slot>,
) -> (BTreeMap<i32, Published>, Vec<Answer>) {
    let entries = TURBINES.map(|id| format!("{{ id = '{id}', farm = 'north' }}"));
    let fleet = &Settings::of(&format!("turbines = [{}]", entries.join(", "))).fleet;
    let mut simulation = Simulation {
        farms: OwnedFarms::resuming_from(Offsets::new(), fleet, GRACE),
        position: 0,
        committed: Offsets::new(),
        saved: None,
        topics: Topics { fleet, now: first_slot().start(), published: BTreeMap::new(), answers: Vec::new() },
    };
    for turn in 0..i64::from(3 * STEPS_PER_DAY + 6) * 60 {
        if is_rebalanced(turn) {
            simulation.rebalance();
        }
        let now = first_slot().start() + TimeDelta::seconds(10 * turn);
        let watermark = if backlog.contains(&Slot::containing(now)) { backlog.start.start() } else { now };
        simulation.turn(topic, Times { now, watermark: Some(watermark) });
    }

    let Topics { published, answers, .. } = simulation.topics;
    for turbine in TURBINES {
        let records = topic.iter().map(|sent| &sent.record).filter(|it| it.turbine.as_str() == turbine);
        let answered = answers.iter().filter(|answer| answer.turbine.as_str() == turbine);
        assert!(records.map(|it| it.reading.slot).eq(answered.map(|it| it.slot)), "turbine {turbine}");
    }
    (published, answers)
}

fn play(
    topic: &[Sent],
    is_rebalanced: impl Fn(i64) -> bool,
    backlog: std::ops::Range<Slot>,
) -> BTreeMap<i32, Published> {
    play_all(topic, is_rebalanced, backlog).0
}

/// Returns the turbine and the step of each record that was forecast apart from its step.
fn alone(answers: &[Answer]) -> Vec<(&str, i32)> {
    let alone = answers.iter().filter(|answer| answer.is_alone);
    alone.map(|answer| (answer.turbine.as_str(), answer.slot - first_slot())).collect()
}

fn no_backlog() -> std::ops::Range<Slot> {
    first_slot()..first_slot()
}

/// Turbine "c" is a minute late at step 50, five minutes late at step 100, and silent at step 200.
fn with_a_late_turbine(turbine: &str, step: i32) -> Option<i64> {
    match (turbine, step) {
        ("c", 50) => Some(60),
        ("c", 100) => Some(300),
        ("c", 200) => None,
        _ => Some(0),
    }
}

/// Notes each step that goes out.
#[derive(Default)]
struct Steps(Mutex<BTreeMap<FarmId, Vec<Slot>>>);

impl Publisher for Steps {
    fn has_weather(&self, farm: &FarmId, _slot: Slot) -> bool {
        farm.as_str() != "f0"
    }

    fn close(&self, step: ClosedStep) -> Result<()> {
        self.0.lock().entry(step.farm.clone()).or_default().push(step.slot);
        Ok(())
    }

    fn answer_alone(
        &self,
        _farm: &FarmId,
        _records: Vec<Deferred>,
        _publishing: &mut Publishing,
    ) -> Result<()> {
        Ok(())
    }
}

#[test]
fn farms_that_close_side_by_side_keep_their_order_and_share_one_limit() {
    const FARMS: usize = 40;
    const STEPS: usize = 100;
    const THREADS: usize = 4;
    let entries = Vec::from_iter((0..FARMS).map(|n| format!("{{ id = 't{n}', farm = 'f{n}' }}")));
    let fleet = &Settings::of(&format!("turbines = [{}]", entries.join(", "))).fleet;
    let mut farms = OwnedFarms::resuming_from(Offsets::new(), fleet, GRACE);
    let topic = reports(|turbine, step| (turbine == "a" && step < STEPS as i32).then_some(0));
    let now = (first_slot() + STEPS_PER_DAY).start();
    for n in 0..FARMS {
        let farm: FarmId = format!("f{n}").parse().unwrap();
        let turbine: TurbineId = format!("t{n}").parse().unwrap();
        let reports = topic.iter().map(|sent| (turbine.clone(), sent.record.report.clone().unwrap()));
        farms.receive(farm.clone(), reports.collect(), Arrival { offset: 0, at: now });
        farms.start_from(&farm, first_slot(), WarmUp::before(first_slot()).finish());
        if n != 1 {
            farms.note_model(&farm);
        }
    }

    let workers = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build().unwrap();
    let steps = Steps::default();
    let limit = 30 * ENERGY_MESSAGE_WEIGHT;
    let mut total = 0;
    loop {
        let times = Times { now, watermark: None };
        let (size, needs) = workers.install(|| farms.close_steps(times, limit, &steps)).unwrap();
        assert!(size < limit + THREADS * ENERGY_MESSAGE_WEIGHT, "a batch of {size}");
        assert_eq!(needs.models, ["f1".parse::<FarmId>().unwrap()]);
        total += size;
        if size < limit {
            break;
        }
    }

    // One farm lacks its weather and one its model, and they hold up no other.
    let steps = steps.0.into_inner();
    assert_eq!(steps.len(), FARMS - 2);
    assert_eq!(total, (FARMS - 2) * STEPS * ENERGY_MESSAGE_WEIGHT);
    let all_slots = Vec::from_iter((0..STEPS as i32).map(|step| first_slot() + step));
    assert!(steps.values().all(|slots| *slots == all_slots));
}

#[test]
fn a_record_that_misses_its_step_is_answered_alone_and_at_once() {
    let (_, answers) = play_all(&reports(with_a_late_turbine), |_| false, no_backlog());
    assert_eq!(alone(&answers), [("c", 100)]);

    let late = answers.iter().find(|answer| answer.is_alone).unwrap();
    assert_eq!((late.at - (late.slot + 1).start()).num_seconds(), 300);
}

#[test]
fn wrong_stamps_get_one_forecast_each_and_hold_up_no_other_through_rebalances() {
    // Turbine "a" goes back after a leap of 100 days. One of 5 days is believed, so "b" stays there.
    let stamp = |turbine: &str, step| match (turbine, step) {
        ("a", 20) => 100 * STEPS_PER_DAY,
        ("b", 400) => 8 * STEPS_PER_DAY,
        _ => step,
    };
    let topic = stamped(|turbine, step| Some(if (turbine, step) == ("c", 19) { 500 } else { 5 }), stamp);
    for every in [i64::MAX, 17, 41] {
        let (published, answers) = play_all(&topic, |turn| turn % every == 16, no_backlog());
        assert_eq!(published.len(), 3 * STEPS_PER_DAY as usize);
        let of_others: Vec<_> = alone(&answers).into_iter().filter(|(turbine, _)| *turbine != "c").collect();
        assert_eq!(of_others, [("a", 100 * STEPS_PER_DAY), ("b", 8 * STEPS_PER_DAY)]);
    }
}

#[test]
fn a_step_goes_out_when_it_is_complete_or_its_grace_is_over() {
    let published = play(&reports(with_a_late_turbine), |_| false, no_backlog());
    assert!(published.keys().copied().eq(0..3 * STEPS_PER_DAY));
    for (step, published) in published.into_iter().skip(1) {
        let (reporting, seconds_after_end) = match step {
            50 => (3, 60),
            100 | 200 => (2, 120),
            _ => (3, 0),
        };
        assert_eq!(published, Published { reporting, seconds_after_end }, "step {step}");
    }
}

#[test]
fn rebalances_delay_steps_but_never_repeat_lose_or_thin_them() {
    let topic = reports(with_a_late_turbine);
    let undisturbed = play(&topic, |_| false, no_backlog());
    // The period is prime to the turns of a step, so the rebalances fall at every phase of one.
    let disturbed = play(&topic, |turn| turn % 17 == 0, no_backlog());
    assert!(disturbed.keys().eq(undisturbed.keys()));
    assert!(undisturbed.iter().all(|(step, published)| disturbed[step].reporting >= published.reporting));
    assert_ne!(disturbed, undisturbed);
}

#[test]
fn a_turbine_whose_records_lie_in_a_backlog_is_not_taken_for_silent() {
    let backlog = first_slot() + 101..first_slot() + 107;
    let delay = |turbine: &str, step: i32| match (turbine, step) {
        ("c", 100..106) => Some(600 * i64::from(106 - step)),
        _ => Some(0),
    };
    let published = play(&reports(delay), |_| false, backlog);
    assert!(published.values().all(|published| published.reporting == 3));
    assert_eq!(published[&100].seconds_after_end, 3600);
}

/// One partition of the input, and one of the reports.
#[derive(Default)]
struct Pipeline {
    input_end: i64,
    last_record: i64,
    forecaster: i64,
    reports_end: i64,
    roll_up: i64,
    is_broker_down: bool,
}

impl Progress for RefCell<Pipeline> {
    fn input_ends(&self) -> Result<Offsets> {
        Ok([(0, self.borrow().input_end)].into())
    }

    fn forecasters(&self, _partitions: &[i32]) -> Result<Offsets> {
        ensure!(!self.borrow().is_broker_down, "the broker is down");
        Ok([(0, self.borrow().forecaster)].into())
    }

    fn has_records(&self, _partition: i32, start: i64, _end: i64) -> Result<bool> {
        Ok(start <= self.borrow().last_record)
    }

    fn report_ends(&self) -> Result<Offsets> {
        Ok([(0, self.borrow().reports_end)].into())
    }

    fn roll_up(&self) -> Offsets {
        [(0, self.borrow().roll_up)].into()
    }
}

/// Advances a watermark once a second, and returns the second at which it first has a time. `change` moves
/// on a pipeline whose input has the records 0 to 99, and then one transaction marker.
fn first_watermark(change: impl Fn(i64, &mut Pipeline)) -> Option<i64> {
    let pipeline = RefCell::new(Pipeline { input_end: 101, last_record: 99, ..Pipeline::default() });
    let mut watermark = Watermark::default();
    (0..1000).find(|second| {
        change(*second, &mut pipeline.borrow_mut());
        watermark.advance(true, first_slot().start() + TimeDelta::seconds(*second), &pipeline);
        watermark.time().is_some()
    })
}

#[test]
fn the_watermark_waits_for_the_forecasters_and_then_for_their_reports() {
    let slow_but_steady = |second: i64, pipeline: &mut Pipeline| {
        pipeline.forecaster = (second / 2).min(100);
        pipeline.reports_end = pipeline.forecaster;
        pipeline.roll_up = (second / 3).min(100);
    };
    assert_eq!(first_watermark(slow_but_steady), Some(300));
}

#[test]
fn the_watermark_gives_up_on_a_stuck_forecaster_but_not_during_an_outage() {
    assert_eq!(first_watermark(|_, _| {}), Some(61));
    assert_eq!(first_watermark(|second, pipeline| pipeline.is_broker_down = second < 500), Some(561));
}
