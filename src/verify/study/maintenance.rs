//! Weather windows for a job that needs low wind throughout, counted in the real series.

use serde::Serialize;

use super::{StudyOptions, month_and_hour, ratio};
use crate::verify::{Mean, Truth};
use crate::wind::{Limits, PowerCurve, STEPS_PER_HOUR, Series, Speed};

const WAIT_HOURS: [usize; 8] = [0, 3, 6, 12, 24, 48, 72, 168];
const BEST_STARTS: usize = 5;
/// A start time with fewer windows than this is not recommended, however good they were.
const MIN_WINDOWS: u64 = 60;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Job {
    pub steps: usize,
    /// The wind must stay below this.
    pub max_wind: Speed,
}

#[derive(Debug, Serialize)]
pub(crate) struct Maintenance {
    pub job_hours: f64,
    pub max_wind: f64,
    pub wait_hours: [usize; WAIT_HOURS.len()],
    /// The chance that a window opens within each of `wait_hours`.
    pub opens_within: [Option<f64>; WAIT_HOURS.len()],
    pub overall: StartTimes,
    /// From January.
    pub by_month: Vec<StartTimes>,
    pub by_hour: Vec<StartTimes>,
    /// The months and hours whose windows lose least energy, or without a power curve, open most often.
    pub best_starts: Vec<BestStart>,
}

#[derive(Debug, Serialize)]
pub(crate) struct StartTimes {
    /// The chance that the job can start at once.
    pub open_now: Option<f64>,
    /// Over the waits that no gap cuts.
    pub mean_wait_hours: Option<f64>,
    /// What the wind was good for during a window.
    pub mean_lost_kwh: Option<f64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct BestStart {
    /// From 1.
    pub month: usize,
    pub hour: usize,
    #[serde(flatten)]
    pub figures: StartTimes,
}

/// How long it was from a moment until a window opened.
#[derive(Clone, Copy)]
enum Wait {
    Steps(usize),
    /// A gap came first.
    AtLeast(usize),
}

#[derive(Clone, Copy, Default)]
struct Sums {
    open_now: Mean,
    wait_steps: Mean,
    lost_kwh: Mean,
}

impl Sums {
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
        let (job, truth) = (options.job, Truth::new(series, limits, curve));
        let (mut overall, mut by_month, mut by_hour) =
            (Sums::default(), [Sums::default(); 12], [Sums::default(); 24]);
        let (mut by_both, waits) = (vec![Sums::default(); 12 * 24], waits(series, job));
        for &(position, wait) in &waits {
            let (month, hour) = month_and_hour(series.samples()[position].slot, options.zone);
            let is_open = matches!(wait, Wait::Steps(0));
            let lost_kw =
                || (position..position + job.steps).map(|n| truth.at(n).power_kw).sum::<Option<f32>>();
            let lost_kwh = is_open.then(lost_kw).flatten().map(|kw| kw / STEPS_PER_HOUR as f32);
            for sums in
                [&mut overall, &mut by_month[month], &mut by_hour[hour], &mut by_both[month * 24 + hour]]
            {
                sums.open_now.add(is_open);
                lost_kwh.into_iter().for_each(|kwh| sums.lost_kwh.add(kwh));
                if let Wait::Steps(steps) = wait {
                    sums.wait_steps.add(steps as f64);
                }
            }
        }
        let mut starts: Vec<_> =
            by_both.iter().enumerate().filter(|(_, sums)| sums.open_now.sum >= MIN_WINDOWS as f64).collect();
        let cost = |sums: &Sums| {
            sums.lost_kwh.value().or(sums.open_now.value().map(|chance| -chance)).unwrap_or(0.0)
        };
        starts.sort_by(|a, b| cost(a.1).total_cmp(&cost(b.1)));
        let best = |&(n, sums): &(usize, &Sums)| BestStart {
            month: n / 24 + 1,
            hour: n % 24,
            figures: sums.figures(),
        };
        Self {
            job_hours: job.steps as f64 / f64::from(STEPS_PER_HOUR),
            max_wind: job.max_wind.mps(),
            wait_hours: WAIT_HOURS,
            opens_within: WAIT_HOURS.map(|hours| opens_within(&waits, hours * STEPS_PER_HOUR as usize)),
            overall: overall.figures(),
            by_month: by_month.iter().map(Sums::figures).collect(),
            by_hour: by_hour.iter().map(Sums::figures).collect(),
            best_starts: starts.iter().take(BEST_STARTS).map(best).collect(),
        }
    }
}

/// The wait from each position that has room for the job before the next gap.
fn waits(series: &Series, job: Job) -> Vec<(usize, Wait)> {
    let (mut waits, mut start) = (Vec::new(), 0);
    for run in series.runs() {
        let (mut low_steps_ahead, mut wait) = (0, Wait::AtLeast(0));
        for (n, sample) in run.iter().enumerate().rev() {
            low_steps_ahead = if sample.speed < job.max_wind { low_steps_ahead + 1 } else { 0 };
            if n + job.steps <= run.len() {
                wait = match wait {
                    _ if low_steps_ahead >= job.steps => Wait::Steps(0),
                    Wait::Steps(steps) => Wait::Steps(steps + 1),
                    Wait::AtLeast(steps) => Wait::AtLeast(steps + 1),
                };
                waits.push((start + n, wait));
            }
        }
        start += run.len();
    }
    waits
}

/// Among the waits that are known to be over, or not over, by then.
fn opens_within(waits: &[(usize, Wait)], steps: usize) -> Option<f64> {
    let count = |counts: &dyn Fn(Wait) -> bool| waits.iter().filter(|(_, wait)| counts(*wait)).count() as f64;
    let unknown = count(&|wait| matches!(wait, Wait::AtLeast(least) if least <= steps));
    ratio(count(&|wait| matches!(wait, Wait::Steps(waited) if waited <= steps)), waits.len() as f64 - unknown)
}
