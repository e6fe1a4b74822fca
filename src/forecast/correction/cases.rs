//! What the network learns from: a turbine's state, and what the wind did next.

use super::features::{self, Features};
use super::{Anchors, ByKnot, CORRECTED_KNOTS, PROBABILITIES, TYPICAL_CHANGE, chain_probabilities};
use crate::forecast::leads::KNOTS;
use crate::forecast::{CompiledModel, TurbineState};
use crate::model::State;
use crate::wind::{Series, Slot, Speed};

/// Neighbouring records say much the same, so a long history is thinned to about this many.
const MAX_CASES: usize = 120_000;

#[derive(Clone, Copy)]
pub(super) struct Case {
    pub slot: Slot,
    pub speed: Speed,
    pub features: Features,
    state: State,
    index: f64,
    backward: u32,
    /// How many knots come before the next gap. The outcomes of the others are unknown.
    pub known_knots: usize,
    pub happened: [ByKnot<bool>; PROBABILITIES],
    /// Of the root of the speed, in units of the typical change.
    pub change: ByKnot<f32>,
}

impl Case {
    pub(super) fn row(&self, model: &CompiledModel) -> usize {
        let layout = model.layout();
        layout.row(layout.cell(self.state, layout.class_of_index(self.state, self.index), self.backward))
    }

    pub(super) fn anchors(&self, model: &CompiledModel) -> Anchors {
        let (chain, bins) = (chain_probabilities(model.tables(), self.row(model)), model.bins());
        Anchors::new(&chain, self.speed, bins.states().is_up(self.state), bins.limits())
    }
}

/// Runs each series through the serving code, with `model` for its states.
pub(super) fn gather(series: &[Series], model: &CompiledModel) -> Vec<Case> {
    let stride = series.iter().map(Series::len).sum::<usize>().div_ceil(MAX_CASES) | 1;
    let mut cases = Vec::new();
    for series in series {
        let Some(first) = series.samples().first() else { continue };
        let mut state = TurbineState::first(first.slot, first.speed, model);
        for run in series.runs() {
            let states = model.bins().classify(run.iter().map(|sample| sample.speed));
            let up: Vec<bool> = states.map(|state| model.bins().states().is_up(state)).collect();
            for (n, sample) in run.iter().enumerate() {
                if sample.slot > state.slot() {
                    state.advance(sample.slot, sample.speed, model);
                }
                if n % stride == 0 && n + 1 < run.len() {
                    cases.push(case(&state, model, &up[n..], |lead| run[n + lead].speed));
                }
            }
        }
    }
    cases
}

/// `up` and `speed_at` start with the present.
fn case(state: &TurbineState, model: &CompiledModel, up: &[bool], speed_at: impl Fn(usize) -> Speed) -> Case {
    let knots = &KNOTS[..CORRECTED_KNOTS];
    let known_knots = knots.partition_point(|lead| *lead < up.len());
    let lead = |knot: usize| if knot < known_knots { knots[knot] } else { 0 };
    let steps_unchanged =
        up.iter().take(knots[CORRECTED_KNOTS - 1] + 1).take_while(|later| **later == up[0]).count();
    let process = state.process();
    Case {
        slot: state.slot(),
        speed: state.speed(),
        features: features::of(state, model),
        state: process.state(),
        index: process.index(),
        backward: process.backward(),
        known_knots,
        happened: [
            std::array::from_fn(|knot| up[lead(knot)]),
            std::array::from_fn(|knot| lead(knot) < steps_unchanged),
        ],
        change: std::array::from_fn(|knot| {
            (speed_at(lead(knot)).root() - state.speed().root()) / TYPICAL_CHANGE[knot]
        }),
    }
}
