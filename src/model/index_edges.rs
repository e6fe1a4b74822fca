//! The edges that cut the index into bins.

use serde::{Deserialize, Serialize};

use super::states::require;
use super::{InvalidModel, State};

/// Each state's own edges. All states have equally many, so they lie in one list, which halves their memory.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<f64>>", into = "Vec<Vec<f64>>")]
pub(super) struct IndexEdges {
    states: usize,
    per_state: usize,
    edges: Vec<f64>,
}

impl IndexEdges {
    pub(super) fn per_state(&self) -> usize {
        self.per_state
    }

    pub(super) fn of(&self, state: State) -> &[f64] {
        &self.edges[state.position() * self.per_state..][..self.per_state]
    }
}

impl TryFrom<Vec<Vec<f64>>> for IndexEdges {
    type Error = InvalidModel;

    fn try_from(by_state: Vec<Vec<f64>>) -> Result<Self, InvalidModel> {
        let per_state = by_state.first().map_or(0, Vec::len);
        let is_rising = |edges: &Vec<f64>| edges.is_sorted() && edges.iter().all(|edge| edge.is_finite());
        require(by_state.iter().all(is_rising), "the index edges must be finite and rising")?;
        require(by_state.iter().all(|edges| edges.len() == per_state), "all states need equally many edges")?;
        Ok(Self { states: by_state.len(), per_state, edges: by_state.concat() })
    }
}

impl From<IndexEdges> for Vec<Vec<f64>> {
    fn from(edges: IndexEdges) -> Self {
        (0..edges.states).map(|position| edges.of(State::at(position)).to_vec()).collect()
    }
}
