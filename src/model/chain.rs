use serde::{Deserialize, Serialize};

use super::{IndexProcess, Kernel, Layout, Measures, State};

/// A Markov chain on (state, index bin, age), which gives the paper's unconditional measures.
///
/// Besides the kernel it knows which index bin a jump leads to, averaged over the histories seen in
/// the data. So its cost grows only linearly with the lead.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Chain {
    layout: Layout,
    /// By row of the layout. Staying has what is left of 1.
    jumps: Vec<Vec<Jump>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Jump {
    /// The (state, class) that the next sojourn begins in.
    pub entry: u16,
    pub probability: f64,
}

impl Chain {
    pub(super) fn new(layout: Layout, jumps: Vec<Vec<Jump>>) -> Self {
        Self { layout, jumps }
    }

    /// The chain of a kernel that does not depend on the past sojourns. `None` for any other, whose
    /// chain needs a distribution of histories: simulate it, and count the trajectory.
    pub fn from_semi_markov(kernel: &Kernel) -> Option<Self> {
        let layout = kernel.layout();
        let jumps = |cell| {
            let hazards = (0..).zip(kernel.hazards(cell)).filter(|(_, hazard)| **hazard > 0.0);
            hazards.map(|(entry, &probability)| Jump { entry, probability }).collect()
        };
        (layout.classes() == 1).then(|| Self::new(layout.clone(), layout.cells().map(jumps).collect()))
    }

    /// What the chain remembers.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The kernel `Q(v; t)`.
    pub fn kernel(&self) -> Kernel {
        let states = self.layout.states().count();
        let mut hazards = vec![0.0; self.jumps.len() * states];
        for (row, jumps) in hazards.chunks_mut(states).zip(&self.jumps) {
            for jump in jumps {
                row[self.layout.state_of_entry(jump.entry.into()).position()] += jump.probability;
            }
        }
        Kernel::from_hazards(self.layout.clone(), hazards)
    }

    /// The measures for 1 to `leads` steps ahead, from the state, index and backward time of `from`.
    pub fn measures(&self, from: &IndexProcess, leads: usize) -> Measures {
        self.measures_of_row(from.state(), self.layout.row(self.layout.cell_of(from)), leads)
    }

    /// The unconditional measures for 1 to `leads` steps ahead. A second-order chain has no index;
    /// ask it with [`Chain::measures`].
    pub fn measures_given(&self, state: State, index: f64, backward: u32, leads: usize) -> Measures {
        let cell = self.layout.cell(state, self.layout.class_of_index(state, index), backward);
        self.measures_of_row(state, self.layout.row(cell), leads)
    }

    fn measures_of_row(&self, state: State, row: usize, leads: usize) -> Measures {
        let (availability, unchanged) =
            self.by_lead().take(leads).map(|lead| (lead.availability[row], lead.unchanged[row])).unzip();
        Measures::from_sides(self.layout.states().is_up(state), availability, unchanged)
    }

    /// The measures of every cell, for each lead from 1 on.
    pub(crate) fn by_lead(&self) -> impl Iterator<Item = Lead> {
        let up = self.rows_up();
        let now = Lead {
            availability: up.iter().map(|up| f64::from(u8::from(*up))).collect(),
            unchanged: vec![1.0; up.len()],
        };
        let next = move |later: &Lead| Lead {
            availability: self.step_back(&later.availability, |_, _| true),
            unchanged: self.step_back(&later.unchanged, |from, to| up[from] == up[to]),
        };
        std::iter::successors(Some(now), move |lead| Some(next(lead))).skip(1)
    }

    /// Each cell's mean of `values` one step later, counting only the moves that `counts` allows.
    fn step_back(&self, values: &[f64], counts: impl Fn(usize, usize) -> bool) -> Vec<f64> {
        let mean =
            |from| self.moves(from).filter(|(to, _)| counts(from, *to)).map(|(to, p)| p * values[to]).sum();
        (0..values.len()).map(mean).collect()
    }

    /// The probability of each state, by row and then state, for each lead from 1 on.
    #[cfg(feature = "program")]
    pub(crate) fn occupancy_by_lead(&self) -> impl Iterator<Item = Vec<f32>> {
        let states = self.layout.states().count();
        let mut now = vec![0.0; self.jumps.len() * states];
        self.layout
            .cells()
            .zip(now.chunks_mut(states))
            .for_each(|(cell, row)| row[cell.state.position()] = 1.0);
        let next = move |later: &Vec<f32>| {
            let mut earlier = vec![0.0; later.len()];
            for (from, row) in earlier.chunks_mut(states).enumerate() {
                for (to, p) in self.moves(from) {
                    row.iter_mut()
                        .zip(&later[to * states..])
                        .for_each(|(sum, later)| *sum += p as f32 * later);
                }
            }
            Some(earlier)
        };
        std::iter::successors(Some(now), next).skip(1)
    }

    /// The rows that can follow `row`, with their probabilities. Staying comes last.
    fn moves(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let jumps = self.jumps[row]
            .iter()
            .map(|jump| (usize::from(jump.entry) * self.layout.ages(), jump.probability));
        jumps.chain([(self.layout.older(row), self.staying(row))])
    }

    pub(super) fn jumps(&self, row: usize) -> &[Jump] {
        &self.jumps[row]
    }

    pub(super) fn staying(&self, row: usize) -> f64 {
        (1.0 - self.jumps[row].iter().map(|jump| jump.probability).sum::<f64>()).max(0.0)
    }

    pub(super) fn rows_up(&self) -> Vec<bool> {
        self.layout.cells().map(|cell| self.layout.states().is_up(cell.state)).collect()
    }
}

/// The measures at one lead, by row of the layout.
pub(crate) struct Lead {
    pub availability: Vec<f64>,
    /// Reliability from an up cell, and one minus maintainability from a down one.
    pub unchanged: Vec<f64>,
}
