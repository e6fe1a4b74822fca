//! The chain solved once for every cell and lead, so that a forecast is a look-up.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::forecast::inputs::StateScheme;
use crate::forecast::knots::{DENSE_KNOTS, LONGEST_LEAD, SPARSE};
use crate::forecast::quantiles::{ByLevel, LEVELS};
use crate::model::{IndexProcess, State, WindChain};
use crate::wind::Speed;

/// The mean time to a change is summed from the served curve up to this lead, and is the chain's beyond.
pub(super) const SUMMED_LEADS: usize = 36;
/// Probabilities are held in 16 bits, which is finer than they are published.
const FIXED_POINT_ONE: f32 = u16::MAX as f32;

/// Up to two hours ahead a chain's curves bend sharply, as sojourns end and the index moves.
const BENDING_LEADS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];

/// These are the leads of [`Kept::DenseKnots`].
static THINNED_LEADS: LazyLock<Vec<usize>> = LazyLock::new(|| {
    let later = DENSE_KNOTS.into_iter().filter(|lead| !BENDING_LEADS.contains(lead));
    BENDING_LEADS.into_iter().chain(later).collect()
});

/// The leads at which a chain's probabilities are kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kept {
    EveryLead,
    /// Only the dense knots are kept, and two more leads where the curves bend. That saves most of the
    /// memory, and suits a chain that is corrected at the knots anyway.
    DenseKnots,
}

impl Kept {
    fn up_to(self, leads: usize) -> Vec<u16> {
        let is_kept = |lead: &usize| self == Self::EveryLead || THINNED_LEADS.contains(lead);
        (1..=leads).filter(is_kept).map(|lead| lead as u16).collect()
    }
}

/// A chain's probabilities, with one row for each cell of its layout. A model stores those for the usual
/// horizon, since solving them again would take most of the time that a large fleet needs to start.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChainTables {
    kept_leads: Vec<u16>,
    /// For each row: the chance of not having left the present side at each kept lead, and then that of being
    /// up at each but the first. One step ahead, the one follows from the other.
    chances: Vec<u16>,
    /// For each row, the mean further steps to a change of side, given none up to [`SUMMED_LEADS`].
    steps_beyond: Vec<f32>,
}

impl ChainTables {
    /// Solves `chain` as a corrected model needs it for any horizon up to six hours.
    pub(super) fn usual(chain: &WindChain) -> Self {
        Self::solve(chain, Kept::DenseKnots.up_to(SUMMED_LEADS))
    }

    fn solve(chain: &WindChain, kept_leads: Vec<u16>) -> Self {
        let rows = chain.layout().cell_count();
        let leads = kept_leads.last().map_or(0, |lead| usize::from(*lead));
        let columns = kept_leads.len();
        let mut chances = vec![0; rows * row_length(columns)];

        // The mean time is the sum of `unchanged` over all leads from 0, so the rest is what lies beyond.
        let mut beyond: Vec<f64> = chain.chain.mean_steps_to_change().iter().map(|mean| mean - 1.0).collect();
        for (lead, measures) in (1..=leads).zip(chain.chain.by_lead()) {
            if let Ok(column) = kept_leads.binary_search(&(lead as u16)) {
                for (row, chances) in chances.chunks_exact_mut(row_length(columns)).enumerate() {
                    let (unchanged, availability) = chances.split_at_mut(columns);
                    unchanged[column] = to_fixed_point(measures.unchanged[row]);
                    if column > 0 {
                        availability[column - 1] = to_fixed_point(measures.availability[row]);
                    }
                }
            }

            let by_row = beyond.iter_mut().zip(&measures.unchanged);
            if lead < SUMMED_LEADS {
                by_row.for_each(|(beyond, unchanged)| *beyond -= unchanged);
            } else if lead == SUMMED_LEADS {
                by_row.for_each(|(beyond, unchanged)| {
                    *beyond = (*beyond - unchanged).max(0.0) / unchanged.max(1e-9)
                });
            }
        }

        let steps_beyond = beyond.iter().map(|steps| *steps as f32).collect();
        Self { kept_leads, chances, steps_beyond }
    }

    fn are_for(&self, chain: &WindChain, kept_leads: &[u16]) -> bool {
        let rows = chain.layout().cell_count();
        self.kept_leads == kept_leads
            && self.chances.len() == rows * row_length(kept_leads.len())
            && self.steps_beyond.len() == rows
    }

    /// Returns the two parts of a row of `chances`.
    fn row(&self, row: usize) -> (&[u16], &[u16]) {
        let columns = self.kept_leads.len();
        self.chances[row * row_length(columns)..][..row_length(columns)].split_at(columns)
    }
}

fn row_length(kept_leads: usize) -> usize {
    2 * kept_leads - 1
}

/// All that a forecast looks up of a chain.
#[derive(Debug)]
pub(super) struct SolvedChain {
    pub scheme: StateScheme,
    leads: usize,
    kept: Kept,
    tables: ChainTables,
    /// The quantiles of the speed, by knot and then by row. A knot that was not asked for is empty.
    speeds: Vec<Vec<ByLevel<Speed>>>,
}

impl SolvedChain {
    /// Solves `chain` for at least `horizon` steps. Its `stored` tables are used if they have the right leads.
    pub(super) fn new(
        chain: &WindChain,
        stored: Option<&ChainTables>,
        horizon: usize,
        kept: Kept,
        needs_speeds_at: impl Fn(usize) -> bool,
    ) -> Self {
        // It is solved as far as the mean time is summed, so that the mean does not depend on the horizon.
        let knots = SPARSE.covering(horizon.max(SUMMED_LEADS));
        let leads = knots[knots.len() - 1];
        let kept_leads = kept.up_to(leads);
        let stored = stored.filter(|tables| tables.are_for(chain, &kept_leads)).cloned();
        Self {
            scheme: StateScheme::of(chain),
            leads,
            kept,
            tables: stored.unwrap_or_else(|| ChainTables::solve(chain, kept_leads)),
            speeds: speed_tables(chain, knots, needs_speeds_at),
        }
    }

    pub(super) fn row_of(&self, process: &IndexProcess) -> usize {
        self.scheme.layout.row(self.scheme.layout.cell_of(process))
    }

    pub(super) fn availability(&self, row: usize) -> Curve<'_> {
        let layout = &self.scheme.layout;
        let is_up = layout.states().is_up(layout.state_of_entry(row / layout.ages()));
        let (unchanged, later) = self.tables.row(row);
        let first = if is_up { unchanged[0] } else { u16::MAX - unchanged[0] };
        Curve { first, later, kept: self.kept, leads: self.leads }
    }

    pub(super) fn unchanged(&self, row: usize) -> Curve<'_> {
        let (unchanged, _) = self.tables.row(row);
        Curve { first: unchanged[0], later: &unchanged[1..], kept: self.kept, leads: self.leads }
    }

    pub(super) fn steps_beyond(&self, row: usize) -> f32 {
        self.tables.steps_beyond[row]
    }

    pub(super) fn speeds(&self, row: usize, knot: usize) -> Option<&ByLevel<Speed>> {
        self.speeds.get(knot)?.get(row)
    }
}

/// One cell's probabilities by lead.
#[derive(Clone, Copy)]
pub(super) struct Curve<'a> {
    first: u16,
    later: &'a [u16],
    kept: Kept,
    leads: usize,
}

/// For each lead from 1, the first thinned lead at or after it, and the weight of the one before that. A chain's
/// curves flatten with the lead, and are nearly straight in its logarithm.
static PLACES: LazyLock<[(usize, f32); LONGEST_LEAD]> = LazyLock::new(|| {
    std::array::from_fn(|n| {
        let knot = THINNED_LEADS.partition_point(|lead| *lead <= n);
        let log_before_knot = |lead: usize| (THINNED_LEADS[knot] as f64 / lead as f64).ln();
        let weight =
            if knot == 0 { 0.0 } else { log_before_knot(n + 1) / log_before_knot(THINNED_LEADS[knot - 1]) };
        (knot, weight as f32)
    })
});

impl Curve<'_> {
    /// Returns the probability `lead` steps ahead, counted from 1.
    #[inline]
    pub(super) fn at(self, lead: usize) -> f32 {
        match self.kept {
            Kept::EveryLead => from_fixed_point(self.kept_value(lead - 1)),
            Kept::DenseKnots => self.between_knots(PLACES[lead - 1]),
        }
    }

    pub(super) fn to_vec(self) -> Vec<f32> {
        match self.kept {
            Kept::EveryLead => (1..=self.leads).map(|lead| self.at(lead)).collect(),
            Kept::DenseKnots => PLACES[..self.leads].iter().map(|place| self.between_knots(*place)).collect(),
        }
    }

    fn between_knots(self, (knot, weight_before): (usize, f32)) -> f32 {
        let [before, after] = [knot.saturating_sub(1), knot].map(|knot| f32::from(self.kept_value(knot)));
        (after + weight_before * (before - after)) / FIXED_POINT_ONE
    }

    fn kept_value(self, column: usize) -> u16 {
        column.checked_sub(1).map_or(self.first, |column| self.later[column])
    }
}

pub(super) fn to_fixed_point(probability: f64) -> u16 {
    // Adding a half in double precision rounds as `round` does, without a call.
    (f64::from(probability as f32 * FIXED_POINT_ONE) + 0.5) as u16
}

pub(super) fn from_fixed_point(value: u16) -> f32 {
    f32::from(value) / FIXED_POINT_ONE
}

fn speed_tables(
    chain: &WindChain,
    knots: &[usize],
    is_needed: impl Fn(usize) -> bool,
) -> Vec<Vec<ByLevel<Speed>>> {
    let states = chain.bins.states();
    let Some(last_knot) = (0..knots.len()).rfind(|knot| is_needed(*knot)) else { return Vec::new() };
    // A state that waits out a storm covers the same speeds as an earlier one.
    let first_with_same_speeds = |state| chain.bins.state_of(chain.bins.speeds(state).start, None);
    let bin_of_state: Vec<_> = states.iter().map(first_with_same_speeds).collect();

    let mut tables = vec![Vec::new(); knots.len()];
    for (lead, occupancy) in (1..=knots[last_knot]).zip(chain.chain.occupancy_by_lead()) {
        if let Some(knot) = knots.iter().position(|knot| *knot == lead)
            && is_needed(knot)
        {
            let rows = occupancy.chunks(states.count());
            tables[knot] = rows.map(|by_state| speed_quantiles(chain, &bin_of_state, by_state)).collect();
        }
    }
    tables
}

/// Turns the chance of each state into quantiles of the speed.
fn speed_quantiles(chain: &WindChain, bin_of_state: &[State], by_state: &[f32]) -> ByLevel<Speed> {
    let mut by_bin = vec![0.0; by_state.len()];
    for (chance, bin) in by_state.iter().zip(bin_of_state) {
        by_bin[bin.position()] += chance;
    }

    let mut possible = chain.bins.states().iter().zip(by_bin).filter(|(_, chance)| *chance > 0.0);
    let Some((mut bin, mut chance)) = possible.next() else { return [Speed::CALM; _] };
    let mut chance_below = 0.0;
    LEVELS.map(|level| {
        while chance_below + chance < level
            && let Some(next) = possible.next()
        {
            chance_below += chance;
            (bin, chance) = next;
        }
        chain.speed_within(bin, (level - chance_below) / chance)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Settings;
    use crate::engine::bundled_series;

    #[test]
    fn stored_tables_are_those_that_would_be_solved_and_serve_no_longer_horizon() {
        let settings = Settings::of("");
        let spec = &settings.fleet.default_profile().spec.chain;
        let chain = WindChain::fit(spec, &bundled_series().unwrap()[..1]).unwrap();
        let stored = ChainTables::usual(&chain);

        for (horizon, kept) in [(6, Kept::DenseKnots), (37, Kept::DenseKnots), (36, Kept::EveryLead)] {
            let [with, without] = [Some(&stored), None]
                .map(|stored| SolvedChain::new(&chain, stored, horizon, kept, |_| false).tables);
            assert_eq!(with, without);
            assert_eq!(with == stored, horizon == 6);
        }
    }

    #[test]
    fn tables_of_another_size_are_solved_anew_and_one_step_ahead_they_give_the_chains_availability() {
        let settings = Settings::of("");
        let spec = &settings.fleet.default_profile().spec.chain;
        let chain = WindChain::fit(spec, &bundled_series().unwrap()[..1]).unwrap();
        let mut stored = ChainTables::usual(&chain);
        stored.chances.truncate(100);
        let solved = SolvedChain::new(&chain, Some(&stored), 36, Kept::DenseKnots, |_| false);

        let exact = chain.chain.by_lead().next().unwrap().availability;
        for (row, exact) in exact.into_iter().enumerate() {
            assert!((f64::from(solved.availability(row).at(1)) - exact).abs() < 1e-5, "row {row}");
        }
    }

    #[test]
    fn between_its_knots_a_chain_is_within_a_point_of_the_exact_one_where_the_wind_mostly_is() {
        let settings = Settings::of("");
        let spec = &settings.fleet.default_profile().spec.chain;
        let chain = WindChain::fit(spec, &bundled_series().unwrap()[..1]).unwrap();
        let [exact, compact] = [Kept::EveryLead, Kept::DenseKnots]
            .map(|kept| SolvedChain::new(&chain, None, 144, kept, |_| false));

        let cells = chain.layout().cells().filter(|cell| chain.bins.speeds(cell.state).start.mps() < 15.0);
        for row in cells.map(|cell| chain.layout().row(cell)) {
            for curve in [SolvedChain::availability, SolvedChain::unchanged] {
                let pairs = curve(&exact, row).to_vec().into_iter().zip(curve(&compact, row).to_vec());
                for (lead, (exact, compact)) in (1..).zip(pairs) {
                    let tolerance = if DENSE_KNOTS.contains(&lead) { 0.0 } else { 0.01 };
                    assert!((exact - compact).abs() <= tolerance, "{row} at {lead}: {exact}, {compact}");
                }
            }
        }
    }
}
