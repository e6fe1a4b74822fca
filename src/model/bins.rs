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
    /// Bins between the given edges and the turbine's limits.
    pub fn with_edges(limits: Limits, edges: &[Speed]) -> Result<Self, InvalidModel> {
        require(edges.len() <= MAX_EDGES, "there can be at most 60 state edges")?;
        let mut edges = [edges, &[limits.cut_in(), limits.restart(), limits.cut_out()]].concat();
        edges.retain(|edge| Speed::CALM < *edge && *edge < Speed::MAX);
        edges.sort_unstable();
        edges.dedup();

        let lows = || std::iter::once(Speed::CALM).chain(edges.iter().copied());
        let bins = || lows().zip(edges.iter().copied().chain([Speed::MAX]));
        let value = |(low, high): (Speed, Speed)| high.mps().min(low.mps() + MAX_VALUE_ABOVE_LOW_MPS);
        let is_up = |speed, before| limits.operation(speed, before) == Operation::Running;
        let plain = bins().map(|bin| (value(bin), is_up(bin.0, Operation::Running)));
        let latched = bins()
            .filter(|bin| is_up(bin.0, Operation::Running) && !is_up(bin.0, Operation::StormStop))
            .map(|bin| (value(bin), false));
        let states = StateSpace::new(plain.chain(latched))?;
        Ok(Self { limits, edges, states })
    }

    /// Bins that are narrow around cut-in, where a small change decides between up and down, and
    /// widen with the distance from it.
    pub fn for_limits(limits: Limits) -> Result<Self, InvalidModel> {
        let (cut_in, cut_out) = (limits.cut_in().mps(), limits.cut_out().mps());
        let width = |distance: f64| match distance {
            ..1.0 => 0.25,
            ..4.0 => 0.5,
            ..10.0 => 1.0,
            _ => 2.0_f64.max((cut_out / 12.0).floor()),
        };
        let distances =
            || std::iter::successors(Some(0.0), move |distance| Some(distance + width(*distance)));
        let below = distances().map(|distance| cut_in - distance).take_while(|mps| *mps > 0.25);
        // The last bin before a limit must not be a sliver.
        let above = distances()
            .map(|distance| cut_in + distance)
            .take_while(|mps| *mps < cut_out - 0.5)
            .filter(|mps| (mps - limits.restart().mps()).abs() > 0.5);
        let edges: Vec<_> = below.chain(above).chain([cut_out + 2.0]).map(Speed::clamped).collect();
        Self::with_edges(limits, &edges)
    }

    /// The states, with their values.
    pub fn states(&self) -> &StateSpace {
        &self.states
    }

    /// The speeds that fall into `state`.
    pub fn speeds(&self, state: State) -> Range<Speed> {
        let bin = match state.position().checked_sub(self.edges.len() + 1) {
            Some(latched) => self.bin_of(self.limits.restart()) + latched,
            None => state.position(),
        };
        let low = bin.checked_sub(1).map_or(Speed::CALM, |below| self.edges[below]);
        low..self.edges.get(bin).copied().unwrap_or(Speed::MAX)
    }

    /// The states of consecutive speeds.
    pub fn classify(&self, speeds: impl IntoIterator<Item = Speed>) -> impl Iterator<Item = State> {
        speeds.into_iter().scan(None, |before, speed| {
            *before = Some(self.state_of(speed, *before));
            *before
        })
    }

    pub(crate) fn state_of(&self, speed: Speed, before: Option<State>) -> State {
        let (bin, limits) = (self.bin_of(speed), self.limits);
        let latched = (limits.restart()..limits.cut_out()).contains(&speed)
            && before.is_some_and(|before| self.operation(before) == Operation::StormStop);
        State::at(if latched { self.edges.len() + 1 + bin - self.bin_of(limits.restart()) } else { bin })
    }

    pub(crate) fn operation(&self, state: State) -> Operation {
        match self.states.is_up(state) {
            true => Operation::Running,
            false if self.speeds(state).start < self.limits.cut_in() => Operation::Calm,
            false => Operation::StormStop,
        }
    }

    #[cfg(feature = "program")]
    pub(crate) fn limits(&self) -> Limits {
        self.limits
    }

    #[cfg(feature = "program")]
    pub(crate) fn edges(&self) -> &[Speed] {
        &self.edges
    }

    fn bin_of(&self, speed: Speed) -> usize {
        self.edges.partition_point(|edge| *edge <= speed)
    }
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
        for (cut_in, restart, cut_out) in
            [(3.0, 22.0, 25.0), (0.2, 0.3, 0.4), (2.5, 20.0, 64.0), (30.0, 31.0, 60.0)]
        {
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
