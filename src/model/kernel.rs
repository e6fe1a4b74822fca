//! The paper's kernel `Q(v; t)`, and the laws `q`, `p`, `H` and `G` that follow from it.
//!
//! In all of them `v` is the index at the start of a sojourn, and `t` is a duration in steps.

use super::states::require;
use super::{Cell, IndexProcess, InvalidModel, Layout, State};

/// The indexed semi-Markov kernel `Q(v; t)`.
///
/// It is held as hazards: for each state, index bin and age, the probability of jumping to each
/// other state at the next step. `Display` prints its laws as a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Kernel {
    layout: Layout,
    /// The hazards, by row of the layout and then by next state. Staying has what a row leaves of 1.
    hazards: Vec<f64>,
}

/// The law of one sojourn: where it ends and how long it lasts. Durations are in steps.
#[derive(Debug, Clone, Copy)]
pub struct SojournLaw<'a> {
    kernel: &'a Kernel,
    entry: Cell,
}

impl Kernel {
    pub(super) fn from_hazards(layout: Layout, hazards: Vec<f64>) -> Self {
        Self { layout, hazards }
    }

    /// Makes a kernel whose `q` is proportional to `weight(state, index bin, next state, duration)`, for
    /// durations from 1 to the layout's number of ages.
    ///
    /// ```
    /// use windspell::model::{Chain, Kernel, Layout, StateSpace};
    ///
    /// // Calms last one step, and windy spells three.
    /// let layout = Layout::semi_markov(StateSpace::new([(1.0, false), (8.0, true)])?, 4)?;
    /// let steps = [1, 3];
    /// let kernel = Kernel::from_weights(layout, |from, _, _, t| f64::from(t == steps[from.position()]))?;
    /// let chain = Chain::from_semi_markov(&kernel).ok_or("the past matters")?;
    /// let long_run = chain.long_run().ok_or("the start matters")?;
    /// assert!((long_run.availability - 0.75).abs() < 1e-9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_weights(
        layout: Layout,
        weight: impl Fn(State, usize, State, usize) -> f64,
    ) -> Result<Self, InvalidModel> {
        let states = layout.states();
        let mut table = Vec::with_capacity(layout.cell_count() * states.count());
        for Cell { state, class, age } in layout.cells() {
            for next in states.iter() {
                table.push(if next == state { 0.0 } else { weight(state, class, next, age + 1) });
            }
        }
        let are_valid = table.iter().all(|weight| (0.0..f64::INFINITY).contains(weight));
        require(are_valid, "a weight is negative or not finite")?;

        for rows_of_entry in table.chunks_mut(layout.ages() * states.count()) {
            weights_to_hazards(rows_of_entry, states.count())?;
        }
        Ok(Self { layout, hazards: table })
    }

    /// Returns what the kernel remembers.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Returns the law of a sojourn in `state` that begins with the index at `index`.
    pub fn law(&self, state: State, index: f64) -> SojournLaw<'_> {
        self.law_in_class(state, self.layout.class_of_index(state, index))
    }

    /// Returns the law of the sojourn that `process` is in, from its beginning.
    pub fn law_of(&self, process: &IndexProcess) -> SojournLaw<'_> {
        let cell = self.layout.cell_of(process);
        self.law_in_class(cell.state, cell.class)
    }

    pub(super) fn law_in_class(&self, state: State, class: usize) -> SojournLaw<'_> {
        SojournLaw { kernel: self, entry: Cell { state, class, age: 0 } }
    }

    /// Returns the same kernel, except that the chosen states are never left. With the down states
    /// absorbing it gives reliability, and with the up states, maintainability.
    pub fn absorbing(&self, absorbs: impl Fn(State) -> bool) -> Self {
        let mut kernel = self.clone();
        let rows = kernel.hazards.chunks_mut(self.layout.states().count());
        for (cell, row) in self.layout.cells().zip(rows) {
            if absorbs(cell.state) {
                row.fill(0.0);
            }
        }
        kernel
    }

    /// Returns the probability of jumping to each state at the next step.
    pub(crate) fn hazards(&self, cell: Cell) -> &[f64] {
        let states = self.layout.states().count();
        let start = self.layout.row(cell) * states;
        &self.hazards[start..start + states]
    }
}

/// Turns the weights of one entry into hazards. `rows` has a row of `states` weights for each age.
fn weights_to_hazards(rows: &mut [f64], states: usize) -> Result<(), InvalidModel> {
    // The sojourns at risk at an age are those that end at it or later.
    let mut at_risk = 0.0;
    for row in rows.chunks_mut(states).rev() {
        at_risk += row.iter().sum::<f64>();
        for weight in row {
            *weight /= at_risk;
        }
    }
    require(at_risk > 0.0, "every state and index bin needs some weight")?;

    // An age that no sojourn reaches has just got 0 / 0. It ends as the last possible age does.
    for n in states..rows.len() {
        if rows[n].is_nan() {
            rows[n] = rows[n - states];
        }
    }
    Ok(())
}

impl SojournLaw<'_> {
    /// Returns `q(v; t)`, the probability of lasting exactly `steps` and then jumping to `next`.
    pub fn q(&self, next: State, steps: u32) -> f64 {
        let Some(age) = steps.checked_sub(1) else { return 0.0 };
        self.survival(age) * self.hazards(age)[next.position()]
    }

    /// Returns `Q(v; t)`, the probability of jumping to `next` within `steps`.
    pub fn cumulative(&self, next: State, steps: u32) -> f64 {
        let head_steps = steps.min(self.tail_age());
        let in_head: f64 = (1..=head_steps).map(|steps| self.q(next, steps)).sum();
        let ended_in_tail = self.survival(head_steps) - self.survival(steps);
        in_head + ended_in_tail * self.share_of_tail(next)
    }

    /// Returns `p(v)`, the probability that the next state is `next`.
    pub fn p(&self, next: State) -> f64 {
        let tail_age = self.tail_age();
        self.cumulative(next, tail_age) + self.survival(tail_age) * self.share_of_tail(next)
    }

    /// Returns `H(v; t)`, the probability of lasting at most `steps`.
    pub fn h(&self, steps: u32) -> f64 {
        1.0 - self.survival(steps)
    }

    /// Returns `G(v; t)`, the probability of lasting at most `steps`, given that the next state is
    /// `next`. It is 1 where `next` cannot follow.
    pub fn g(&self, next: State, steps: u32) -> f64 {
        let p = self.p(next);
        if p > 0.0 { self.cumulative(next, steps) / p } else { 1.0 }
    }

    /// Returns the mean duration, which is infinite for a state that may never be left.
    pub fn mean_steps(&self) -> f64 {
        let tail_age = self.tail_age();
        let steps_in_head: f64 = (0..tail_age).map(|age| self.survival(age)).sum();
        let reaches_tail = self.survival(tail_age);
        if reaches_tail > 0.0 { steps_in_head + reaches_tail / self.leaving(tail_age) } else { steps_in_head }
    }

    /// Returns the probability of jumping to each state at the step after `age`.
    pub(super) fn hazards(&self, age: u32) -> &[f64] {
        self.kernel.hazards(self.kernel.layout.cell(self.entry.state, self.entry.class, age))
    }

    /// Returns the probability of any jump at the step after `age`.
    pub(super) fn leaving(&self, age: u32) -> f64 {
        self.hazards(age).iter().sum::<f64>().min(1.0)
    }

    /// Returns `1 - H(v; t)`, the probability of lasting longer than `steps`.
    fn survival(&self, steps: u32) -> f64 {
        let head_steps = steps.min(self.tail_age());
        let tail_steps = steps - head_steps;
        let through_head: f64 = (0..head_steps).map(|age| 1.0 - self.leaving(age)).product();
        through_head * (1.0 - self.leaving(head_steps)).powf(tail_steps.into())
    }

    /// Returns the age that ends the law's head. From there on the hazards are constant, so the tail
    /// is geometric.
    fn tail_age(&self) -> u32 {
        self.kernel.layout.ages() as u32 - 1
    }

    /// Returns the share of the sojourns that end in the tail which go to `next`.
    fn share_of_tail(&self, next: State) -> f64 {
        let leaving = self.leaving(self.tail_age());
        if leaving > 0.0 { self.hazards(self.tail_age())[next.position()] / leaving } else { 0.0 }
    }
}
