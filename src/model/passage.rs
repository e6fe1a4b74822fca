//! Mean times to failure and repair, and the chain's long-run behaviour.

use nalgebra::{DMatrix, DVector};

use super::{Chain, IndexProcess};

/// How a chain behaves over a long time, whatever it started from. Times are in steps.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LongRun {
    /// The share of steps that are up.
    pub availability: f64,
    /// The probability that an up step is followed by a down one.
    pub failure_rate: f64,
    /// The mean length of an up spell.
    pub mean_up_steps: f64,
    /// The mean length of a down spell.
    pub mean_down_steps: f64,
}

/// The chain seen only at its jumps.
struct Embedded {
    /// From entry to entry.
    next: DMatrix<f64>,
    mean_sojourn: DVector<f64>,
    up: Vec<bool>,
}

impl Chain {
    /// The mean number of steps until the first down one: 0 from a down state, and infinite if
    /// failure is not certain.
    pub fn mean_time_to_failure(&self, from: &IndexProcess) -> f64 {
        self.mean_time_to_leave(true, from)
    }

    /// The mean number of steps until the first up one: 0 from an up state, and infinite if repair
    /// is not certain.
    pub fn mean_time_to_repair(&self, from: &IndexProcess) -> f64 {
        self.mean_time_to_leave(false, from)
    }

    fn mean_time_to_leave(&self, up: bool, from: &IndexProcess) -> f64 {
        let layout = self.layout();
        if layout.states().is_up(from.state()) != up {
            return 0.0;
        }
        self.mean_steps_to_change()[layout.row(layout.cell_of(from))]
    }

    /// For each row, the mean number of steps until the first one on the other side.
    pub(crate) fn mean_steps_to_change(&self) -> Vec<f64> {
        let (layout, up) = (self.layout(), self.rows_up());
        let from_entry = self.embedded().mean_steps_to_change();
        let mut means = vec![0.0; layout.cell_count()];
        for row in (0..means.len()).rev() {
            let same_side =
                self.jumps(row).iter().filter(|jump| up[usize::from(jump.entry) * layout.ages()] == up[row]);
            let after_jump: f64 =
                same_side.map(|jump| jump.probability * from_entry[usize::from(jump.entry)]).sum();
            means[row] = match (layout.older(row), self.staying(row)) {
                (older, staying) if older == row => (1.0 + after_jump) / (1.0 - staying),
                (older, staying) if staying > 0.0 => 1.0 + after_jump + staying * means[older],
                _ => 1.0 + after_jump,
            };
        }
        means
    }

    /// The long-run figures, or `None` if they depend on the start or the chain settles on one side.
    pub fn long_run(&self) -> Option<LongRun> {
        let Embedded { next, mean_sojourn, up } = self.embedded();
        let entries = up.len();
        // The balance equations, with the last replaced by "the shares add up to 1".
        let mut balance = next.transpose() - DMatrix::identity(entries, entries);
        balance.row_mut(entries - 1).fill(1.0);
        let visits =
            balance.lu().solve(&DVector::from_fn(entries, |n, _| f64::from(u8::from(n == entries - 1))))?;

        let side = |is_up: bool| up.iter().enumerate().filter(move |(_, up)| **up == is_up).map(|(n, _)| n);
        let steps_on = |is_up| side(is_up).map(|n| visits[n] * mean_sojourn[n]).sum::<f64>();
        let failures: f64 =
            side(true).map(|from| visits[from] * side(false).map(|to| next[(from, to)]).sum::<f64>()).sum();
        let (up_steps, down_steps) = (steps_on(true), steps_on(false));
        (failures > 1e-12 && (up_steps + down_steps).is_finite()).then(|| LongRun {
            availability: up_steps / (up_steps + down_steps),
            failure_rate: failures / up_steps,
            mean_up_steps: up_steps / failures,
            mean_down_steps: down_steps / failures,
        })
    }

    fn embedded(&self) -> Embedded {
        let layout = self.layout();
        let (entries, ages) = (layout.entries(), layout.ages());
        let (mut next, mut mean_sojourn) = (DMatrix::zeros(entries, entries), DVector::zeros(entries));
        for entry in 0..entries {
            let mut reached = 1.0;
            for row in entry * ages..(entry + 1) * ages {
                let in_tail = layout.older(row) == row && reached > 0.0;
                let steps_here = if in_tail { reached / (1.0 - self.staying(row)) } else { reached };
                mean_sojourn[entry] += steps_here;
                for jump in self.jumps(row) {
                    next[(entry, jump.entry.into())] += steps_here * jump.probability;
                }
                reached *= self.staying(row);
            }
        }
        let up = (0..entries).map(|entry| layout.states().is_up(layout.state_of_entry(entry))).collect();
        Embedded { next, mean_sojourn, up }
    }
}

impl Embedded {
    fn mean_steps_to_change(&self) -> Vec<f64> {
        let entries = self.up.len();
        let changes =
            |from: usize| (0..entries).any(|to| self.up[to] != self.up[from] && self.next[(from, to)] > 0.0);
        let may_change = self.reaching((0..entries).map(changes).collect());
        let trapped = (0..entries).map(|entry| !may_change[entry] || self.mean_sojourn[entry].is_infinite());
        let may_be_trapped = self.reaching(trapped.collect());

        let mut means = vec![f64::INFINITY; entries];
        for up in [false, true] {
            let side: Vec<usize> =
                (0..entries).filter(|n| self.up[*n] == up && !may_be_trapped[*n]).collect();
            let within = self.next.select_rows(&side).select_columns(&side);
            let system = DMatrix::identity(side.len(), side.len()) - within;
            let solved = (!side.is_empty()).then(|| system.lu().solve(&self.mean_sojourn.select_rows(&side)));
            for (entry, mean) in side.iter().zip(solved.flatten().iter().flatten()) {
                // Where a change is next to impossible, rounding can give any sign.
                means[*entry] = if *mean > 0.0 { *mean } else { f64::INFINITY };
            }
        }
        means
    }

    /// Adds to `marked` every entry from which a marked one can be reached without changing sides.
    fn reaching(&self, mut marked: Vec<bool>) -> Vec<bool> {
        let mut pending: Vec<usize> = (0..marked.len()).filter(|entry| marked[*entry]).collect();
        while let Some(to) = pending.pop() {
            for (from, marked) in marked.iter_mut().enumerate() {
                if !*marked && self.up[from] == self.up[to] && self.next[(from, to)] > 0.0 {
                    *marked = true;
                    pending.push(from);
                }
            }
        }
        marked
    }
}
