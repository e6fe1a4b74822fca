//! What the site's wind is worth, with intervals from a block bootstrap.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

use super::{StudyOptions, month_and_hour, ratio};
use crate::evaluate::Truth;
use crate::model::WindChain;
use crate::wind::{PowerCurve, STEPS_PER_HOUR, Series};

/// Longer than a weather system, so that blocks are nearly independent.
const BLOCK_DAYS: i32 = 5;
const MIN_BLOCKS: usize = 5;
const RESAMPLES: usize = 400;
const HOURS_PER_YEAR: f64 = 8766.0;
const HOURS_PER_STEP: f64 = 1.0 / STEPS_PER_HOUR as f64;
const SPELL_HOURS: [f64; 9] = [HOURS_PER_STEP, 0.5, 1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0];

#[derive(Debug, Serialize)]
pub(crate) struct Site {
    pub overall: SiteFigures,
    /// From January. A month with no data has no figures.
    pub by_month: Vec<SiteFigures>,
    pub by_hour: Vec<SiteFigures>,
    /// The indexed chain's own long-run figures.
    pub model: Option<ModelFigures>,
    pub spells: Spells,
}

/// A value, and the range that holds 95 % of its resamples.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Estimate {
    pub value: f64,
    /// `None` with too few blocks to resample.
    pub low: Option<f64>,
    pub high: Option<f64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct SiteFigures {
    pub usable_share: Option<Estimate>,
    /// Up time per stop.
    pub mean_hours_to_failure: Option<Estimate>,
    /// Down time per restart.
    pub mean_hours_to_repair: Option<Estimate>,
    pub capacity_factor: Option<Estimate>,
    /// If the whole year were like this, with no downtime or other loss.
    pub yearly_energy_mwh: Option<Estimate>,
}

#[derive(Debug, Serialize)]
pub(crate) struct ModelFigures {
    pub usable_share: f64,
    pub mean_hours_to_failure: f64,
    pub mean_hours_to_repair: f64,
    pub failures_per_up_hour: f64,
}

/// Of the spells that no gap cuts.
#[derive(Debug, Serialize)]
pub(crate) struct Spells {
    pub hours: [f64; SPELL_HOURS.len()],
    /// The share that last at least each of `hours`.
    pub up_at_least: [f64; SPELL_HOURS.len()],
    pub down_at_least: [f64; SPELL_HOURS.len()],
    pub longest_up_hours: f64,
    pub longest_down_hours: f64,
}

/// Sums over a block. The pairs are for down and up.
#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    steps: [f64; 2],
    /// Steps whose next one is known, and those after which the side changed.
    followed: [f64; 2],
    changes: [f64; 2],
    kw: f64,
}

impl Totals {
    fn add(&mut self, other: &Self) {
        for side in 0..2 {
            self.steps[side] += other.steps[side];
            self.followed[side] += other.followed[side];
            self.changes[side] += other.changes[side];
        }
        self.kw += other.kw;
    }

    fn per_step(&self, sum: f64) -> Option<f64> {
        ratio(sum, self.steps[0] + self.steps[1])
    }

    fn mean_hours(&self, up: bool) -> Option<f64> {
        ratio(self.followed[usize::from(up)] * HOURS_PER_STEP, self.changes[usize::from(up)])
    }
}

impl Site {
    pub(super) fn of(
        series: &Series,
        indexed: &WindChain,
        curve: Option<&PowerCurve>,
        options: &StudyOptions,
    ) -> Self {
        let truth = Truth::new(series, indexed.bins.limits(), curve);
        let mut overall = BTreeMap::new();
        let (mut by_month, mut by_hour) = (vec![BTreeMap::new(); 12], vec![BTreeMap::new(); 24]);
        for (position, sample) in series.samples().iter().enumerate() {
            let (now, mut step) = (truth.at(position), Totals::default());
            (step.steps[usize::from(now.up)], step.kw) = (1.0, now.power_kw.map_or(0.0, f64::from));
            if let Some(next) = truth.after(position, 1) {
                (step.followed[usize::from(now.up)], step.changes[usize::from(now.up)]) =
                    (1.0, f64::from(!next.unchanged));
            }
            let (month, hour) = month_and_hour(sample.slot, options.zone);
            for blocks in [&mut overall, &mut by_month[month], &mut by_hour[hour]] {
                Totals::add(blocks.entry(sample.slot.day() / BLOCK_DAYS).or_default(), &step);
            }
        }
        let figures = |blocks: BTreeMap<i32, Totals>| {
            SiteFigures::of(&blocks.into_values().collect::<Vec<_>>(), curve, options.seed)
        };
        Self {
            overall: figures(overall),
            by_month: by_month.into_iter().map(figures).collect(),
            by_hour: by_hour.into_iter().map(figures).collect(),
            model: indexed.chain.long_run().map(|long_run| ModelFigures {
                usable_share: long_run.availability,
                mean_hours_to_failure: long_run.mean_up_steps * HOURS_PER_STEP,
                mean_hours_to_repair: long_run.mean_down_steps * HOURS_PER_STEP,
                failures_per_up_hour: long_run.failure_rate / HOURS_PER_STEP,
            }),
            spells: Spells::of(series, &truth),
        }
    }
}

impl SiteFigures {
    fn of(blocks: &[Totals], curve: Option<&PowerCurve>, seed: u64) -> Self {
        let sum = |blocks: &mut dyn Iterator<Item = &Totals>| {
            let mut sum = Totals::default();
            blocks.for_each(|block| sum.add(block));
            sum
        };
        let (whole, mut random) = (sum(&mut blocks.iter()), Pcg64Mcg::seed_from_u64(seed));
        let resample = |_| sum(&mut (0..blocks.len()).map(|_| &blocks[random.random_range(0..blocks.len())]));
        let resamples: Vec<Totals> = (0..RESAMPLES).map(resample).collect();
        let estimate = |figure: &dyn Fn(&Totals) -> Option<f64>| {
            let mut values: Vec<f64> = resamples.iter().filter_map(figure).collect();
            values.sort_by(f64::total_cmp);
            let at = |level: f64| {
                values
                    .get((level * values.len() as f64) as usize)
                    .copied()
                    .filter(|_| blocks.len() >= MIN_BLOCKS)
            };
            Some(Estimate { value: figure(&whole)?, low: at(0.025), high: at(0.975) })
        };
        Self {
            usable_share: estimate(&|totals| totals.per_step(totals.steps[1])),
            mean_hours_to_failure: estimate(&|totals| totals.mean_hours(true)),
            mean_hours_to_repair: estimate(&|totals| totals.mean_hours(false)),
            capacity_factor: curve.and_then(|curve| {
                estimate(&|totals| totals.per_step(totals.kw / f64::from(curve.rated_kw())))
            }),
            yearly_energy_mwh: curve
                .and_then(|_| estimate(&|totals| totals.per_step(totals.kw * HOURS_PER_YEAR / 1000.0))),
        }
    }
}

impl Spells {
    fn of(series: &Series, truth: &Truth) -> Self {
        let (mut steps, mut start) = ([Vec::new(), Vec::new()], 0);
        for run in series.runs() {
            let sides: Vec<bool> = (start..start + run.len()).map(|position| truth.at(position).up).collect();
            let mut whole_spells = sides.chunk_by(|a, b| a == b).skip(1).collect::<Vec<_>>();
            whole_spells.pop();
            whole_spells.into_iter().for_each(|spell| steps[usize::from(spell[0])].push(spell.len()));
            start += run.len();
        }
        let at_least = |spells: &[usize]| {
            let count = |hours: f64| {
                spells.iter().filter(|steps| **steps as f64 >= (hours / HOURS_PER_STEP).round()).count()
            };
            SPELL_HOURS.map(|hours| ratio(count(hours) as f64, spells.len() as f64).unwrap_or(0.0))
        };
        let longest =
            |spells: &[usize]| spells.iter().max().map_or(0.0, |steps| *steps as f64 * HOURS_PER_STEP);
        let [down, up] = &steps;
        Self {
            hours: SPELL_HOURS,
            up_at_least: at_least(up),
            down_at_least: at_least(down),
            longest_up_hours: longest(up),
            longest_down_hours: longest(down),
        }
    }
}
