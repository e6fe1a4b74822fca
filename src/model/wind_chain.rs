//! Fits the indexed chain to wind, so that it gives a sensible forecast from every cell.

use serde::{Deserialize, Serialize};

use super::counts::Shrinkage;
use super::states::require;
use super::{Cell, Chain, Counts, IndexProcess, InvalidModel, Layout, SpeedBins, State};
use crate::wind::{Series, Speed};

const INDEX_BINS: usize = 5;
const AGES: usize = 3;
const SHRINKAGE: Shrinkage = Shrinkage { entry: 100.0, age: 100.0, next_class: 10.0, smallest_jump: 2e-5 };
/// How many steps at similar speeds make up a cell's prior.
const NEIGHBOURS: usize = 600;
/// How many sojourns at similar speeds place a state's index edges, if it has too few itself.
const MIN_SOJOURNS_FOR_EDGES: usize = 200;
/// How many equally likely speeds stand for a state.
const TYPICAL_SPEEDS: usize = 16;

/// What a user chooses about a chain.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChainSpec {
    pub bins: SpeedBins,
    pub memory: usize,
}

/// A chain whose states are wind speeds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct WindChain {
    pub bins: SpeedBins,
    pub chain: Chain,
    /// By state: evenly spaced quantiles of the speeds seen in it.
    typical_speeds: Vec<[Speed; TYPICAL_SPEEDS]>,
}

/// One observed step, from a known backward time.
#[derive(Clone, Copy)]
struct Step {
    from: Position,
    to: Position,
}

#[derive(Clone, Copy)]
struct Position {
    speed: Speed,
    state: State,
    backward: u32,
    index: f64,
}

impl Position {
    fn cell(&self, layout: &Layout) -> Cell {
        layout.cell(self.state, layout.class_of_index(self.state, self.index), self.backward)
    }
}

impl ChainSpec {
    /// A layout with the right states and memory for running the index process.
    pub(crate) fn process_layout(&self) -> Result<Layout, InvalidModel> {
        Layout::indexed(self.bins.states().clone(), self.memory, &[], 1)
    }
}

impl WindChain {
    /// The chain that is served: index bins relative to the state, and sparse cells shrunk toward
    /// what the wind does at similar speeds.
    pub(crate) fn fit(spec: &ChainSpec, series: &[Series]) -> Result<Self, InvalidModel> {
        let mut steps = observed_steps(spec, series)?;
        require(!steps.is_empty(), "the history has too few consecutive records")?;
        steps.sort_by_key(|step| step.from.speed);
        let edges = spec.bins.states().iter().map(|state| index_edges(&spec.bins, &steps, state)).collect();
        let layout = Layout::indexed_by_state(spec.bins.states().clone(), spec.memory, edges, AGES)?;

        let mut counts = Counts::new(layout.clone());
        let mut by_class = vec![Vec::new(); INDEX_BINS];
        for step in &steps {
            let from = step.from.cell(&layout);
            counts.add_step(from, step.to.cell(&layout));
            by_class[from.class].push(*step);
        }
        let typical_speeds = typical_speeds(&spec.bins, series);
        let prior = |state: State, class: usize| {
            let pool = if by_class[class].is_empty() { &steps } else { &by_class[class] };
            borrowed_law(&spec.bins, state, &typical_speeds[state.position()], pool)
        };
        Ok(Self { bins: spec.bins.clone(), chain: counts.estimate_toward(prior, SHRINKAGE), typical_speeds })
    }

    /// The maximum-likelihood chain of any layout on `bins`, as the paper estimates it.
    pub(crate) fn fit_plain(bins: &SpeedBins, layout: Layout, series: &[Series]) -> Self {
        let mut counts = Counts::new(layout);
        for run in series.iter().flat_map(Series::runs) {
            counts.add_path(bins.classify(run.iter().map(|sample| sample.speed)));
        }
        Self { bins: bins.clone(), chain: counts.estimate(), typical_speeds: typical_speeds(bins, series) }
    }

    pub(crate) fn layout(&self) -> &Layout {
        self.chain.layout()
    }

    /// The speed that the share `level` of the readings in `state` lie below.
    pub(crate) fn speed_within(&self, state: State, level: f32) -> Speed {
        let (typical, bin) = (&self.typical_speeds[state.position()], self.bins.speeds(state));
        // Straight between the typical speeds, and on beyond the outermost two.
        let place = level.clamp(0.0, 1.0) * TYPICAL_SPEEDS as f32 - 0.5;
        let below = (place as usize).min(TYPICAL_SPEEDS - 2);
        let [low, high] = [below, below + 1].map(|n| f32::from(typical[n].millimetres()));
        let millimetres = (low + (high - low) * (place - below as f32)) as u16;
        Speed::from_millimetres(millimetres.clamp(bin.start.millimetres(), bin.end.millimetres() - 1))
    }
}

fn observed_steps(spec: &ChainSpec, series: &[Series]) -> Result<Vec<Step>, InvalidModel> {
    let layout = spec.process_layout()?;
    let position = |speed, process: &IndexProcess| Position {
        speed,
        state: process.state(),
        backward: process.backward(),
        index: process.index(),
    };
    let mut steps = Vec::with_capacity(series.iter().map(Series::len).sum());
    for run in series.iter().flat_map(Series::runs) {
        let mut process = IndexProcess::start(&layout, spec.bins.state_of(run[0].speed, None));
        for pair in run.windows(2) {
            // A sojourn whose start was not seen is still known to have reached the last age.
            let knows_age = process.knows_backward() || process.backward() as usize >= AGES - 1;
            let from = knows_age.then(|| position(pair[0].speed, &process));
            process.advance(&layout, spec.bins.state_of(pair[1].speed, Some(process.state())));
            steps.extend(from.map(|from| Step { from, to: position(pair[1].speed, &process) }));
        }
    }
    Ok(steps)
}

/// The steps that start in `state`'s range of speeds, or the `at_least` nearest if those are fewer.
/// `steps` is sorted by speed.
fn steps_near<'a>(bins: &SpeedBins, state: State, steps: &'a [Step], at_least: usize) -> &'a [Step] {
    let speeds = bins.speeds(state);
    let [start, end] =
        [speeds.start, speeds.end].map(|edge| steps.partition_point(|step| step.from.speed < edge));
    let length = (end - start).max(at_least).min(steps.len());
    let start = ((start + end).saturating_sub(length) / 2).min(steps.len() - length);
    &steps[start..start + length]
}

/// Edges that split the steps in `state` into equal parts. Borrowed steps lend the distance between
/// their index and their state.
fn index_edges(bins: &SpeedBins, steps: &[Step], state: State) -> Vec<f64> {
    let states = bins.states();
    let near = steps_near(bins, state, steps, MIN_SOJOURNS_FOR_EDGES);
    let mut distances: Vec<f64> =
        near.iter().map(|step| step.from.index - states.value(step.from.state)).collect();
    distances.sort_unstable_by(f64::total_cmp);
    // An index often equals a round value exactly, and must not fall on either side by rounding.
    const OFF_ROUND_VALUES: f64 = 1e-9;
    let edge = |n| states.value(state) + distances[n * distances.len() / INDEX_BINS] - OFF_ROUND_VALUES;
    (1..INDEX_BINS).map(edge).collect()
}

/// Where the changes of speed seen near `state` would lead from inside it.
fn borrowed_law(bins: &SpeedBins, state: State, starts: &[Speed], steps: &[Step]) -> Vec<f64> {
    let near = steps_near(bins, state, steps, NEIGHBOURS);
    let mut law = vec![0.0; bins.states().count()];
    for (step, typical) in near.iter().zip(starts.iter().cycle()) {
        let reached = match step.from.state == state {
            true => step.to.speed,
            false => Speed::from_root(typical.root() + step.to.speed.root() - step.from.speed.root()),
        };
        law[bins.state_of(reached, Some(state)).position()] += 1.0 / near.len() as f64;
    }
    law
}

fn typical_speeds(bins: &SpeedBins, series: &[Series]) -> Vec<[Speed; TYPICAL_SPEEDS]> {
    let mut speeds: Vec<Speed> = series.iter().flat_map(Series::samples).map(|sample| sample.speed).collect();
    speeds.sort_unstable();
    let of_state = |state| {
        let bin = bins.speeds(state);
        let [start, end] = [bin.start, bin.end].map(|edge| speeds.partition_point(|speed| *speed < edge));
        std::array::from_fn(|n| {
            let level = (n as f64 + 0.5) / TYPICAL_SPEEDS as f64;
            if end - start >= TYPICAL_SPEEDS {
                return speeds[start + (level * (end - start) as f64) as usize];
            }
            // With next to no data: evenly over the bin, or over the start of a very wide one.
            Speed::clamped(bin.start.mps() + level * (bin.end.mps() - bin.start.mps()).min(3.0))
        })
    };
    bins.states().iter().map(of_state).collect()
}
