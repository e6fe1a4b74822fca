//! The paper's check: the measures of the real wind against those of many simulated trajectories.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use serde::Serialize;

use super::StudyOptions;
use super::cells::{self, LEADS, REPORTED_LEADS, RealCells, Tally};
use crate::evaluate::{Mean, Measure};
use crate::model::{IndexProcess, WindChain};
use crate::wind::{STEPS_PER_DAY, Series};

/// A trajectory is as long as the real series, but at most five years.
const MAX_STEPS: usize = 5 * 365 * STEPS_PER_DAY as usize;

#[derive(Debug, Serialize)]
pub(crate) struct Trajectories {
    pub trajectories: u64,
    pub steps_each: usize,
    pub min_cases: u32,
    pub cells: Vec<CellCurves>,
}

#[derive(Debug, Serialize)]
pub(crate) struct CellCurves {
    pub measure: Measure,
    /// From 1.
    pub state: usize,
    pub starts_up: bool,
    /// Rounded.
    pub index: usize,
    pub backward_steps: usize,
    pub cases: u32,
    /// From 10 to 100 minutes ahead.
    pub real: [f64; LEADS],
    /// The mean over the trajectories.
    pub simulated: [f64; LEADS],
    /// Between the real value and that of each trajectory, at 10, 50 and 100 minutes.
    pub rmse: [f64; REPORTED_LEADS.len()],
}

impl Trajectories {
    pub(super) fn of(
        series: &Series,
        indexed: &WindChain,
        options: &StudyOptions,
        done: &(dyn Fn() + Sync),
    ) -> Self {
        let (layout, kernel, paths) =
            (indexed.layout(), indexed.chain.kernel(), cells::paths(series, &indexed.bins));
        let (real, steps_each) = (RealCells::of(&paths, &indexed.bins, layout), series.len().min(MAX_STEPS));
        let simulate = |n: u64| {
            let mut random = Pcg64Mcg::seed_from_u64(options.seed ^ n.rotate_left(32));
            let (mut process, mut tallies) =
                (IndexProcess::start(layout, paths[0][0]), vec![Tally::default(); real.cells.len()]);
            let step = || {
                kernel.draw_step(&mut process, &mut random);
                (
                    layout.states().is_up(process.state()),
                    cells::row_of(layout, &process).and_then(|row| real.place_of_row[row]),
                )
            };
            cells::with_futures(std::iter::repeat_with(step).take(steps_each), |place, future| {
                tallies[usize::from(place)].add(future)
            });
            done();
            tallies
        };
        let simulated: Vec<Vec<Tally>> = (0..options.trajectories).into_par_iter().map(simulate).collect();

        let curves = |measure: Measure, place: usize| {
            let (cell, real) = real.cells[place];
            let value =
                |tally: &Tally, lead| measure.value(layout.states().is_up(cell.state), tally.shares(lead));
            let mean_of = |term: &dyn Fn(&Tally) -> Option<f64>| {
                let mut mean = Mean::default();
                simulated
                    .iter()
                    .map(|tallies| &tallies[place])
                    .filter(|tally| tally.cases > 0)
                    .filter_map(term)
                    .for_each(|x| mean.add(x));
                mean.value().unwrap_or(f64::NAN)
            };
            value(&real, 1).map(|_| CellCurves {
                measure,
                state: cell.state.number(),
                starts_up: layout.states().is_up(cell.state),
                index: cell.class + 1,
                backward_steps: cell.age,
                cases: real.cases,
                real: std::array::from_fn(|n| value(&real, n + 1).unwrap_or(f64::NAN)),
                simulated: std::array::from_fn(|n| mean_of(&|tally| value(tally, n + 1))),
                rmse: REPORTED_LEADS.map(|lead| {
                    mean_of(&|tally| Some((value(tally, lead)? - value(&real, lead)?).powi(2))).sqrt()
                }),
            })
        };
        let all = Measure::ALL
            .into_iter()
            .flat_map(|measure| (0..real.cells.len()).map(move |place| (measure, place)));
        let cells = all.filter_map(|(measure, place)| curves(measure, place)).collect();
        Self { trajectories: options.trajectories, steps_each, min_cases: real.min_cases, cells }
    }
}
