//! What the correction's network learns from: a turbine's state, and what the wind did next.

use super::baseline_logits::BaselineLogits;
use super::features::Features;
use super::outputs::{
    ByKnot, CORRECTED_KNOTS, LONGEST_CORRECTED_LEAD, PROBABILITIES, TYPICAL_CHANGE, chain_probabilities,
};
use crate::forecast::inputs::{StateScheme, TurbineState, WindHistory};
use crate::forecast::knots::KNOTS;
use crate::forecast::turbine::solved_chain::SolvedChain;
use crate::model::State;
use crate::wind::{Sample, Slot, Speed};

/// Neighbouring records say much the same, so a long history is thinned to about this many examples.
const MAX_EXAMPLES: usize = 120_000;

/// One training example.
#[derive(Clone, Copy)]
pub(super) struct Example {
    pub slot: Slot,
    pub speed: Speed,
    pub features: Features,
    state: State,
    index: f64,
    backward: u32,
    pub targets: Targets,
}

/// What happened after an example, at each corrected knot.
#[derive(Clone, Copy)]
pub(super) struct Targets {
    /// How many knots come before the next gap. The outcomes of the others are unknown.
    pub known_knots: usize,
    /// Whether each of the two events came true.
    pub events: [ByKnot<bool>; PROBABILITIES],
    /// The change of the root of the speed, in typical changes.
    pub speed_changes: ByKnot<f32>,
}

impl Example {
    /// Returns its row in `chain`. Chains with the same states may still bin the index differently.
    pub(super) fn row(&self, chain: &SolvedChain) -> usize {
        let layout = &chain.scheme.layout;
        let class = layout.class_of_index(self.state, self.index);
        layout.row(layout.cell(self.state, class, self.backward))
    }

    pub(super) fn baseline_logits(&self, chain: &SolvedChain) -> BaselineLogits {
        let bins = &chain.scheme.bins;
        let from_chain = chain_probabilities(chain, self.row(chain));
        BaselineLogits::new(&from_chain, self.speed, bins.states().is_up(self.state), bins.limits())
    }

    fn new(state: &TurbineState, scheme: &StateScheme, targets: Targets) -> Self {
        let process = state.process();
        Self {
            slot: state.slot(),
            speed: state.speed(),
            features: Features::of(state, scheme),
            state: process.state(),
            index: process.index(),
            backward: process.backward(),
            targets,
        }
    }
}

impl Targets {
    /// `samples` and `is_up` start with the present, and end at the next gap.
    fn new(samples: &[Sample], is_up: &[bool]) -> Self {
        let known_knots = KNOTS[..CORRECTED_KNOTS].partition_point(|lead| *lead < samples.len());
        let leads: ByKnot<usize> =
            std::array::from_fn(|knot| if knot < known_knots { KNOTS[knot] } else { 0 });

        let ahead = is_up.iter().take(LONGEST_CORRECTED_LEAD + 1);
        let steps_unchanged = ahead.take_while(|later| **later == is_up[0]).count();
        let change_at = |knot: usize| samples[leads[knot]].speed.root() - samples[0].speed.root();
        Self {
            known_knots,
            events: [leads.map(|lead| is_up[lead]), leads.map(|lead| lead < steps_unchanged)],
            speed_changes: std::array::from_fn(|knot| change_at(knot) / TYPICAL_CHANGE[knot]),
        }
    }
}

/// Runs each turbine's history through the code that keeps its state when it is served.
pub(super) fn gather_examples(history: &WindHistory, scheme: &StateScheme) -> Vec<Example> {
    // An odd stride meets every minute of the hour.
    let stride = history.records().div_ceil(MAX_EXAMPLES) | 1;
    let mut examples = Vec::new();

    for series in &history.turbines {
        let Some(first) = series.samples().first() else { continue };
        let mut state = TurbineState::first(first.slot, first.speed, scheme);

        for run in series.runs() {
            let states = scheme.bins.classify(run.iter().map(|sample| sample.speed));
            let is_up: Vec<bool> = states.map(|state| scheme.bins.states().is_up(state)).collect();

            for (n, sample) in run.iter().enumerate() {
                if sample.slot > state.slot() {
                    state.advance(sample.slot, sample.speed, scheme);
                }
                if n % stride == 0 && n + 1 < run.len() {
                    examples.push(Example::new(&state, scheme, Targets::new(&run[n..], &is_up[n..])));
                }
            }
        }
    }
    examples
}
