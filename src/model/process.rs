//! Follows a path step by step, and keeps what the chain needs to know of it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::states::require;
use super::{Cell, InvalidModel, Layout, Sojourn, State};

/// All that the chain knows of the past: the state, the backward time, the last `m + 1` completed
/// sojourns, and their index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct IndexProcess {
    state: State,
    backward: u32,
    past: VecDeque<Sojourn>,
    index: f64,
    /// The jumps since the first observation, whose sojourn began at an unknown time. The count stops at
    /// `m + 2`, when that sojourn has left the index.
    jumps: u8,
}

impl IndexProcess {
    /// Returns the process at its first observation, with nothing known before it.
    pub fn start(layout: &Layout, state: State) -> Self {
        Self { state, backward: 0, past: VecDeque::new(), index: layout.states().value(state), jumps: 0 }
    }

    /// Returns the process after `path`, which holds one state per step, or `None` if the path is empty.
    pub fn after(layout: &Layout, path: impl IntoIterator<Item = State>) -> Option<Self> {
        let mut path = path.into_iter();
        let mut process = Self::start(layout, path.next()?);
        for state in path {
            process.advance(layout, state);
        }
        Some(process)
    }

    /// Returns the process that entered `state` `backward` steps ago, after the sojourns `past`, which are
    /// given oldest first.
    pub fn with_history(
        layout: &Layout,
        past: &[Sojourn],
        state: State,
        backward: u32,
    ) -> Result<Self, InvalidModel> {
        let kept = &past[past.len().saturating_sub(layout.memory() + 1)..];
        let mut process = Self {
            state,
            backward,
            past: kept.iter().copied().collect(),
            index: 0.0,
            jumps: kept.len() as u8 + 1,
        };
        let problem = "a history needs states of the layout, and sojourns of a step or more";
        require(process.fits(layout), problem)?;
        process.index = process.mean_of_past(layout);
        Ok(process)
    }

    /// Moves on by one step, to `next`.
    pub fn advance(&mut self, layout: &Layout, next: State) {
        if next == self.state {
            self.backward = self.backward.saturating_add(1);
        } else {
            self.jump(layout, self.backward.saturating_add(1), next);
        }
    }

    /// Ends the present sojourn at a length of `steps`.
    pub(crate) fn jump(&mut self, layout: &Layout, steps: u32, next: State) {
        while self.past.len() > layout.memory() {
            self.past.pop_front();
        }
        self.past.push_back(Sojourn { state: self.state, steps });
        self.state = next;
        self.backward = 0;
        self.jumps = self.jumps.saturating_add(1).min(layout.memory() as u8 + 2);
        self.index = self.mean_of_past(layout);
    }

    /// Returns the present state, `Z(t)`.
    pub fn state(&self) -> State {
        self.state
    }

    /// Returns the backward time `B(t)`, which is 0 on the first step in a state.
    pub fn backward(&self) -> u32 {
        self.backward
    }

    /// Returns the index `V`: the time-weighted mean value of the past sojourns, fixed on entering the
    /// state. With no past it is the state's own value.
    pub fn index(&self) -> f64 {
        self.index
    }

    /// Returns the completed sojourns that the index rests on, oldest first.
    pub fn past(&self) -> impl DoubleEndedIterator<Item = Sojourn> {
        self.past.iter().copied()
    }

    /// Returns whether the entry into the present state was seen, so that the backward time is right.
    pub(crate) fn knows_backward(&self) -> bool {
        self.jumps > 0
    }

    /// Returns whether the index rests on `m + 1` sojourns that were seen whole.
    pub(crate) fn has_full_history(&self, layout: &Layout) -> bool {
        usize::from(self.jumps) >= layout.memory() + 2
    }

    /// Returns whether `layout` can carry this process on, which matters for one that was stored.
    pub(crate) fn fits(&self, layout: &Layout) -> bool {
        let is_known = |state: State| state.position() < layout.states().count();
        is_known(self.state) && self.past.iter().all(|sojourn| is_known(sojourn.state) && sojourn.steps > 0)
    }

    fn mean_of_past(&self, layout: &Layout) -> f64 {
        let states = layout.states();
        let mut sum = 0.0;
        let mut steps = 0.0;
        for sojourn in &self.past {
            sum += states.value(sojourn.state) * f64::from(sojourn.steps);
            steps += f64::from(sojourn.steps);
        }
        if steps > 0.0 { sum / steps } else { states.value(self.state) }
    }
}

impl Layout {
    /// Returns the cell that `process` is in.
    pub(crate) fn cell_of(&self, process: &IndexProcess) -> Cell {
        let state = process.state;
        // With no past, one step in the present state stands in for the previous sojourn.
        let previous = process.past.back().copied().unwrap_or(Sojourn { state, steps: 1 });
        let class = self.class_of_past(state, process.index, previous);
        self.cell(state, class, process.backward)
    }
}
