//! The states of a chain, each with its value and its side, up or down, and the sojourns in them.

use serde::{Deserialize, Serialize};

const MAX_STATES: usize = 128;

/// A state of the chain. The library counts states from 0; messages and reports count from 1, as
/// the paper does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct State(u8);

impl State {
    pub(crate) fn at(position: usize) -> Self {
        Self(position as u8)
    }

    /// Returns the state's place in its [`StateSpace`], from 0.
    pub fn position(self) -> usize {
        self.0.into()
    }

    /// Returns the state's number as users see it, from 1.
    pub(crate) fn number(self) -> usize {
        self.position() + 1
    }
}

/// A completed stay in one state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sojourn {
    /// The state that the process stayed in.
    pub state: State,
    /// The number of steps that it stayed, which is at least 1.
    pub steps: u32,
}

/// The parts given for a model do not fit together.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidModel(&'static str);

/// Fails with `problem` unless `condition` holds.
pub(crate) fn require(condition: bool, problem: &'static str) -> Result<(), InvalidModel> {
    if condition { Ok(()) } else { Err(InvalidModel(problem)) }
}

/// The paper's set `E`: each state's value, which the index averages, and whether it is up.
///
/// Methods that take a [`State`] expect one from this space, and may panic on another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StateSpace {
    values: Vec<f64>,
    up: Vec<bool>,
}

impl StateSpace {
    /// Takes each state's value and whether it is up. At least one must be up, and one down.
    pub fn new(states: impl IntoIterator<Item = (f64, bool)>) -> Result<Self, InvalidModel> {
        let (values, up): (Vec<f64>, Vec<bool>) = states.into_iter().unzip();
        require(values.len() <= MAX_STATES, "there can be at most 128 states")?;
        require(values.iter().all(|value| value.is_finite()), "every state needs a finite value")?;
        require(up.contains(&true) && up.contains(&false), "at least one state must be up, and one down")?;
        Ok(Self { values, up })
    }

    /// Returns the number of states.
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// Returns the state at `position`, from 0.
    pub fn get(&self, position: usize) -> Option<State> {
        (position < self.count()).then(|| State::at(position))
    }

    /// Returns all states, in order.
    pub fn iter(&self) -> impl Iterator<Item = State> + use<> {
        (0..self.count()).map(State::at)
    }

    /// Returns what a step spent in `state` adds to the index.
    pub fn value(&self, state: State) -> f64 {
        self.values[state.position()]
    }

    /// Returns whether `state` is in the paper's set `U`.
    pub fn is_up(&self, state: State) -> bool {
        self.up[state.position()]
    }
}
