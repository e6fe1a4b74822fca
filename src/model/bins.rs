//! Cuts wind speeds into the states of a chain.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::states::require;
use super::{InvalidModel, State, StateSpace};
use crate::wind::{Limits, Operation, Speed};

const MAX_EDGES: usize = 60;
/// A state is valued at its upper edge, but at most this far above its lower one. That gives the
/// paper's values 1 to 8 for the edges 1 to 7.
const MAX_VALUE_ABOVE_LOW_MPS: f64 = 1.0;

/// Turns wind speeds into states.
///
/// The states are half-open bins of speed, in rising order. Cut-in, restart and cut-out are always
/// edges, so no state is partly up. The bins between restart and cut-out come a second time at the
/// end, as down states for a turbine that is waiting out a storm.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SpeedBins {
    limits: Limits,
    edges: Vec<Speed>,
    states: StateSpace,
}

impl SpeedBins {
    /// Makes bins between the given edges and the turbine's limits.
    pub fn with_edges(limits: Limits, edges: &[Speed]) -> Result<Self, InvalidModel> {
        require(edges.len() <= MAX_EDGES, "there can be at most 60 state edges")?;
        let mut edges = [edges, &[limits.cut_in(), limits.restart(), limits.cut_out()]].concat();
        edges.retain(|edge| Speed::CALM < *edge && *edge < Speed::MAX);
        edges.sort_unstable();
        edges.dedup();

        let mut states = Vec::new();
        let mut storm_stop_states = Vec::new();
        for bin in 0..=edges.len() {
            let speeds = speeds_of_bin(&edges, bin);
            let value = speeds.end.mps().min(speeds.start.mps() + MAX_VALUE_ABOVE_LOW_MPS);
            let runs_after = |before| limits.operation(speeds.start, before) == Operation::Running;
            let is_up = runs_after(Operation::Running);
            states.push((value, is_up));
            if is_up && !runs_after(Operation::StormStop) {
                storm_stop_states.push((value, false));
            }
        }
        states.append(&mut storm_stop_states);
        Ok(Self { limits, edges, states: StateSpace::new(states)? })
    }

    /// Makes bins that are narrow around cut-in, where a small change decides between up and down, and
    /// widen with the distance from it.
    pub fn for_limits(limits: Limits) -> Result<Self, InvalidModel> {
        let cut_in = limits.cut_in().mps();
        let restart = limits.restart().mps();
        let cut_out = limits.cut_out().mps();
        let width_at = |distance: f64| match distance {
            ..1.0 => 0.25,
            ..4.0 => 0.5,
            ..10.0 => 1.0,
            _ => 2.0_f64.max((cut_out / 12.0).floor()),
        };
        let distances = std::iter::successors(Some(0.0), |distance| Some(distance + width_at(*distance)));

        let below = distances.clone().map(|distance| cut_in - distance).take_while(|mps| *mps > 0.25);
        // The last bin before a limit must not be a sliver.
        let above = distances
            .map(|distance| cut_in + distance)
            .take_while(|mps| *mps < cut_out - 0.5)
            .filter(|mps| (mps - restart).abs() > 0.5);
        let edges: Vec<_> = below.chain(above).chain([cut_out + 2.0]).map(Speed::clamped).collect();
        Self::with_edges(limits, &edges)
    }

    /// Returns the states, with their values.
    pub fn states(&self) -> &StateSpace {
        &self.states
    }

    /// Returns the speeds that fall into `state`.
    pub fn speeds(&self, state: State) -> Range<Speed> {
        let bin = match state.position().checked_sub(self.first_storm_stop_state()) {
            Some(above_restart) => self.bin_of(self.limits.restart()) + above_restart,
            None => state.position(),
        };
        speeds_of_bin(&self.edges, bin)
    }

    /// Returns the states of consecutive speeds.
    pub fn classify(&self, speeds: impl IntoIterator<Item = Speed>) -> impl Iterator<Item = State> {
        let mut before = None;
        speeds.into_iter().map(move |speed| {
            let state = self.state_of(speed, before);
            before = Some(state);
            state
        })
    }

    /// Returns the state of `speed`. The state one step `before` tells whether a storm stop goes on.
    pub(crate) fn state_of(&self, speed: Speed, before: Option<State>) -> State {
        let bin = self.bin_of(speed);
        let restart = self.limits.restart();
        let storm_stop_goes_on = (restart..self.limits.cut_out()).contains(&speed)
            && before.is_some_and(|before| self.operation(before) == Operation::StormStop);
        if storm_stop_goes_on {
            State::at(self.first_storm_stop_state() + bin - self.bin_of(restart))
        } else {
            State::at(bin)
        }
    }

    /// Returns what a turbine does in `state`.
    pub(crate) fn operation(&self, state: State) -> Operation {
        if self.states.is_up(state) {
            Operation::Running
        } else if self.speeds(state).start < self.limits.cut_in() {
            Operation::Calm
        } else {
            Operation::StormStop
        }
    }

    pub(crate) fn limits(&self) -> Limits {
        self.limits
    }

    pub(crate) fn edges(&self) -> &[Speed] {
        &self.edges
    }

    fn bin_of(&self, speed: Speed) -> usize {
        // There are so few edges that counting them in vectors is quicker than a search.
        self.edges.iter().map(|edge| u16::from(*edge <= speed)).sum::<u16>().into()
    }

    /// Returns the position at which the bins between restart and cut-out come a second time.
    fn first_storm_stop_state(&self) -> usize {
        self.edges.len() + 1
    }
}

fn speeds_of_bin(edges: &[Speed], bin: usize) -> Range<Speed> {
    let low = if bin == 0 { Speed::CALM } else { edges[bin - 1] };
    let high = edges.get(bin).copied().unwrap_or(Speed::MAX);
    low..high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_states_are_valued_one_to_eight() {
        let edges = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(Speed::clamped);
        let bins = SpeedBins::with_edges(Limits::new(2.0, 32.0, 32.0).unwrap(), &edges).unwrap();
        let states = bins.states();
        let values: Vec<_> = states.iter().map(|state| states.value(state)).collect();
        let down: Vec<_> = states.iter().filter(|state| !states.is_up(*state)).map(State::number).collect();
        assert_eq!(values, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 33.0]);
        assert_eq!(down, [1, 2, 9]);
    }

    #[test]
    fn states_agree_with_the_limits_through_a_storm() {
        let turbines = [(3.0, 22.0, 25.0), (0.2, 0.3, 0.4), (2.5, 20.0, 64.0), (30.0, 31.0, 60.0)];
        for (cut_in, restart, cut_out) in turbines {
            let limits = Limits::new(cut_in, restart, cut_out).unwrap();
            let bins = SpeedBins::for_limits(limits).unwrap();
            let speeds = || (0..1300).chain((0..1300).rev()).map(|n| Speed::clamped(0.05 * f64::from(n)));
            let mut operation = Operation::Calm;
            for (speed, state) in speeds().zip(bins.classify(speeds())) {
                operation = limits.operation(speed, operation);
                assert_eq!(bins.operation(state), operation, "{speed}");
                assert!(bins.speeds(state).contains(&speed));
            }
        }
    }
}
