use std::fmt;

use super::states::require;
use super::{Cell, IndexProcess, InvalidModel, Layout, State};

/// The indexed semi-Markov kernel `Q(v; t)`.
///
/// It is held as hazards: for each state, index bin and age, the probability of jumping to each
/// other state at the next step. `Display` prints its laws as a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Kernel {
    layout: Layout,
    /// By row of the layout, then by next state. Staying has what is left of 1.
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

    /// A kernel whose `q` is proportional to `weight(state, index bin, next state, duration)`, for
    /// durations from 1 to the layout's number of ages.
    ///
    /// ```
    /// use windspell::model::{Chain, Kernel, Layout, StateSpace};
    ///
    /// // Calms last one step, and windy spells three.
    /// let layout = Layout::semi_markov(StateSpace::new([(1.0, false), (8.0, true)])?, 4)?;
    /// let steps = [1, 3];
    /// let kernel = Kernel::from_weights(layout, |from, _, _, t| f64::from(t == steps[from.position()]))?;
    /// let long_run = Chain::from_semi_markov(&kernel).and_then(|chain| chain.long_run()).ok_or("unsettled")?;
    /// assert!((long_run.availability - 0.75).abs() < 1e-9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_weights(
        layout: Layout,
        weight: impl Fn(State, usize, State, usize) -> f64,
    ) -> Result<Self, InvalidModel> {
        let (states, ages) = (layout.states(), layout.ages());
        let mut hazards: Vec<f64> =
            layout
                .cells()
                .flat_map(|cell| states.iter().map(move |next| (cell, next)))
                .map(|(cell, next)| {
                    if next == cell.state { 0.0 } else { weight(cell.state, cell.class, next, cell.age + 1) }
                })
                .collect();
        require(
            hazards.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)),
            "a weight is negative or not finite",
        )?;
        for law in hazards.chunks_mut(ages * states.count()) {
            let mut at_risk = 0.0;
            for row in law.chunks_mut(states.count()).rev() {
                at_risk += row.iter().sum::<f64>();
                row.iter_mut().for_each(|weight| *weight /= at_risk);
            }
            require(at_risk > 0.0, "every state and index bin needs some weight")?;
            // Ages that no sojourn reaches end as the last possible one does.
            for n in states.count()..law.len() {
                if law[n].is_nan() {
                    law[n] = law[n - states.count()];
                }
            }
        }
        Ok(Self { layout, hazards })
    }

    /// What the kernel remembers.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The law of a sojourn in `state` that begins with the index at `index`.
    pub fn law(&self, state: State, index: f64) -> SojournLaw<'_> {
        let class = self.layout.class_of_index(state, index);
        SojournLaw { kernel: self, entry: Cell { state, class, age: 0 } }
    }

    /// The law of the sojourn that `process` is in, from its beginning.
    pub fn law_of(&self, process: &IndexProcess) -> SojournLaw<'_> {
        SojournLaw { kernel: self, entry: Cell { age: 0, ..self.layout.cell_of(process) } }
    }

    /// The same kernel, except that the chosen states are never left. With the down states absorbing
    /// it gives reliability, and with the up states, maintainability.
    pub fn absorbing(&self, absorbs: impl Fn(State) -> bool) -> Self {
        let mut kernel = self.clone();
        for (cell, row) in self.layout.cells().zip(kernel.hazards.chunks_mut(self.layout.states().count())) {
            if absorbs(cell.state) {
                row.fill(0.0);
            }
        }
        kernel
    }

    /// The probability of jumping to each state at the next step.
    pub(crate) fn hazards(&self, cell: Cell) -> &[f64] {
        let states = self.layout.states().count();
        &self.hazards[self.layout.row(cell) * states..][..states]
    }
}

impl SojournLaw<'_> {
    /// `q(v; t)`: the probability of lasting exactly `steps`, and then jumping to `next`.
    pub fn q(&self, next: State, steps: u32) -> f64 {
        let Some(age) = steps.checked_sub(1) else { return 0.0 };
        self.survival(age) * self.hazards(age)[next.position()]
    }

    /// `Q(v; t)`: the probability of jumping to `next` within `steps`.
    pub fn cumulative(&self, next: State, steps: u32) -> f64 {
        let tail_age = self.tail_age();
        let head: f64 = (1..=steps.min(tail_age)).map(|steps| self.q(next, steps)).sum();
        let ended_in_tail = self.survival(steps.min(tail_age)) - self.survival(steps);
        head + ended_in_tail * self.share_of_tail(next)
    }

    /// `p(v)`: the probability that the next state is `next`.
    pub fn p(&self, next: State) -> f64 {
        self.cumulative(next, self.tail_age()) + self.survival(self.tail_age()) * self.share_of_tail(next)
    }

    /// `H(v; t)`: the probability of lasting at most `steps`.
    pub fn h(&self, steps: u32) -> f64 {
        1.0 - self.survival(steps)
    }

    /// `G(v; t)`: the probability of lasting at most `steps`, given that the next state is `next`.
    /// It is 1 where `next` cannot follow.
    pub fn g(&self, next: State, steps: u32) -> f64 {
        let p = self.p(next);
        if p > 0.0 { self.cumulative(next, steps) / p } else { 1.0 }
    }

    /// The mean duration, which is infinite for a state that may never be left.
    pub fn mean_steps(&self) -> f64 {
        let tail_age = self.tail_age();
        let (head, reached) =
            ((0..tail_age).map(|age| self.survival(age)).sum::<f64>(), self.survival(tail_age));
        if reached > 0.0 { head + reached / self.leaving(tail_age) } else { head }
    }

    pub(super) fn hazards(&self, age: u32) -> &[f64] {
        self.kernel.hazards(self.kernel.layout.cell(self.entry.state, self.entry.class, age))
    }

    pub(super) fn leaving(&self, age: u32) -> f64 {
        self.hazards(age).iter().sum::<f64>().min(1.0)
    }

    /// `1 - H(v; t)`.
    fn survival(&self, steps: u32) -> f64 {
        let head = steps.min(self.tail_age());
        let through_head: f64 = (0..head).map(|age| 1.0 - self.leaving(age)).product();
        through_head * (1.0 - self.leaving(head)).powf((steps - head).into())
    }

    /// From this age on the hazards are constant.
    fn tail_age(&self) -> u32 {
        self.kernel.layout.ages() as u32 - 1
    }

    fn share_of_tail(&self, next: State) -> f64 {
        let leaving = self.leaving(self.tail_age());
        if leaving > 0.0 { self.hazards(self.tail_age())[next.position()] / leaving } else { 0.0 }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DURATIONS: [u32; 4] = [1, 2, 3, 6];
        const SMALLEST_P: f64 = 0.01;
        let states = self.layout.states();
        let by_duration = |law: &dyn Fn(u32) -> f64| DURATIONS.map(|t| format!("{:.3}", law(t))).join(" ");
        writeln!(f, "m = {}. H, Q and G are at {DURATIONS:?} steps.", self.layout.memory())?;
        writeln!(f, "Next states with p below {SMALLEST_P} are left out.")?;
        for entry in self.layout.cells().filter(|cell| cell.age == 0) {
            let (law, state) = (SojournLaw { kernel: self, entry }, entry.state);
            let side = if states.is_up(state) { "up" } else { "down" };
            let class = self.layout.describe_class(state, entry.class);
            writeln!(f, "\nstate {} (value {}, {side}), {class}", state.number(), states.value(state))?;
            writeln!(f, "  mean sojourn {:.2} steps   H {}", law.mean_steps(), by_duration(&|t| law.h(t)))?;
            for next in states.iter().filter(|next| law.p(*next) >= SMALLEST_P) {
                let (q, g) = (by_duration(&|t| law.cumulative(next, t)), by_duration(&|t| law.g(next, t)));
                writeln!(f, "  to {:<3} p {:.3}   Q {q}   G {g}", next.number(), law.p(next))?;
            }
        }
        Ok(())
    }
}
