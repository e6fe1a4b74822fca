//! What a chain remembers, and how that is numbered as the rows of a table.

use serde::{Deserialize, Serialize};

use super::index_edges::IndexEdges;
use super::states::require;
use super::{InvalidModel, Sojourn, State, StateSpace};

pub(crate) const MAX_MEMORY: usize = 100;
/// This bounds the table of counts, which has a column for each (state, class).
const MAX_TABLE_ENTRIES: usize = 1 << 25;

/// What a chain remembers besides its state. The paper's four models differ only in this.
///
/// Each distinguishes `ages` backward times. Longer sojourns share the hazards of the last one, so
/// a sojourn that outlasts all those in the data still has a law.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    states: StateSpace,
    memory: usize,
    classes: Classes,
    ages: usize,
}

/// How the completed sojourns are summed up in one of a few classes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Classes {
    /// The past does not matter.
    One,
    /// The bin of the index.
    Index { edges: IndexEdges },
    /// The previous state and how long it lasted, up to `durations` steps.
    Previous { durations: usize },
}

/// A state, a class of the past and an age: all that the next step depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Cell {
    pub state: State,
    pub class: usize,
    pub age: usize,
}

impl Layout {
    /// Describes a Markov chain, in which only the state matters.
    pub fn markov(states: StateSpace) -> Self {
        Self { states, memory: 0, classes: Classes::One, ages: 1 }
    }

    /// Describes a semi-Markov chain, in which the state and the backward time matter.
    pub fn semi_markov(states: StateSpace, ages: usize) -> Result<Self, InvalidModel> {
        Self { states, memory: 0, classes: Classes::One, ages }.checked()
    }

    /// Describes a semi-Markov chain of second order in state and duration, in which the previous sojourn
    /// matters too. Those of `durations` steps or more count alike.
    pub fn second_order(states: StateSpace, durations: usize, ages: usize) -> Result<Self, InvalidModel> {
        Self { states, memory: 0, classes: Classes::Previous { durations }, ages }.checked()
    }

    /// Describes the indexed chain. Its index is the mean of `memory + 1` sojourns, in half-open bins
    /// between the rising `index_edges`.
    pub fn indexed(
        states: StateSpace,
        memory: usize,
        index_edges: &[f64],
        ages: usize,
    ) -> Result<Self, InvalidModel> {
        let edges = vec![index_edges.to_vec(); states.count()];
        Self::indexed_by_state(states, memory, edges, ages)
    }

    /// Describes an indexed chain in which each state has its own edges for the index.
    pub(crate) fn indexed_by_state(
        states: StateSpace,
        memory: usize,
        edges: Vec<Vec<f64>>,
        ages: usize,
    ) -> Result<Self, InvalidModel> {
        Self { states, memory, classes: Classes::Index { edges: edges.try_into()? }, ages }.checked()
    }

    fn checked(self) -> Result<Self, InvalidModel> {
        require(self.memory <= MAX_MEMORY, "the memory can be at most 100")?;
        let entries = self.states.count().saturating_mul(self.classes());
        let size = entries.saturating_mul(entries).saturating_mul(self.ages);
        require(size > 0, "there must be at least one age and one duration")?;
        require(size <= MAX_TABLE_ENTRIES, "the states, classes and ages together are too many")?;
        Ok(self)
    }

    /// Returns the states.
    pub fn states(&self) -> &StateSpace {
        &self.states
    }

    /// Returns the paper's `m`: the index rests on `m + 1` sojourns.
    pub fn memory(&self) -> usize {
        self.memory
    }

    pub(crate) fn ages(&self) -> usize {
        self.ages
    }

    /// Returns the number of classes that each state has.
    pub(crate) fn classes(&self) -> usize {
        match &self.classes {
            Classes::One => 1,
            Classes::Index { edges } => edges.per_state() + 1,
            Classes::Previous { durations } => self.states.count().saturating_mul(*durations),
        }
    }

    /// Returns the number of (state, class) pairs, which are the ways in which a sojourn can begin.
    pub(crate) fn entries(&self) -> usize {
        self.states.count() * self.classes()
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.entries() * self.ages
    }

    /// Returns the class of a sojourn in `state`, given its `index` and the sojourn before it.
    pub(super) fn class_of_past(&self, state: State, index: f64, previous: Sojourn) -> usize {
        match self.classes {
            Classes::Previous { durations } => {
                let duration = (previous.steps as usize).min(durations);
                previous.state.position() * durations + duration - 1
            }
            _ => self.class_of_index(state, index),
        }
    }

    /// Returns the bin that `index` falls into in `state`. It is 0 if the layout has no index.
    pub(crate) fn class_of_index(&self, state: State, index: f64) -> usize {
        self.index_edges(state).partition_point(|edge| *edge <= index)
    }

    pub(crate) fn index_edges(&self, state: State) -> &[f64] {
        match &self.classes {
            Classes::Index { edges } => edges.of(state),
            _ => &[],
        }
    }

    pub(crate) fn cell(&self, state: State, class: usize, backward: u32) -> Cell {
        Cell { state, class, age: (backward as usize).min(self.ages - 1) }
    }

    /// Returns the number of the cell's (state, class) pair.
    pub(crate) fn entry_number(&self, cell: Cell) -> usize {
        cell.state.position() * self.classes() + cell.class
    }

    /// Returns the cell's row in a table. The ages of one entry are adjacent.
    pub(crate) fn row(&self, cell: Cell) -> usize {
        self.entry_number(cell) * self.ages + cell.age
    }

    /// Returns the row in which a sojourn of `entry` begins.
    pub(super) fn first_row(&self, entry: usize) -> usize {
        entry * self.ages
    }

    /// Returns the row that follows `row` when the state does not change.
    pub(crate) fn older(&self, row: usize) -> usize {
        if row % self.ages == self.ages - 1 { row } else { row + 1 }
    }

    pub(crate) fn state_of_entry(&self, entry: usize) -> State {
        State::at(entry / self.classes())
    }

    /// Returns all cells, in the order of their rows.
    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        let classes = self.classes();
        let ages = self.ages;
        (0..self.cell_count()).map(move |row| Cell {
            state: State::at(row / ages / classes),
            class: row / ages % classes,
            age: row % ages,
        })
    }

    /// Describes a class in words, for people who read a kernel.
    pub(crate) fn describe_class(&self, state: State, class: usize) -> String {
        if let Classes::Previous { durations } = self.classes {
            let previous = State::at(class / durations);
            let steps = class % durations + 1;
            let or_more = if steps == durations { " or more" } else { "" };
            return format!("after state {} for {steps}{or_more}", previous.number());
        }
        let edges = self.index_edges(state);
        let low = class.checked_sub(1).map(|below| edges[below]);
        let high = edges.get(class);
        match (low, high) {
            (None, None) => "any index".into(),
            (None, Some(high)) => format!("index < {high:.2}"),
            (Some(low), None) => format!("index >= {low:.2}"),
            (Some(low), Some(high)) => format!("{low:.2} <= index < {high:.2}"),
        }
    }
}
