//! Checks whether simulated wind looks like the real, by its distribution and its autocorrelation.

use serde::Serialize;

use super::layouts::Layouts;
use super::ratio::ratio;
use crate::model::{SpeedBins, WindChain};
use crate::wind::{STEP_MINUTES, STEPS_PER_DAY, Series, Speed};

const SIMULATED_STEPS: usize = 400_000;
const LAG_STRIDE: usize = 3;

/// The same statistics of the real wind and of simulated wind.
#[derive(Debug, Serialize)]
pub(crate) struct Likeness {
    /// The share of speeds from 0 to 1 m/s, from 1 to 2, and so on.
    pub real_distribution: Vec<f64>,
    pub simulated_distribution: Vec<f64>,
    pub lag_minutes: Vec<u32>,
    /// The autocorrelations are of the states' values, as in the paper.
    pub real_autocorrelation: Vec<f64>,
    pub indexed_autocorrelation: Vec<f64>,
    pub semi_markov_autocorrelation: Vec<f64>,
    pub markov_autocorrelation: Vec<f64>,
}

/// Consecutive speeds, with no gap between them.
type Run = Vec<Speed>;

impl Likeness {
    pub(super) fn of(series: &Series, layouts: &Layouts, indexed: &WindChain, seed: u64) -> Self {
        let real: Vec<Run> =
            series.runs().map(|run| run.iter().map(|sample| sample.speed).collect()).collect();
        let highest_bin = real.iter().flatten().max().map_or(0, |speed| speed.mps() as usize);

        let simulate =
            |chain: &WindChain| -> Run { chain.simulator().wind(seed).take(SIMULATED_STEPS).collect() };
        let from_indexed = [simulate(indexed)];
        let from_semi_markov = [simulate(&layouts.fit(&layouts.semi_markov, series))];
        let from_markov = [simulate(&layouts.fit(&layouts.markov, series))];

        Self {
            real_distribution: distribution(&real, highest_bin),
            simulated_distribution: distribution(&from_indexed, highest_bin),
            lag_minutes: lags().map(|lag| lag as u32 * STEP_MINUTES as u32).collect(),
            real_autocorrelation: autocorrelation(&real, &layouts.bins),
            indexed_autocorrelation: autocorrelation(&from_indexed, &layouts.bins),
            semi_markov_autocorrelation: autocorrelation(&from_semi_markov, &layouts.bins),
            markov_autocorrelation: autocorrelation(&from_markov, &layouts.bins),
        }
    }
}

fn lags() -> impl Iterator<Item = usize> {
    (0..=STEPS_PER_DAY as usize).step_by(LAG_STRIDE)
}

/// Returns the share of the speeds in each bin of 1 m/s. The highest bin takes all above it too.
fn distribution(runs: &[Run], highest_bin: usize) -> Vec<f64> {
    let count: usize = runs.iter().map(Vec::len).sum();
    let mut shares = vec![0.0; highest_bin + 1];
    for speed in runs.iter().flatten() {
        let bin = (speed.mps() as usize).min(highest_bin);
        shares[bin] += 1.0 / count as f64;
    }
    shares
}

/// Returns the autocorrelation of the states' values at each lag.
fn autocorrelation(runs: &[Run], bins: &SpeedBins) -> Vec<f64> {
    let values_of =
        |run: &Run| bins.classify(run.iter().copied()).map(|state| bins.states().value(state)).collect();
    let values: Vec<Vec<f64>> = runs.iter().map(values_of).collect();
    let count: usize = values.iter().map(Vec::len).sum();
    let mean = values.iter().flatten().sum::<f64>() / count as f64;

    let variance = autocovariance(&values, mean, 0);
    lags().map(|lag| ratio(autocovariance(&values, mean, lag), variance).unwrap_or(0.0)).collect()
}

/// Returns the covariance of values that are `lag` steps apart. No pair reaches across a gap.
fn autocovariance(runs: &[Vec<f64>], mean: f64, lag: usize) -> f64 {
    let mut sum = 0.0;
    let mut pairs = 0_u32;
    for run in runs {
        for (earlier, later) in run.iter().zip(run.iter().skip(lag)) {
            sum += (earlier - mean) * (later - mean);
            pairs += 1;
        }
    }
    sum / f64::from(pairs.max(1))
}
