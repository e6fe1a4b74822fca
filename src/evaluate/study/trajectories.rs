//! Makes the paper's check: the measures of the real wind against those of many simulated trajectories.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use serde::Serialize;

use super::cells::{self, RealCell, RealCells};
use super::events::{EventCounts, LEADS, REPORTED_LEADS, SlidingWindow};
use super::options::StudyOptions;
use crate::evaluate::{Mean, Measure};
use crate::model::{IndexProcess, Kernel, State, WindChain};
use crate::wind::{STEPS_PER_DAY, Series};

/// A trajectory is as long as the real series, but at most five years.
const MAX_STEPS: usize = 5 * 365 * STEPS_PER_DAY as usize;

/// The real and the simulated curves of each measure, from each cell that is compared.
#[derive(Debug, Serialize)]
pub(crate) struct Trajectories {
    pub trajectories: u64,
    pub steps_each: usize,
    pub min_cases: u32,
    pub cells: Vec<CellCurves>,
}

/// The curves of one measure from one cell.
#[derive(Debug, Serialize)]
pub(crate) struct CellCurves {
    pub measure: Measure,
    /// The state's number, from 1.
    pub state: usize,
    pub starts_up: bool,
    /// The index, rounded to a whole number.
    pub index: usize,
    pub backward_steps: usize,
    pub cases: u32,
    /// The real values, from 10 to 100 minutes ahead.
    pub real: [f64; LEADS],
    /// The mean over the trajectories.
    pub simulated: [f64; LEADS],
    /// The RMSE between the real value and that of each trajectory, at 10, 50 and 100 minutes.
    pub rmse: [f64; REPORTED_LEADS.len()],
}

impl Trajectories {
    pub(super) fn of(
        series: &Series,
        indexed: &WindChain,
        options: &StudyOptions,
        on_trajectory: &(dyn Fn() + Sync),
    ) -> Self {
        let paths = cells::paths(series, &indexed.bins);
        let real = RealCells::of(&paths, &indexed.bins, indexed.layout());

        let kernel = indexed.chain.kernel();
        let steps_each = series.len().min(MAX_STEPS);
        let simulate = |trajectory: u64| {
            let seed = options.seed ^ trajectory.rotate_left(32);
            let counts = simulated_counts(&kernel, paths[0][0], steps_each, seed, &real);
            on_trajectory();
            counts
        };
        let by_trajectory: Vec<_> = (0..options.trajectories).into_par_iter().map(simulate).collect();

        let mut cells = Vec::new();
        for measure in Measure::ALL {
            for (place, cell) in real.cells.iter().enumerate() {
                let simulated = by_trajectory.iter().map(|by_cell| &by_cell[place]);
                cells.extend(CellCurves::of(measure, cell, simulated));
            }
        }
        Self { trajectories: options.trajectories, steps_each, min_cases: real.min_cases, cells }
    }
}

/// Simulates one trajectory, and counts what follows each of the `real` cells in it.
fn simulated_counts(
    kernel: &Kernel,
    start: State,
    steps: usize,
    seed: u64,
    real: &RealCells,
) -> Vec<EventCounts> {
    let layout = kernel.layout();
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut process = IndexProcess::start(layout, start);
    let mut windows = SlidingWindow::new();
    let mut counts = vec![EventCounts::default(); real.cells.len()];
    for _ in 0..steps {
        kernel.draw_step(&mut process, &mut random);
        let place = cells::known_row(layout, &process).and_then(|row| real.place_of_row[row]);
        if let Some((place, window)) = windows.push(layout.states().is_up(process.state()), place) {
            counts[place].add(window);
        }
    }
    counts
}

impl CellCurves {
    /// Takes the cell's counts in each trajectory. Returns `None` if the measure is a constant from the cell.
    fn of<'a>(
        measure: Measure,
        real: &RealCell,
        simulated: impl Iterator<Item = &'a EventCounts>,
    ) -> Option<Self> {
        let real_curve = curve(measure, real.is_up, &real.counts)?;
        let mut means = [Mean::default(); LEADS];
        let mut squared_errors = [Mean::default(); LEADS];
        for counts in simulated.filter(|counts| counts.cases > 0) {
            for (n, value) in curve(measure, real.is_up, counts)?.into_iter().enumerate() {
                means[n].add(value);
                squared_errors[n].add((value - real_curve[n]).powi(2));
            }
        }

        // It may be that no trajectory reaches the cell.
        let value_of = |mean: Mean| mean.value().unwrap_or(f64::NAN);
        Some(Self {
            measure,
            state: real.cell.state.number(),
            starts_up: real.is_up,
            index: real.cell.class + 1,
            backward_steps: real.cell.age,
            cases: real.counts.cases,
            real: real_curve,
            simulated: means.map(value_of),
            rmse: REPORTED_LEADS.map(|lead| value_of(squared_errors[lead - 1]).sqrt()),
        })
    }
}

/// Returns the observed value of `measure` at each lead, or `None` if it is a constant from that side.
fn curve(measure: Measure, starts_up: bool, counts: &EventCounts) -> Option<[f64; LEADS]> {
    let mut values = [0.0; LEADS];
    for (lead, value) in (1..).zip(&mut values) {
        *value = counts.frequencies(lead).measure(measure, starts_up)?;
    }
    Some(values)
}
