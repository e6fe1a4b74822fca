//! Plays days of reports through the roll-up's decisions, in virtual time.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, ensure};
use chrono::{DateTime, TimeDelta, Utc};

use super::farm::Arrival;
use super::farms::{OwnedFarms, Times};
use super::watermark::{Progress, Watermark};
use crate::config::{FarmTopics, Settings};
use crate::forecast::{FarmState, Fleet, Report, WarmUp};
use crate::service::kafka::Offsets;
use crate::wind::{FarmId, Limits, Reading, STEPS_PER_DAY, Slot, TurbineId};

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
    turbine: TurbineId,
    report: Report,
}

/// Returns three days of reports. `delay` gives the seconds by which a turbine's report of a step follows
/// the step's end, or `None` if it never comes.
fn reports(delay: impl Fn(&str, i32) -> Option<i64>) -> Vec<Sent> {
    let limits = Limits::new(3.0, 22.0, 25.0).unwrap();
    let mut sent = Vec::new();
    for step in 0..3 * STEPS_PER_DAY {
        for turbine in TURBINES {
            let Some(seconds) = delay(turbine, step) else { continue };
            let slot = first_slot() + step;
            let reading = Reading { slot, wind_speed: Some(8.0), power_kw: Some(900.0) };
            sent.push(Sent {
                at: (slot + 1).start() + TimeDelta::seconds(seconds),
                turbine: turbine.parse().unwrap(),
                report: Report::of_past([reading], limits, None).next().unwrap(),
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

/// The roll-up of one farm, with what it has committed.
struct Simulation<'a> {
    fleet: &'a Fleet,
    farms: OwnedFarms<'a>,
    position: usize,
    committed: Offsets,
    saved: Option<FarmState>,
    published: BTreeMap<i32, Published>,
}

impl Simulation<'_> {
    fn rebalance(&mut self) {
        self.farms = OwnedFarms::resuming_from(self.committed.clone(), self.fleet, GRACE);
        if let Some(state) = &self.saved {
            self.farms.restore(farm(), state.clone());
        }
        self.position = self.committed.values().sum::<i64>() as usize;
    }

    fn turn(&mut self, topic: &[Sent], times: Times) {
        while let Some(sent) = topic.get(self.position).filter(|sent| sent.at <= times.now) {
            let offset = self.position as i64;
            self.farms.note_read(FarmTopics::partition_of(&farm()), offset);
            let reports = vec![(sent.turbine.clone(), sent.report.clone())];
            self.farms.receive(farm(), reports, Arrival { offset, at: times.now });
            self.position += 1;
        }

        let needs = self.farms.close_steps(times, 100, |step| {
            step.state.advance(step.slot, &step.reports, self.fleet.roster(step.farm));
            let seconds_after_end = (times.now - (step.slot + 1).start()).num_seconds();
            let published = Published { reporting: step.reports.len(), seconds_after_end };
            ensure!(self.published.insert(step.slot - first_slot(), published).is_none(), "published twice");
            Ok(())
        });
        let needs = needs.unwrap();
        for farm in &needs.models {
            self.farms.note_model(farm);
        }
        for (farm, first) in &needs.histories {
            self.farms.start_from(farm, *first, WarmUp::before(*first).finish());
        }

        (self.committed, _) = self.farms.next_offsets();
        if let Some((_, state)) = self.farms.take_unsaved().pop() {
            self.saved = Some(state.clone());
        }
    }
}

/// Takes a turn every ten seconds, with a rebalance before each turn for which `is_rebalanced` holds.
/// The watermark stands still while the time is in `backlog`.
fn play(
    topic: &[Sent],
    is_rebalanced: impl Fn(i64) -> bool,
    backlog: std::ops::Range<Slot>,
) -> BTreeMap<i32, Published> {
    let entries = TURBINES.map(|id| format!("{{ id = '{id}', farm = 'north' }}"));
    let fleet = &Settings::of(&format!("turbines = [{}]", entries.join(", "))).fleet;
    let mut simulation = Simulation {
        fleet,
        farms: OwnedFarms::resuming_from(Offsets::new(), fleet, GRACE),
        position: 0,
        committed: Offsets::new(),
        saved: None,
        published: BTreeMap::new(),
    };
    for turn in 0..i64::from(3 * STEPS_PER_DAY + 6) * 60 {
        if is_rebalanced(turn) {
            simulation.rebalance();
        }
        let now = first_slot().start() + TimeDelta::seconds(10 * turn);
        let watermark = if backlog.contains(&Slot::containing(now)) { backlog.start.start() } else { now };
        simulation.turn(topic, Times { now, watermark: Some(watermark) });
    }
    simulation.published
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
