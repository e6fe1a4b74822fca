use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::states::require;
use super::{InvalidModel, Layout, State};

/// A completed stay in one state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sojourn {
    /// Where the process stayed.
    pub state: State,
    /// For how many steps: at least 1.
    pub steps: u32,
}

/// All that the chain knows of the past: the state, the backward time, the last `m + 1` completed
/// sojourns, and their index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct IndexProcess {
    state: State,
    backward: u32,
    past: VecDeque<Sojourn>,
    index: f64,
    /// Since the first observation, whose sojourn began at an unknown time.
    jumps: u8,
}

impl IndexProcess {
    /// The process at its first observation, with nothing known before it.
    pub fn start(layout: &Layout, state: State) -> Self {
        Self { state, backward: 0, past: VecDeque::new(), index: layout.states().value(state), jumps: 0 }
    }

    /// The process after `path`, which holds one state per step. `None` if the path is empty.
    pub fn after(layout: &Layout, path: impl IntoIterator<Item = State>) -> Option<Self> {
        let mut path = path.into_iter();
        let mut process = Self::start(layout, path.next()?);
        path.for_each(|state| process.advance(layout, state));
        Some(process)
    }

    /// The process that entered `state` `backward` steps ago, after the sojourns `past`, oldest first.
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
        require(
            process.fits(layout),
            "a history needs states of the layout, and sojourns of a step or more",
        )?;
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

    /// The present state, `Z(t)`.
    pub fn state(&self) -> State {
        self.state
    }

    /// The backward time `B(t)`: 0 on the first step in a state.
    pub fn backward(&self) -> u32 {
        self.backward
    }

    /// The index `V`: the time-weighted mean value of the past sojourns, fixed on entering the state.
    /// With no past it is the state's own value.
    pub fn index(&self) -> f64 {
        self.index
    }

    /// The completed sojourns that the index rests on, oldest first.
    pub fn past(&self) -> impl DoubleEndedIterator<Item = Sojourn> {
        self.past.iter().copied()
    }

    /// Whether the entry into the present state was seen, so that the backward time is right.
    pub(crate) fn knows_backward(&self) -> bool {
        self.jumps > 0
    }

    /// Whether the index rests on `m + 1` sojourns that were seen whole.
    #[cfg(feature = "program")]
    pub(crate) fn has_full_history(&self, layout: &Layout) -> bool {
        usize::from(self.jumps) >= layout.memory() + 2
    }

    pub(crate) fn fits(&self, layout: &Layout) -> bool {
        let known = |state: State| state.position() < layout.states().count();
        known(self.state) && self.past.iter().all(|sojourn| known(sojourn.state) && sojourn.steps > 0)
    }

    fn mean_of_past(&self, layout: &Layout) -> f64 {
        let states = layout.states();
        let (sum, steps) = self.past.iter().fold((0.0, 0.0), |(sum, steps), sojourn| {
            (sum + states.value(sojourn.state) * f64::from(sojourn.steps), steps + f64::from(sojourn.steps))
        });
        if steps > 0.0 { sum / steps } else { states.value(self.state) }
    }
}
