//! Estimation by hazards: each observed step either continues a sojourn or ends it.
//!
//! A sojourn cut by a gap adds its steps and no jump, which is all that censoring needs.

use super::chain::Jump;
use super::{Cell, Chain, IndexProcess, Layout, State};

/// Jumps of more states than this are pooled when estimating which class they lead to.
const LONGEST_POOLED_JUMP: isize = 3;

/// The transitions seen in data, from which a [`Chain`] is estimated.
#[derive(Debug, Clone)]
pub struct Counts {
    layout: Layout,
    /// By row of the layout, then by the (state, class) one step later.
    steps: Vec<f32>,
}

/// How many steps of data each estimate counts its fallback as. With all at zero, the fallback
/// serves only where there is no data.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Shrinkage {
    /// Of a (state, class) toward the prior.
    pub entry: f64,
    /// Of one age toward all ages together.
    pub age: f64,
    /// Of the class that a jump leads to, toward that of similar jumps.
    pub next_class: f64,
    /// Jumps that are less likely than this are dropped.
    pub smallest_jump: f64,
}

impl Counts {
    /// No transitions yet.
    pub fn new(layout: Layout) -> Self {
        Self { steps: vec![0.0; layout.cell_count() * layout.entries()], layout }
    }

    /// Adds a stretch without gaps, with one state per step.
    ///
    /// Its first sojourn began at an unknown time, so it serves only as history, unless the layout
    /// ignores the backward time.
    pub fn add_path(&mut self, path: impl IntoIterator<Item = State>) {
        let mut path = path.into_iter();
        let Some(first) = path.next() else { return };
        let mut process = IndexProcess::start(&self.layout, first);
        let mut cell = self.layout.cell_of(&process);
        for state in path {
            let counted = process.knows_backward() || self.layout.ages() == 1;
            process.advance(&self.layout, state);
            let next = self.layout.cell_of(&process);
            if counted {
                self.add_step(cell, next);
            }
            cell = next;
        }
    }

    pub(super) fn add_step(&mut self, from: Cell, to: Cell) {
        self.steps[self.layout.row(from) * self.layout.entries() + self.layout.entry_number(to)] += 1.0;
    }

    /// The maximum-likelihood estimate.
    ///
    /// An age with no data takes the law of its state and index bin, and a bin with none takes that
    /// of its state. A state that was never seen leads to the seen one nearest in value.
    pub fn estimate(&self) -> Chain {
        let (layout, states) = (&self.layout, self.layout.states());
        let per_state = layout.classes() * layout.ages() * layout.entries();
        let seen: Vec<Vec<f64>> =
            self.steps.chunks(per_state).map(|steps| self.by_next_state(steps)).collect();
        let prior = |state: State, _| {
            let distance = |other: &State| (states.value(*other) - states.value(state)).abs();
            let has_data = |other: &State| seen[other.position()].iter().any(|count| *count > 0.0);
            let nearest = states.iter().filter(has_data).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let certain: Vec<f64> =
                states.iter().map(|next| f64::from(next == nearest.unwrap_or(state))).collect();
            shrunk(&seen[state.position()], &certain, 0.0)
        };
        self.estimate_toward(prior, Shrinkage::default())
    }

    /// `prior(state, class)` is the law of the next step's state where there is no data.
    pub(super) fn estimate_toward(&self, prior: impl Fn(State, usize) -> Vec<f64>, by: Shrinkage) -> Chain {
        let layout = &self.layout;
        let (entries, classes) = (layout.entries(), layout.classes());
        let similar_jumps = self.next_class_of_similar_jumps();
        let mut jumps = Vec::with_capacity(layout.cell_count());
        for (entry, ages) in self.steps.chunks(layout.ages() * entries).enumerate() {
            let (state, class) = (layout.state_of_entry(entry), entry % classes);
            let any_age = shrunk(&self.by_next_state(ages), &prior(state, class), by.entry);
            let seen_at_any_age = column_sums(ages, entries);
            for row in ages.chunks(entries) {
                let law = shrunk(&self.by_next_state(row), &any_age, by.age);
                let mut from_here = Vec::new();
                for next in layout.states().iter().filter(|next| *next != state && law[next.position()] > 0.0)
                {
                    let first = next.position() * classes;
                    let similar = &similar_jumps[similar_jump(state, class, next)];
                    let pooled = shrunk(&seen_at_any_age[first..][..classes], similar, by.next_class);
                    let next_class =
                        shrunk(&column_sums(&row[first..][..classes], classes), &pooled, by.next_class);
                    from_here.extend(split_jump(first, law[next.position()], &next_class, by.smallest_jump));
                }
                jumps.push(from_here);
            }
        }
        Chain::new(layout.clone(), jumps)
    }

    /// The law of the next class, pooled over the jumps of one size from one class.
    fn next_class_of_similar_jumps(&self) -> Vec<Vec<f64>> {
        let (layout, classes) = (&self.layout, self.layout.classes());
        let mut seen = vec![vec![0.0; classes]; classes * (2 * LONGEST_POOLED_JUMP as usize + 1)];
        for (cell, row) in layout.cells().zip(self.steps.chunks(layout.entries())) {
            for (next, counts) in layout.states().iter().zip(row.chunks(classes)) {
                let pooled = &mut seen[similar_jump(cell.state, cell.class, next)];
                pooled.iter_mut().zip(counts).for_each(|(sum, count)| *sum += f64::from(*count));
            }
        }
        let any_class = vec![1.0 / classes as f64; classes];
        seen.iter().map(|counts| shrunk(counts, &any_class, 0.0)).collect()
    }

    fn by_next_state(&self, rows: &[f32]) -> Vec<f64> {
        let by_entry = column_sums(rows, self.layout.entries());
        by_entry.chunks(self.layout.classes()).map(|classes| classes.iter().sum()).collect()
    }
}

/// One jump per next class. Classes that are too unlikely give their share to the others.
fn split_jump(
    first_entry: usize,
    probability: f64,
    next_class: &[f64],
    smallest: f64,
) -> impl Iterator<Item = Jump> {
    let is_kept = move |share: &f64| *share > 0.0 && share * probability >= smallest;
    let kept: f64 = next_class.iter().filter(|share| is_kept(share)).sum();
    (first_entry as u16..)
        .zip(next_class)
        .filter(move |(_, share)| is_kept(share))
        .map(move |(entry, share)| Jump { entry, probability: probability * share / kept })
}

fn similar_jump(state: State, class: usize, next: State) -> usize {
    let size = next.position() as isize - state.position() as isize;
    let sizes = 2 * LONGEST_POOLED_JUMP + 1;
    (class as isize * sizes + size.clamp(-LONGEST_POOLED_JUMP, LONGEST_POOLED_JUMP) + LONGEST_POOLED_JUMP)
        as usize
}

fn column_sums(rows: &[f32], columns: usize) -> Vec<f64> {
    let mut sums = vec![0.0; columns];
    for row in rows.chunks(columns) {
        sums.iter_mut().zip(row).for_each(|(sum, count)| *sum += f64::from(*count));
    }
    sums
}

/// The shares of `counts`, after adding `weight` observations spread like `fallback`.
fn shrunk(counts: &[f64], fallback: &[f64], weight: f64) -> Vec<f64> {
    let total = counts.iter().sum::<f64>() + weight;
    if total == 0.0 {
        return fallback.to_vec();
    }
    counts.iter().zip(fallback).map(|(count, share)| (count + weight * share) / total).collect()
}
