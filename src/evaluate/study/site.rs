//! Works out what the site's wind is worth, overall and by month and hour.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use serde::Serialize;

use super::bootstrap::{Bootstrap, Estimate};
use super::calendar::{HOURS, HOURS_PER_STEP, MONTHS, month_and_hour};
use super::options::StudyOptions;
use super::ratio::ratio;
use super::spells::Spells;
use crate::evaluate::Truth;
use crate::model::{LongRun, WindChain};
use crate::wind::{PowerCurve, Series};

/// A block is longer than a weather system, so that blocks are nearly independent.
const BLOCK_DAYS: i32 = 5;
const HOURS_PER_YEAR: f64 = 8766.0;

/// The site's figures, as they are counted in the real series and as the model gives them.
#[derive(Debug, Serialize)]
pub(crate) struct Site {
    pub overall: SiteFigures,
    /// The first month is January. A month with no data has no figures.
    pub by_month: Vec<SiteFigures>,
    pub by_hour: Vec<SiteFigures>,
    pub model: Option<ModelFigures>,
    pub spells: Spells,
}

/// The figures of one group of records.
#[derive(Debug, Serialize)]
pub(crate) struct SiteFigures {
    pub usable_share: Option<Estimate>,
    /// The up time for each stop.
    pub mean_hours_to_failure: Option<Estimate>,
    /// The down time for each restart.
    pub mean_hours_to_repair: Option<Estimate>,
    pub capacity_factor: Option<Estimate>,
    /// The energy if the whole year were like this, with no downtime or other loss.
    pub yearly_energy_mwh: Option<Estimate>,
}

/// The indexed chain's own long-run figures.
#[derive(Debug, Serialize)]
pub(crate) struct ModelFigures {
    pub usable_share: f64,
    pub mean_hours_to_failure: f64,
    pub mean_hours_to_repair: f64,
    pub failures_per_up_hour: f64,
}

/// The sums over a group's records, for each block of days.
type Blocks = BTreeMap<i32, Totals>;

impl Site {
    pub(super) fn of(
        series: &Series,
        indexed: &WindChain,
        curve: Option<&PowerCurve>,
        options: &StudyOptions,
    ) -> Self {
        let truth = Truth::new(series, indexed.bins.limits(), curve);
        let mut overall = Blocks::new();
        let mut by_month = vec![Blocks::new(); MONTHS];
        let mut by_hour = vec![Blocks::new(); HOURS];
        for (position, sample) in series.samples().iter().enumerate() {
            let step = Totals::of_step(&truth, position);
            let block = sample.slot.day() / BLOCK_DAYS;
            let (month, hour) = month_and_hour(sample.slot, options.zone);
            for group in [&mut overall, &mut by_month[month], &mut by_hour[hour]] {
                *group.entry(block).or_default() += step;
            }
        }

        let figures = |blocks| SiteFigures::of(blocks, curve, options.seed);
        Self {
            overall: figures(overall),
            by_month: by_month.into_iter().map(figures).collect(),
            by_hour: by_hour.into_iter().map(figures).collect(),
            model: indexed.chain.long_run().map(ModelFigures::of),
            spells: Spells::of(series, &truth),
        }
    }
}

impl SiteFigures {
    fn of(blocks: Blocks, curve: Option<&PowerCurve>, seed: u64) -> Self {
        let blocks: Vec<Totals> = blocks.into_values().collect();
        let bootstrap = Bootstrap::new(&blocks, seed);
        let capacity_factor = |totals: &Totals| totals.per_step(totals.kw / f64::from(curve?.rated_kw()));
        let yearly_mwh = |totals: &Totals| totals.per_step(totals.kw * HOURS_PER_YEAR / 1000.0);
        Self {
            usable_share: bootstrap.estimate(|totals| totals.per_step(totals.up.steps)),
            mean_hours_to_failure: bootstrap.estimate(|totals| totals.up.mean_hours()),
            mean_hours_to_repair: bootstrap.estimate(|totals| totals.down.mean_hours()),
            capacity_factor: bootstrap.estimate(capacity_factor),
            yearly_energy_mwh: if curve.is_some() { bootstrap.estimate(yearly_mwh) } else { None },
        }
    }
}

impl ModelFigures {
    fn of(long_run: LongRun) -> Self {
        Self {
            usable_share: long_run.availability,
            mean_hours_to_failure: long_run.mean_up_steps * HOURS_PER_STEP,
            mean_hours_to_repair: long_run.mean_down_steps * HOURS_PER_STEP,
            failures_per_up_hour: long_run.failure_rate / HOURS_PER_STEP,
        }
    }
}

/// The sums over some steps, from which all of [`SiteFigures`] follow.
#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    up: SideTotals,
    down: SideTotals,
    /// The sum of the available power.
    kw: f64,
}

/// The sums over the steps that are up, or over those that are down.
#[derive(Debug, Clone, Copy, Default)]
struct SideTotals {
    steps: f64,
    /// The steps whose next one is known.
    followed: f64,
    /// The steps whose next one is on the other side.
    changes: f64,
}

impl Totals {
    fn of_step(truth: &Truth, position: usize) -> Self {
        let now = truth.at(position);
        let next = truth.after(position, 1);
        let side = SideTotals {
            steps: 1.0,
            followed: f64::from(next.is_some()),
            changes: f64::from(next.is_some_and(|next| !next.unchanged)),
        };
        let kw = now.power_kw.map_or(0.0, f64::from);
        if now.up {
            Self { up: side, down: SideTotals::default(), kw }
        } else {
            Self { up: SideTotals::default(), down: side, kw }
        }
    }

    fn per_step(&self, sum: f64) -> Option<f64> {
        ratio(sum, self.down.steps + self.up.steps)
    }
}

impl SideTotals {
    /// Returns the time spent on this side for each change to the other.
    fn mean_hours(&self) -> Option<f64> {
        ratio(self.followed * HOURS_PER_STEP, self.changes)
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.up += other.up;
        self.down += other.down;
        self.kw += other.kw;
    }
}

impl AddAssign for SideTotals {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.followed += other.followed;
        self.changes += other.changes;
    }
}
