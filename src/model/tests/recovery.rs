//! Tests simulation against the exact solver, and estimation against simulation.

use super::support::{assert_close, four_states, random_kernel};
use crate::model::{Budget, Counts, IndexProcess, Layout, Sojourn, State};

#[test]
fn simulation_converges_on_the_exact_solver() {
    let layout = Layout::indexed(four_states(), 2, &[2.5, 5.5], 4).unwrap();
    let kernel = random_kernel(layout.clone(), 7);
    let states = layout.states();
    let past = [(3, 1), (0, 4), (2, 2)].map(|(state, steps)| Sojourn { state: State::at(state), steps });
    let from = IndexProcess::with_history(&layout, &past, State::at(1), 1).unwrap();
    let exact = kernel.measures(&from, 8, Budget::default()).unwrap();

    for paths in [1_000, 100_000] {
        let mut available = [0.0; 8];
        let mut reliable = [0.0; 8];
        for seed in 0..paths {
            let mut always_up = true;
            for (n, state) in kernel.simulate(&from, seed).take(8).enumerate() {
                always_up &= states.is_up(state);
                available[n] += f64::from(states.is_up(state)) / paths as f64;
                reliable[n] += f64::from(always_up) / paths as f64;
            }
        }
        let four_standard_errors = 2.0 / (paths as f64).sqrt();
        assert_close(&available, &exact.availability, four_standard_errors);
        assert_close(&reliable, &exact.reliability, four_standard_errors);
    }
}

#[test]
fn the_unconditional_measures_are_the_mean_over_the_histories_of_a_cell() {
    let layout = Layout::indexed(four_states(), 1, &[2.5, 5.5], 3).unwrap();
    let kernel = random_kernel(layout.clone(), 3);
    let mut process = IndexProcess::start(&layout, State::at(0));
    let path: Vec<_> = kernel.simulate(&process, 1).take(400_000).collect();

    let mut histories = Vec::new();
    for state in &path[..5000] {
        process.advance(&layout, *state);
        if process.state() == State::at(1) && process.backward() == 1 && process.index() >= 5.5 {
            histories.push((process.clone(), 1.0));
        }
    }

    let mut counts = Counts::new(layout);
    counts.add_path(path);
    let from_table = counts.estimate().measures_given(State::at(1), 9.0, 1, 5);
    let from_histories = kernel.unconditional_measures(&histories, 5, Budget::default()).unwrap().unwrap();
    assert_close(&from_table.availability, &from_histories.availability, 0.015);
    assert_close(&from_table.reliability, &from_histories.reliability, 0.015);
}
