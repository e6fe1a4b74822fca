//! Tests the model against answers from the R package smmR.
//!
//! Its states count from 1, and its curves start at lead 0.

use serde_json::Value;

use super::support::{assert_close, assert_near, items, number, numbers, whole};
use crate::model::{
    Budget, Chain, Counts, IndexProcess, Kernel, Layout, Measures, Sojourn, State, StateSpace,
};

const TOLERANCE: f64 = 1e-9;

fn section(name: &str) -> Value {
    let text = std::fs::read_to_string(std::env::var("WINDSPELL_TEST_SMMR").unwrap()).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()[name].take()
}

fn states(section: &Value) -> StateSpace {
    let up_states = section.get("up_states").map_or(vec![2.0], numbers);
    let values = (1..=whole(&section["n_states"])).map(|n| n as f64);
    StateSpace::new(values.map(|value| (value, up_states.contains(&value)))).unwrap()
}

fn state(states: &StateSpace, number: &Value) -> State {
    states.get(whole(number) - 1).unwrap()
}

fn from_lead_1(curve: &Value) -> Vec<f64> {
    numbers(curve).split_off(1)
}

fn assert_measures(found: &Measures, expected: &Value) {
    assert_close(&found.availability, &from_lead_1(&expected["availability"]), TOLERANCE);
    match expected.get("reliability") {
        Some(reliability) => assert_close(&found.reliability, &from_lead_1(reliability), TOLERANCE),
        None => assert_close(&found.maintainability, &from_lead_1(&expected["maintainability"]), TOLERANCE),
    }
    if let Some(rate) = expected.get("failure_rate_bmp") {
        assert_close(&found.failure_rate(), &from_lead_1(rate), TOLERANCE);
    }
}

fn assert_exact_solver(kernel: &Kernel, from: &IndexProcess, leads: usize, expected: &Value) {
    let phi_by_lead = kernel.transition(from, leads, Budget::default()).unwrap();
    for (state, expected_phi) in items(&expected["phi"]).iter().enumerate() {
        let phi: Vec<_> = phi_by_lead.iter().map(|phi| phi[state]).collect();
        assert_close(&phi, &from_lead_1(expected_phi), TOLERANCE);
    }
    assert_measures(&kernel.measures(from, leads, Budget::default()).unwrap(), expected);
}

/// Checks both solvers on the semi-Markov kernel `q(from, to, steps)`, whose states count from 0.
fn assert_semi_markov(section: &Value, ages: usize, q: impl Fn(usize, usize, usize) -> f64) {
    let layout = Layout::semi_markov(states(section), ages).unwrap();
    let weight = |from: State, _, to: State, steps| q(from.position(), to.position(), steps);
    let kernel = Kernel::from_weights(layout.clone(), weight).unwrap();
    let chain = Chain::from_semi_markov(&kernel).unwrap();
    let leads = whole(&section["horizon"]);

    for expected in items(&section["expected"]) {
        let from = IndexProcess::start(&layout, state(layout.states(), &expected["start_state"]));
        assert_exact_solver(&kernel, &from, leads, expected);
        assert_measures(&chain.measures(&from, leads), expected);
        assert_near(chain.mean_time_to_failure(&from), expected["mttf"].as_f64().unwrap_or(0.0), TOLERANCE);
        assert_near(chain.mean_time_to_repair(&from), expected["mttr"].as_f64().unwrap_or(0.0), TOLERANCE);
    }
}

#[test]
#[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
fn a_kernel_with_calm_and_storm() {
    let wind = section("wind5");
    assert_semi_markov(&wind, 8, |from, to, steps| number(&wind["q"][from][to][steps]));
}

#[test]
#[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
fn the_textile_factory() {
    let textile = section("textile");
    let q = |from: usize, to: usize, steps: usize| {
        let is_meant = |law: &&Value| whole(&law["from"]) == from + 1 && whole(&law["to"]) == to + 1;
        let Some(law) = items(&textile["sojourn"]).iter().find(is_meant) else { return 0.0 };
        let survival = |steps: usize| match law["law"].as_str().unwrap() {
            "geometric" => (1.0 - number(&law["p"])).powi(steps as i32),
            _ => number(&law["q"]).powf((steps as f64).powf(number(&law["b"]))),
        };
        number(&textile["p"][from][to]) * (survival(steps - 1) - survival(steps))
    };
    assert_semi_markov(&textile, 2000, q);
}

#[test]
#[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
fn an_indexed_chain() {
    let indexed = section("ismc_m1");
    let states = states(&indexed);
    let layout = Layout::indexed(states.clone(), 1, &numbers(&indexed["index_edges"]), 3).unwrap();
    let q = |from: State, bin, to: State, steps| {
        number(&indexed["q_by_bin"][bin][from.position()][to.position()][steps])
    };
    let kernel = Kernel::from_weights(layout.clone(), q).unwrap();
    let state_of = |object: &Value| state(&states, &object["state"]);
    let sojourn = |past: &Value| Sojourn { state: state_of(past), steps: whole(&past["sojourn"]) as u32 };

    for expected in items(&indexed["expected"]) {
        let past: Vec<_> = items(&expected["history_newest_first"]).iter().rev().map(sojourn).collect();
        let backward = whole(&expected["backward_u"]) as u32;
        let from = IndexProcess::with_history(&layout, &past, state_of(expected), backward).unwrap();
        assert_exact_solver(&kernel, &from, whole(&indexed["horizon"]), expected);
    }
}

#[test]
#[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
fn the_estimator_with_one_index_bin() {
    let estimator = section("estimator");
    let states = states(&estimator);
    let mut path: Vec<_> = items(&estimator["sequence"]).iter().map(|n| state(&states, n)).collect();
    // smmR takes the first run as complete and drops the last. Ours censors both, so the path gets
    // a step before its first run, and ends on entering its last.
    let last_run = path.iter().rev().take_while(|state| Some(*state) == path.last()).count();
    path.truncate(path.len() - last_run + 1);
    path.insert(0, states.iter().find(|state| *state != path[0]).unwrap());

    let mut counts = Counts::new(Layout::indexed(states.clone(), 3, &[], 20).unwrap());
    counts.add_path(path);
    let kernel = counts.estimate().kernel();

    for from in states.iter() {
        let law = kernel.law(from, 0.0);
        for to in states.iter() {
            let expected_q = numbers(&estimator["expected_q"][from.position()][to.position()]);
            let q: Vec<_> = (0..expected_q.len() as u32).map(|steps| law.q(to, steps)).collect();
            assert_close(&q, &expected_q, TOLERANCE);
            let expected_p = number(&estimator["expected_p"][from.position()][to.position()]);
            assert_near(law.p(to), expected_p, TOLERANCE);
        }
    }
}
