//! Picks the cells (state, index, backward time) on which models are compared with the real wind.

use super::events::{EventCounts, SlidingWindow};
use crate::model::{Cell, IndexProcess, Layout, SpeedBins, State};
use crate::wind::Series;

const MAX_BACKWARD: usize = 3;
/// How far from cut-in, in states, a cell may be. Further off, every curve is flat.
const STATES_FROM_CUT_IN: usize = 2;
/// A cell with fewer real cases is too noisy to compare.
const MIN_CASES: u32 = 200;
/// A series that has fewer such cells than this is short, and settles for fewer cases.
const ENOUGH_CELLS: usize = 8;
const MIN_CASES_IF_SHORT: u32 = 30;

/// The cells that are compared.
pub(super) struct RealCells {
    pub min_cases: u32,
    pub cells: Vec<RealCell>,
    /// For each row of the layout, its place in `cells`.
    pub place_of_row: Vec<Option<usize>>,
}

/// A cell, and what really followed it.
pub(super) struct RealCell {
    pub cell: Cell,
    pub is_up: bool,
    pub counts: EventCounts,
}

impl RealCells {
    pub(super) fn of(paths: &[Vec<State>], bins: &SpeedBins, layout: &Layout) -> Self {
        let lowest_up = bins.state_of(bins.limits().cut_in(), None).position();
        let near_cut_in = lowest_up.saturating_sub(STATES_FROM_CUT_IN)..lowest_up + STATES_FROM_CUT_IN;
        let mut cells = Vec::new();
        for (cell, counts) in layout.cells().zip(counts_by_row(paths, layout)) {
            if near_cut_in.contains(&cell.state.position()) && cell.age <= MAX_BACKWARD {
                cells.push(RealCell { cell, is_up: layout.states().is_up(cell.state), counts });
            }
        }

        let well_filled = cells.iter().filter(|real| real.counts.cases >= MIN_CASES).count();
        let min_cases = if well_filled >= ENOUGH_CELLS { MIN_CASES } else { MIN_CASES_IF_SHORT };
        cells.retain(|real| real.counts.cases >= min_cases);

        let mut place_of_row = vec![None; layout.cell_count()];
        for (place, real) in cells.iter().enumerate() {
            place_of_row[layout.row(real.cell)] = Some(place);
        }
        Self { min_cases, cells, place_of_row }
    }
}

fn counts_by_row(paths: &[Vec<State>], layout: &Layout) -> Vec<EventCounts> {
    let mut counts = vec![EventCounts::default(); layout.cell_count()];
    for path in paths {
        let mut windows = SlidingWindow::new();
        for (state, row) in path.iter().zip(map_process(layout, path, known_row)) {
            if let Some((row, window)) = windows.push(layout.states().is_up(*state), row) {
                counts[row].add(window);
            }
        }
    }
    counts
}

/// Returns the row of the cell that `process` is in, once its index and backward time are both known.
pub(super) fn known_row(layout: &Layout, process: &IndexProcess) -> Option<usize> {
    process.has_full_history(layout).then(|| layout.row(layout.cell_of(process)))
}

/// Returns the states of each run between gaps.
pub(super) fn paths(series: &Series, bins: &SpeedBins) -> Vec<Vec<State>> {
    series.runs().map(|run| bins.classify(run.iter().map(|sample| sample.speed)).collect()).collect()
}

/// Runs the index process along `path`, and returns what `observe` makes of it at each step.
pub(super) fn map_process<T>(
    layout: &Layout,
    path: &[State],
    observe: impl Fn(&Layout, &IndexProcess) -> T,
) -> Vec<T> {
    let Some((first, rest)) = path.split_first() else { return Vec::new() };
    let mut process = IndexProcess::start(layout, *first);
    let mut observed = vec![observe(layout, &process)];
    for state in rest {
        process.advance(layout, *state);
        observed.push(observe(layout, &process));
    }
    observed
}
