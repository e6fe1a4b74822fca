//! Whether simulated wind looks like the real: its distribution and its autocorrelation.

use serde::Serialize;

use super::Layouts;
use crate::model::{SpeedBins, WindChain};
use crate::wind::{STEP_MINUTES, STEPS_PER_DAY, Series, Speed};

const SIMULATED_STEPS: usize = 400_000;
const LAG_STRIDE: usize = 3;

#[derive(Debug, Serialize)]
pub(crate) struct Likeness {
    /// The share of speeds from 0 to 1 m/s, from 1 to 2, and so on.
    pub real_distribution: Vec<f64>,
    pub simulated_distribution: Vec<f64>,
    pub lag_minutes: Vec<u32>,
    /// Of the states' values, as in the paper.
    pub real_autocorrelation: Vec<f64>,
    pub indexed_autocorrelation: Vec<f64>,
    pub semi_markov_autocorrelation: Vec<f64>,
    pub markov_autocorrelation: Vec<f64>,
}

impl Likeness {
    pub(super) fn of(series: &Series, layouts: &Layouts, indexed: &WindChain, seed: u64) -> Self {
        let real: Vec<Vec<Speed>> =
            series.runs().map(|run| run.iter().map(|sample| sample.speed).collect()).collect();
        let simulate =
            |chain: &WindChain| [chain.simulator().wind(seed).take(SIMULATED_STEPS).collect::<Vec<_>>()];
        let of_layout = |layout| autocorrelation(&simulate(&layouts.fit(layout, series)), &layouts.bins);
        let (simulated, highest) =
            (simulate(indexed), real.iter().flatten().max().map_or(0, |speed| speed.mps() as usize));
        Self {
            real_distribution: distribution(&real, highest),
            simulated_distribution: distribution(&simulated, highest),
            lag_minutes: lags().map(|lag| lag as u32 * STEP_MINUTES as u32).collect(),
            real_autocorrelation: autocorrelation(&real, &layouts.bins),
            indexed_autocorrelation: autocorrelation(&simulated, &layouts.bins),
            semi_markov_autocorrelation: of_layout(&layouts.semi_markov),
            markov_autocorrelation: of_layout(&layouts.markov),
        }
    }
}

fn lags() -> impl Iterator<Item = usize> {
    (0..=STEPS_PER_DAY as usize).step_by(LAG_STRIDE)
}

fn distribution(runs: &[Vec<Speed>], highest: usize) -> Vec<f64> {
    let (mut shares, count) = (vec![0.0; highest + 1], runs.iter().map(Vec::len).sum::<usize>());
    runs.iter().flatten().for_each(|speed| shares[(speed.mps() as usize).min(highest)] += 1.0 / count as f64);
    shares
}

/// No pair reaches across a gap.
fn autocorrelation(runs: &[Vec<Speed>], bins: &SpeedBins) -> Vec<f64> {
    let values = |run: &Vec<Speed>| {
        bins.classify(run.iter().copied()).map(|state| bins.states().value(state)).collect()
    };
    let runs: Vec<Vec<f64>> = runs.iter().map(values).collect();
    let mean = runs.iter().flatten().sum::<f64>() / runs.iter().map(Vec::len).sum::<usize>() as f64;
    let covariance = |lag: usize| {
        let pairs = runs.iter().flat_map(|run| run.iter().zip(run.iter().skip(lag)));
        let (sum, count) =
            pairs.fold((0.0, 0_u32), |(sum, count), (a, b)| (sum + (a - mean) * (b - mean), count + 1));
        sum / f64::from(count.max(1))
    };
    let variance = covariance(0);
    lags().map(|lag| super::ratio(covariance(lag), variance).unwrap_or(0.0)).collect()
}
