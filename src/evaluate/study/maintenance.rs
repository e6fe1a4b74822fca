//! Counts, in the real series, the weather windows for a job that needs low wind throughout.

use serde::Serialize;

use super::calendar::{HOURS, MONTHS, month_and_hour};
use super::options::{Job, StudyOptions};
use super::ratio::ratio;
use crate::evaluate::{Mean, Truth};
use crate::wind::{Limits, PowerCurve, STEPS_PER_HOUR, Series};

const WAIT_HOURS: [usize; 8] = [0, 3, 6, 12, 24, 48, 72, 168];
const BEST_STARTS: usize = 5;
/// A start time with fewer windows than this is not recommended, however good they were.
const MIN_WINDOWS: f64 = 60.0;

/// How long a job has to wait for a window, and what it costs, by the time at which it is wanted.
#[derive(Debug, Serialize)]
pub(crate) struct Maintenance {
    pub job_hours: f64,
    pub max_wind: f64,
    pub wait_hours: [usize; WAIT_HOURS.len()],
    /// The chance that a window opens within each of `wait_hours`.
    pub opens_within: [Option<f64>; WAIT_HOURS.len()],
    pub overall: StartTimes,
    /// The first month is January.
    pub by_month: Vec<StartTimes>,
    pub by_hour: Vec<StartTimes>,
    /// The months and hours whose windows lose least energy, or without a power curve, open most often.
    pub best_starts: Vec<BestStart>,
}

/// The figures of a group of times at which a job may be wanted.
#[derive(Debug, Serialize)]
pub(crate) struct StartTimes {
    /// The chance that the job can start at once.
    pub open_now: Option<f64>,
    /// This is `None` if the data has no window at all.
    pub mean_wait_hours: Option<f64>,
    /// The energy that was available during a window.
    pub mean_lost_kwh: Option<f64>,
}

/// A month and an hour of the day that are recommended.
#[derive(Debug, Serialize)]
pub(crate) struct BestStart {
    /// January is 1.
    pub month: usize,
    pub hour: usize,
    #[serde(flatten)]
    pub figures: StartTimes,
}

/// A time at which the job may be wanted, and for which the data has room before the next gap.
struct Start {
    /// The place in the series.
    position: usize,
    /// The steps until a window opens, or `None` if none ever does.
    wait: Option<usize>,
}

impl Start {
    fn is_open(&self) -> bool {
        self.wait == Some(0)
    }
}

/// The running means behind a [`StartTimes`].
#[derive(Clone, Copy, Default)]
struct Accumulator {
    open_now: Mean,
    wait_steps: Mean,
    lost_kwh: Mean,
}

impl Accumulator {
    fn add(&mut self, start: &Start, lost_kwh: Option<f32>) {
        self.open_now.add(start.is_open());
        if let Some(steps) = start.wait {
            self.wait_steps.add(steps as f64);
        }
        if let Some(kwh) = lost_kwh {
            self.lost_kwh.add(kwh);
        }
    }

    fn figures(&self) -> StartTimes {
        StartTimes {
            open_now: self.open_now.value(),
            mean_wait_hours: self.wait_steps.value().map(|steps| steps / f64::from(STEPS_PER_HOUR)),
            mean_lost_kwh: self.lost_kwh.value(),
        }
    }
}

impl Maintenance {
    pub(super) fn of(
        series: &Series,
        limits: Limits,
        curve: Option<&PowerCurve>,
        options: &StudyOptions,
    ) -> Self {
        let job = options.job;
        let truth = Truth::new(series, limits, curve);
        let starts = starts(series, job);

        let mut overall = Accumulator::default();
        let mut by_month = [Accumulator::default(); MONTHS];
        let mut by_hour = [Accumulator::default(); HOURS];
        let mut by_month_and_hour = [[Accumulator::default(); HOURS]; MONTHS];
        for start in starts.iter().rev() {
            let (month, hour) = month_and_hour(series.samples()[start.position].slot, options.zone);
            let lost_kwh = if start.is_open() { available_kwh(&truth, start.position, job) } else { None };
            overall.add(start, lost_kwh);
            by_month[month].add(start, lost_kwh);
            by_hour[hour].add(start, lost_kwh);
            by_month_and_hour[month][hour].add(start, lost_kwh);
        }

        Self {
            job_hours: job.steps as f64 / f64::from(STEPS_PER_HOUR),
            max_wind: job.max_wind.mps(),
            wait_hours: WAIT_HOURS,
            opens_within: WAIT_HOURS.map(|hours| opens_within(&starts, hours * STEPS_PER_HOUR as usize)),
            overall: overall.figures(),
            by_month: by_month.iter().map(Accumulator::figures).collect(),
            by_hour: by_hour.iter().map(Accumulator::figures).collect(),
            best_starts: best_starts(&by_month_and_hour),
        }
    }
}

/// Returns the possible starts in time order, each with its wait for a window.
///
/// Long waits are the ones that a gap is likely to cut, so dropping those would flatter the site.
/// A wait goes on after the gap instead, and after the end of the series, from its start.
fn starts(series: &Series, job: Job) -> Vec<Start> {
    let mut starts = Vec::new();
    let mut first_of_run = 0;
    for run in series.runs() {
        let mut low_steps = 0;
        for (steps_seen, sample) in (1..).zip(run) {
            low_steps = if sample.speed < job.max_wind { low_steps + 1 } else { 0 };
            // This sample is the last of the job that starts `job.steps` before its end.
            if steps_seen >= job.steps {
                let wait = (low_steps >= job.steps).then_some(0);
                starts.push(Start { position: first_of_run + steps_seen - job.steps, wait });
            }
        }
        first_of_run += run.len();
    }

    let mut next_wait = starts.iter().position(Start::is_open);
    for start in starts.iter_mut().rev() {
        if !start.is_open() {
            start.wait = next_wait.map(|steps| steps + 1);
        }
        next_wait = start.wait;
    }
    starts
}

/// Returns the energy that is available during a job that starts at `position`, given a power curve.
fn available_kwh(truth: &Truth, position: usize, job: Job) -> Option<f32> {
    let summed_kw: Option<f32> = (position..position + job.steps).map(|n| truth.at(n).power_kw).sum();
    Some(summed_kw? / STEPS_PER_HOUR as f32)
}

/// Returns the share of `starts` that wait at most `steps`.
fn opens_within(starts: &[Start], steps: usize) -> Option<f64> {
    let in_time = starts.iter().filter(|start| start.wait.is_some_and(|wait| wait <= steps)).count();
    ratio(in_time as f64, starts.len() as f64)
}

fn best_starts(by_month_and_hour: &[[Accumulator; HOURS]; MONTHS]) -> Vec<BestStart> {
    let mut candidates = Vec::new();
    for (month, by_hour) in (1..).zip(by_month_and_hour) {
        for (hour, group) in by_hour.iter().enumerate() {
            if group.open_now.sum >= MIN_WINDOWS {
                candidates.push(BestStart { month, hour, figures: group.figures() });
            }
        }
    }
    let cost = |figures: &StartTimes| figures.mean_lost_kwh.unwrap_or(-figures.open_now.unwrap_or(0.0));
    candidates.sort_by(|a, b| cost(&a.figures).total_cmp(&cost(&b.figures)));
    candidates.truncate(BEST_STARTS);
    candidates
}
