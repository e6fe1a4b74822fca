//! Tests the chain that the program fits and serves against simulation.

use super::support::{assert_close, mean};
use crate::model::{ChainSpec, IndexProcess, Kernel, Layout, SpeedBins, State, WindChain};
use crate::wind::{Limits, Reading, Series, Speed};

/// This is the estimator that serves, which works on speeds, with its own index bins and its shrinkage.
#[test]
fn the_fit_recovers_the_effects_of_index_and_backward_time() {
    let edges = [1.0, 2.0, 3.0, 4.0].map(Speed::clamped);
    let bins = SpeedBins::with_edges(Limits::new(2.0, 30.0, 30.0).unwrap(), &edges).unwrap();
    let layout = Layout::indexed(bins.states().clone(), 2, &[3.0], 3).unwrap();
    // A high index pulls the wind up, a low one pulls it down, and the hazard is high only at first.
    let weight = |from: State, bin: usize, to: State, steps: usize| {
        let rises = to > from;
        let is_neighbour = from.position().abs_diff(to.position()) == 1 && to.position() < 5;
        let of_direction = if rises == (bin == 1) { 0.7 } else { 0.3 };
        let of_duration = [0.6, 0.08, 0.32][steps - 1];
        f64::from(is_neighbour) * of_direction * of_duration
    };
    let truth = Kernel::from_weights(layout.clone(), weight).unwrap();
    let path = truth.simulate(&IndexProcess::start(&layout, State::at(2)), 5).take(1_500_000);
    let speeds = (0..).zip(path).map(|(n, state)| bins.speeds(state).start.mps() + 0.1 * f64::from(n % 9));
    let series = Series::screened(&Reading::sequence(speeds));
    let fitted = WindChain::fit(&ChainSpec { bins, memory: 2 }, &[series]).unwrap().chain;

    // State 3 is just above cut-in, so a fall from it is a failure.
    let failure =
        |index, backward| 1.0 - fitted.measures_given(State::at(2), index, backward, 1).reliability[0];
    let found = [failure(1.5, 0), failure(1.5, 1), failure(4.5, 0), failure(4.5, 1)];
    assert_close(&found, &[0.7 * 0.6, 0.7 * 0.2, 0.3 * 0.6, 0.3 * 0.2], 0.012);
}

const LEADS: usize = 36;
const PATHS: u64 = 4000;

/// Returns the share of the simulated paths that are up at each lead.
fn simulated_availability(kernel: &Kernel, from: &IndexProcess, first_seed: u64) -> [f64; LEADS] {
    let mut shares = [0.0; LEADS];
    for seed in first_seed..first_seed + PATHS {
        for (share, state) in shares.iter_mut().zip(kernel.simulate(from, seed)) {
            *share += f64::from(kernel.layout().states().is_up(state)) / PATHS as f64;
        }
    }
    shares
}

/// `docs/model.md` states the figures that this prints.
#[test]
fn the_served_tables_are_close_to_simulation_with_the_full_history() {
    let bins = SpeedBins::for_limits(Limits::new(3.0, 22.0, 25.0).unwrap()).unwrap();
    let series = crate::engine::bundled_series().unwrap().swap_remove(0);
    let path: Vec<_> = bins.classify(series.samples().iter().map(|sample| sample.speed)).collect();
    let chain = WindChain::fit(&ChainSpec { bins, memory: 3 }, &[series]).unwrap().chain;
    let kernel = chain.kernel();

    let mut differences_by_lead = [const { Vec::new() }; LEADS];
    for (history, recent) in (0..).zip(path.chunks_exact(250)) {
        let from = IndexProcess::after(chain.layout(), recent.iter().copied()).unwrap();
        let served = chain.measures(&from, LEADS).availability;
        let simulated = simulated_availability(&kernel, &from, history * PATHS);
        for (n, differences) in differences_by_lead.iter_mut().enumerate() {
            differences.push((served[n] - simulated[n]).abs());
        }
    }

    for lead in [1, 3, 6, 18, 36] {
        let differences = &differences_by_lead[lead - 1];
        let mean = mean(differences);
        let largest = differences.iter().copied().fold(0.0, f64::max);
        println!("lead {lead}: mean {mean:.4}, largest {largest:.4}, over {} histories", differences.len());
        assert!(mean < 0.02 && largest < 0.15);
    }
}
