//! Gives a figure its confidence interval, by resampling blocks of days.

use std::ops::AddAssign;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

const MIN_BLOCKS: usize = 5;
const RESAMPLES: usize = 400;

/// A value, and the range that holds 95 % of its resamples.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Estimate {
    pub value: f64,
    /// Both ends are `None` with too few blocks to resample.
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// A block bootstrap of figures that follow from sums over the blocks.
pub(super) struct Bootstrap<Totals> {
    whole: Totals,
    /// The sums over blocks that were drawn with replacement. There are none with too few blocks.
    resamples: Vec<Totals>,
}

impl<Totals: Copy + Default + AddAssign> Bootstrap<Totals> {
    pub(super) fn new(blocks: &[Totals], seed: u64) -> Self {
        let mut whole = Totals::default();
        for block in blocks {
            whole += *block;
        }
        if blocks.len() < MIN_BLOCKS {
            return Self { whole, resamples: Vec::new() };
        }

        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut resamples = vec![Totals::default(); RESAMPLES];
        for resample in &mut resamples {
            for _ in 0..blocks.len() {
                *resample += blocks[random.random_range(0..blocks.len())];
            }
        }
        Self { whole, resamples }
    }

    /// Returns `figure` with its interval, or `None` if the data does not give the figure.
    pub(super) fn estimate(&self, figure: impl Fn(&Totals) -> Option<f64>) -> Option<Estimate> {
        let value = figure(&self.whole)?;
        let mut resampled: Vec<f64> = self.resamples.iter().filter_map(figure).collect();
        resampled.sort_by(f64::total_cmp);
        let quantile = |level: f64| resampled.get((level * resampled.len() as f64) as usize).copied();
        Some(Estimate { value, low: quantile(0.025), high: quantile(0.975) })
    }
}
