//! Tests the exact solver against cases that were worked out independently.

use serde_json::Value;

use super::support::{assert_close, assert_near, items, number, numbers, whole};
use crate::model::{Budget, IndexProcess, Kernel, Layout, Sojourn, State, StateSpace};

const TOLERANCE: f64 = 1e-12;

#[test]
fn the_exact_solver_matches_the_exact_cases() {
    let file: Value = serde_json::from_str(include_str!("../../../tests/data/exact-cases.json")).unwrap();
    let up = items(&file["state_is_up"]).iter().map(|up| up.as_bool().unwrap());
    let states = StateSpace::new(numbers(&file["state_speeds"]).into_iter().zip(up)).unwrap();
    let index_edges = numbers(&file["index_edges"]);
    let weight = |from: State, bin, to: State, steps: usize| {
        number(&file["kernel_weights"][from.position()][bin][to.position()][steps - 1])
    };
    let state = |of: &Value| states.get(whole(&of["state"])).unwrap();
    let sojourn = |past: &Value| Sojourn { state: state(past), steps: whole(&past["steps"]) as u32 };

    for case in items(&file["cases"]) {
        let layout = Layout::indexed(states.clone(), whole(&case["memory"]), &index_edges, 4).unwrap();
        let kernel = Kernel::from_weights(layout.clone(), weight).unwrap();
        let past: Vec<_> = items(&case["past_sojourns"]).iter().map(sojourn).collect();
        let backward = whole(&case["backward_steps"]) as u32;
        let from = IndexProcess::with_history(&layout, &past, state(case), backward).unwrap();
        assert_near(from.index(), number(&case["index"]), TOLERANCE);

        let expected_phi: Vec<_> = items(&case["state_probabilities"]).iter().map(numbers).collect();
        let leads = expected_phi.len();
        let phi = kernel.transition(&from, leads, Budget::default()).unwrap();
        assert_close(&phi.concat(), &expected_phi.concat(), TOLERANCE);

        let measures = kernel.measures(&from, leads, Budget::default()).unwrap();
        assert_close(&measures.availability, &numbers(&case["availability"]), TOLERANCE);
        assert_close(&measures.reliability, &numbers(&case["reliability"]), TOLERANCE);
        assert_close(&measures.maintainability, &numbers(&case["maintainability"]), TOLERANCE);
    }
}
