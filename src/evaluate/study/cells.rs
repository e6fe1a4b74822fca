//! Counts how often each measure's event followed each (state, index, backward time).

use crate::model::{Cell, IndexProcess, Layout, SpeedBins, State};
use crate::wind::Series;

/// The paper's curves reach 100 minutes.
pub(crate) const LEADS: usize = 10;
/// Its tables are at 10, 50 and 100 minutes.
pub(crate) const REPORTED_LEADS: [usize; 3] = [1, 5, 10];
const MAX_BACKWARD: usize = 3;
/// How far from cut-in, in states, a cell may be. Further off, every curve is flat.
const STATES_FROM_CUT_IN: usize = 2;
/// A cell with fewer real cases is too noisy to compare. A short series settles for the second number.
const MIN_CASES: [u32; 2] = [200, 30];

/// What followed one case: bit `k - 1` says whether the wind was up `k` steps later.
#[derive(Debug, Clone, Copy)]
pub(super) struct Future {
    starts_up: bool,
    up: u16,
}

impl Future {
    /// Whether the wind was up at `lead`, and whether it had stayed on its side until then.
    pub(super) fn at(self, lead: usize) -> [bool; 2] {
        let unchanged_for = if self.starts_up { self.up.trailing_ones() } else { self.up.trailing_zeros() };
        [self.up >> (lead - 1) & 1 == 1, unchanged_for as usize >= lead]
    }
}

/// Calls `visit` with the label and the future of each step of `steps` that has a label and
/// [`LEADS`] steps after it. `steps` yields whether the wind is up, and the label.
pub(super) fn with_futures<L: Copy>(
    steps: impl Iterator<Item = (bool, Option<L>)>,
    mut visit: impl FnMut(L, Future),
) {
    let (mut waiting, mut up) = ([(false, None); LEADS], 0_u16);
    for (n, step) in (0..LEADS).cycle().zip(steps) {
        up = up >> 1 | u16::from(step.0) << (LEADS - 1);
        if let (starts_up, Some(label)) = std::mem::replace(&mut waiting[n], step) {
            visit(label, Future { starts_up, up });
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    pub cases: u32,
    events: [[u32; 2]; LEADS],
}

impl Tally {
    pub(super) fn add(&mut self, future: Future) {
        self.cases += 1;
        for (lead, counts) in (1..).zip(&mut self.events) {
            counts
                .iter_mut()
                .zip(future.at(lead))
                .for_each(|(count, happened)| *count += u32::from(happened));
        }
    }

    /// The shares that were up at `lead`, and that had not changed side.
    pub(super) fn shares(&self, lead: usize) -> [f64; 2] {
        self.events[lead - 1].map(|count| f64::from(count) / f64::from(self.cases))
    }
}

/// The row of the cell that `process` is in, once its index and backward time are both known.
pub(super) fn row_of(layout: &Layout, process: &IndexProcess) -> Option<usize> {
    process.has_full_history(layout).then(|| layout.row(layout.cell_of(process)))
}

/// The states of each stretch between gaps.
pub(super) fn paths(series: &Series, bins: &SpeedBins) -> Vec<Vec<State>> {
    series.runs().map(|run| bins.classify(run.iter().map(|sample| sample.speed)).collect()).collect()
}

/// The process at each step of `path`, as `label` sees it.
pub(super) fn along<'a, L>(
    layout: &'a Layout,
    path: &'a [State],
    label: impl Fn(&IndexProcess) -> L + 'a,
) -> impl Iterator<Item = L> + 'a {
    path.iter().scan(None, move |process: &mut Option<IndexProcess>, state| {
        process.iter_mut().for_each(|process| process.advance(layout, *state));
        Some(label(process.get_or_insert_with(|| IndexProcess::start(layout, *state))))
    })
}

/// The cells that are compared, with what really followed them.
pub(super) struct RealCells {
    pub min_cases: u32,
    pub cells: Vec<(Cell, Tally)>,
    /// For each row of the layout, its place in `cells`.
    pub place_of_row: Vec<Option<u16>>,
}

impl RealCells {
    pub(super) fn of(paths: &[Vec<State>], bins: &SpeedBins, layout: &Layout) -> Self {
        let mut tallies = vec![Tally::default(); layout.cell_count()];
        for path in paths {
            let steps = along(layout, path, |process| {
                (layout.states().is_up(process.state()), row_of(layout, process))
            });
            with_futures(steps, |row, future| tallies[row].add(future));
        }
        let lowest_up = bins.state_of(bins.limits().cut_in(), None).position();
        let near_cut_in = lowest_up.saturating_sub(STATES_FROM_CUT_IN)..lowest_up + STATES_FROM_CUT_IN;
        let mut cells: Vec<_> = layout.cells().zip(tallies).collect();
        cells.retain(|(cell, _)| near_cut_in.contains(&cell.state.position()) && cell.age <= MAX_BACKWARD);
        let [usual, least] = MIN_CASES;
        let min_cases =
            if cells.iter().filter(|(_, tally)| tally.cases >= usual).count() >= 8 { usual } else { least };
        cells.retain(|(_, tally)| tally.cases >= min_cases);

        let mut place_of_row = vec![None; layout.cell_count()];
        (0..).zip(&cells).for_each(|(place, (cell, _))| place_of_row[layout.row(*cell)] = Some(place));
        Self { min_cases, cells, place_of_row }
    }
}
