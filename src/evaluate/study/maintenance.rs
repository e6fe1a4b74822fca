//! Weather windows for a job that needs low wind throughout, counted in the real series.

use serde::Serialize;

use super::{StudyOptions, month_and_hour, ratio};
use crate::evaluate::{Mean, Truth};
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
    /// `None` if the data has no window at all.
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
            let is_open = wait == Some(0);
            let lost_kw =
                || (position..position + job.steps).map(|n| truth.at(n).power_kw).sum::<Option<f32>>();
            let lost_kwh = is_open.then(lost_kw).flatten().map(|kw| kw / STEPS_PER_HOUR as f32);
            for sums in
                [&mut overall, &mut by_month[month], &mut by_hour[hour], &mut by_both[month * 24 + hour]]
            {
                sums.open_now.add(is_open);
                lost_kwh.into_iter().for_each(|kwh| sums.lost_kwh.add(kwh));
                if let Some(steps) = wait {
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

/// The steps until a window opens, from each position that has room for the job before the next gap.
///
/// Long waits are the ones that a gap is likely to cut, so dropping those would flatter the site.
/// A wait goes on after the gap instead, and after the end of the series, from its start.
fn waits(series: &Series, job: Job) -> Vec<(usize, Option<usize>)> {
    let (mut starts, mut first_of_run) = (Vec::new(), 0);
    for run in series.runs() {
        let mut low_steps = 0;
        for (n, sample) in run.iter().enumerate() {
            low_steps = if sample.speed < job.max_wind { low_steps + 1 } else { 0 };
            starts.extend(
                (n + 1).checked_sub(job.steps).map(|start| (first_of_run + start, low_steps >= job.steps)),
            );
        }
        first_of_run += run.len();
    }
    let mut wait = starts.iter().position(|(_, is_open)| *is_open);
    let from_the_end = starts.into_iter().rev().map(|(position, is_open)| {
        wait = if is_open { Some(0) } else { wait.map(|steps| steps + 1) };
        (position, wait)
    });
    from_the_end.collect()
}

fn opens_within(waits: &[(usize, Option<usize>)], steps: usize) -> Option<f64> {
    ratio(
        waits.iter().filter(|(_, wait)| wait.is_some_and(|wait| wait <= steps)).count() as f64,
        waits.len() as f64,
    )
}
