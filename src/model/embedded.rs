//! The embedded chain, and the linear systems that are solved on it.

use nalgebra::{DMatrix, DVector};

use super::Chain;

/// A chain seen only at its jumps. It has no ages, so its systems have one unknown for each entry.
pub(super) struct EmbeddedChain {
    /// The probability that a sojourn of the row's entry is followed by one of the column's.
    transitions: DMatrix<f64>,
    mean_sojourns: DVector<f64>,
    is_up: Vec<bool>,
}

impl EmbeddedChain {
    pub(super) fn of(chain: &Chain) -> Self {
        let layout = chain.layout();
        let entries = layout.entries();
        let mut transitions = DMatrix::zeros(entries, entries);
        let mut mean_sojourns = DVector::zeros(entries);
        for entry in 0..entries {
            let mut reached = 1.0;
            for row in layout.first_row(entry)..layout.first_row(entry + 1) {
                // A sojourn passes each age once, except the last, which it repeats until it ends.
                let repeats = layout.older(row) == row && reached > 0.0;
                let steps_here = if repeats { reached / (1.0 - chain.staying(row)) } else { reached };
                mean_sojourns[entry] += steps_here;
                for jump in chain.jumps(row) {
                    transitions[(entry, jump.entry.into())] += steps_here * jump.probability;
                }
                reached *= chain.staying(row);
            }
        }
        let is_up = (0..entries).map(|entry| layout.states().is_up(layout.state_of_entry(entry))).collect();
        Self { transitions, mean_sojourns, is_up }
    }

    /// Returns the entries that are up, or those that are down.
    pub(super) fn side(&self, up: bool) -> impl Iterator<Item = usize> {
        (0..self.is_up.len()).filter(move |entry| self.is_up[*entry] == up)
    }

    /// Returns the mean number of steps that a sojourn of `entry` lasts.
    pub(super) fn mean_sojourn(&self, entry: usize) -> f64 {
        self.mean_sojourns[entry]
    }

    /// Returns the probability that the sojourn after one of `entry` is on the other side.
    pub(super) fn changing(&self, entry: usize) -> f64 {
        self.side(!self.is_up[entry]).map(|next| self.transitions[(entry, next)]).sum()
    }

    /// Returns each entry's share of the jumps in the long run, or `None` if that depends on the start.
    pub(super) fn stationary_distribution(&self) -> Option<DVector<f64>> {
        let entries = self.is_up.len();
        let mut balance = self.transitions.transpose() - DMatrix::identity(entries, entries);
        let mut right_side = DVector::zeros(entries);
        // One balance equation follows from the others, so the last says that the shares add up to 1.
        balance.row_mut(entries - 1).fill(1.0);
        right_side[entries - 1] = 1.0;
        balance.lu().solve(&right_side)
    }

    /// Returns, from the start of a sojourn of each entry, the mean number of steps until the first one
    /// on the other side. It is infinite where a change is not certain.
    pub(super) fn mean_steps_to_change(&self) -> Vec<f64> {
        let may_be_trapped = self.may_be_trapped();
        let mut means = vec![f64::INFINITY; self.is_up.len()];
        for up in [false, true] {
            let side: Vec<usize> = self.side(up).filter(|entry| !may_be_trapped[*entry]).collect();
            if side.is_empty() {
                continue;
            }
            // Each mean is that of the entry's own sojourn, plus those of the entries that may follow it.
            let within_side = self.transitions.select_rows(&side).select_columns(&side);
            let system = DMatrix::identity(side.len(), side.len()) - within_side;
            let Some(solution) = system.lu().solve(&self.mean_sojourns.select_rows(&side)) else { continue };
            for (&entry, &mean) in side.iter().zip(&solution) {
                // Where a change is next to impossible, rounding can give any sign.
                if mean > 0.0 {
                    means[entry] = mean;
                }
            }
        }
        means
    }

    /// Returns, for each entry, whether the chain may stay on its side for ever.
    fn may_be_trapped(&self) -> Vec<bool> {
        let entries = 0..self.is_up.len();
        let may_change_at_once = entries.clone().map(|entry| self.changing(entry) > 0.0).collect();
        let may_change = self.with_predecessors(may_change_at_once);
        let is_trap = |entry: usize| !may_change[entry] || self.mean_sojourns[entry].is_infinite();
        self.with_predecessors(entries.map(is_trap).collect())
    }

    /// Adds to `marked` every entry from which a marked one can be reached without changing sides.
    fn with_predecessors(&self, mut marked: Vec<bool>) -> Vec<bool> {
        let mut pending: Vec<usize> = (0..marked.len()).filter(|entry| marked[*entry]).collect();
        while let Some(to) = pending.pop() {
            for from in self.side(self.is_up[to]) {
                if !marked[from] && self.transitions[(from, to)] > 0.0 {
                    marked[from] = true;
                    pending.push(from);
                }
            }
        }
        marked
    }
}
