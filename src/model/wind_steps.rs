//! The observed steps of the wind, sorted by speed, so that a state with little data can borrow from
//! the speeds around it.

use super::{Cell, IndexProcess, Layout, SpeedBins, State};
use crate::wind::{Series, Speed};

/// How many steps at similar speeds make up a cell's prior.
const STEPS_FOR_PRIOR: usize = 600;
/// How many steps at similar speeds place a state's index edges, if it has too few itself.
const MIN_STEPS_FOR_EDGES: usize = 200;
/// An index often equals a round value exactly, and must not fall on either side of an edge by rounding.
const EDGE_MARGIN: f64 = 1e-9;

/// One observed step, from a known age.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub from: Observation,
    pub to: Observation,
}

/// A speed, and where the index process stood at that time.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    speed: Speed,
    state: State,
    backward: u32,
    index: f64,
}

impl Observation {
    fn new(speed: Speed, process: &IndexProcess) -> Self {
        Self { speed, state: process.state(), backward: process.backward(), index: process.index() }
    }

    pub(super) fn cell(&self, layout: &Layout) -> Cell {
        layout.cell(self.state, layout.class_of_index(self.state, self.index), self.backward)
    }
}

/// Returns the steps in `series`, sorted by the speed that they start from.
///
/// `layout` runs the index process, and `ages` is how many ages the fitted chain will tell apart.
pub(super) fn sorted_steps(bins: &SpeedBins, layout: &Layout, ages: usize, series: &[Series]) -> Vec<Step> {
    let mut steps = Vec::with_capacity(series.iter().map(Series::len).sum());
    for run in series.iter().flat_map(Series::runs) {
        let mut process = IndexProcess::start(layout, bins.state_of(run[0].speed, None));
        for pair in run.windows(2) {
            // A sojourn whose start was not seen is still known to have reached the last age.
            let knows_age = process.knows_backward() || process.backward() as usize >= ages - 1;
            let from = Observation::new(pair[0].speed, &process);
            process.advance(layout, bins.state_of(pair[1].speed, Some(process.state())));
            if knows_age {
                steps.push(Step { from, to: Observation::new(pair[1].speed, &process) });
            }
        }
    }
    steps.sort_by_key(|step| step.from.speed);
    steps
}

/// Returns the edges that split the steps in `state` into `parts` equal parts by their index.
///
/// A borrowed step lends the distance between its index and its own state.
pub(super) fn index_edges(bins: &SpeedBins, state: State, sorted_steps: &[Step], parts: usize) -> Vec<f64> {
    let states = bins.states();
    let near = steps_near(bins, state, sorted_steps, MIN_STEPS_FOR_EDGES);
    let distance = |step: &Step| step.from.index - states.value(step.from.state);
    let mut distances: Vec<f64> = near.iter().map(distance).collect();
    distances.sort_unstable_by(f64::total_cmp);

    let edge = |part| states.value(state) + distances[part * distances.len() / parts] - EDGE_MARGIN;
    (1..parts).map(edge).collect()
}

/// Returns the law of the next state if the changes of speed seen near `state` began inside it.
///
/// The steps that are borrowed from other states begin at each of `starts` in turn.
pub(super) fn borrowed_law(
    bins: &SpeedBins,
    state: State,
    starts: &[Speed],
    sorted_steps: &[Step],
) -> Vec<f64> {
    let near = steps_near(bins, state, sorted_steps, STEPS_FOR_PRIOR);
    let mut law = vec![0.0; bins.states().count()];
    for (step, start) in near.iter().zip(starts.iter().cycle()) {
        let reached = if step.from.state == state {
            step.to.speed
        } else {
            Speed::from_root(start.root() + step.to.speed.root() - step.from.speed.root())
        };
        let next = bins.state_of(reached, Some(state));
        law[next.position()] += 1.0 / near.len() as f64;
    }
    law
}

/// Returns the steps that start in `state`'s range of speeds, or the `at_least` nearest if those are fewer.
fn steps_near<'a>(bins: &SpeedBins, state: State, sorted_steps: &'a [Step], at_least: usize) -> &'a [Step] {
    let speeds = bins.speeds(state);
    let own_start = sorted_steps.partition_point(|step| step.from.speed < speeds.start);
    let own_end = sorted_steps.partition_point(|step| step.from.speed < speeds.end);

    let length = (own_end - own_start).max(at_least).min(sorted_steps.len());
    let centred_start = (own_start + own_end).saturating_sub(length) / 2;
    let start = centred_start.min(sorted_steps.len() - length);
    &sorted_steps[start..start + length]
}
