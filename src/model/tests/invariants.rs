//! Tests what must hold of any chain and any path.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::support::{assert_close, assert_near, four_states, mean, random_kernel};
use crate::model::{Budget, Chain, Counts, IndexProcess, Layout, Measures, State};

const LEADS: usize = 5;
const ROUNDING: f64 = 1e-12;

fn layouts() -> impl Strategy<Value = Layout> {
    (0..4, 0..3_usize, 1..5_usize).prop_map(|(kind, memory, ages)| match kind {
        0 => Layout::markov(four_states()),
        1 => Layout::semi_markov(four_states(), ages).unwrap(),
        2 => Layout::second_order(four_states(), memory + 1, ages).unwrap(),
        _ => Layout::indexed(four_states(), memory, &[2.5, 5.5], ages).unwrap(),
    })
}

/// Makes paths from runs of one state, some far longer than any layout's ages.
fn paths(states: usize) -> impl Strategy<Value = Vec<State>> {
    let steps = prop_oneof![9 => 1..4_usize, 1 => 20..40_usize];
    let run = (0..states, steps).prop_map(|(state, steps)| vec![State::at(state); steps]);
    prop::collection::vec(run, 1..40).prop_map(|runs| runs.concat())
}

fn fitted(layout: &Layout, paths: &[&[State]]) -> Chain {
    let mut counts = Counts::new(layout.clone());
    for path in paths {
        counts.add_path(path.iter().copied());
    }
    counts.estimate()
}

fn assert_coherent(measures: &Measures, starts_up: bool) {
    let Measures { availability, reliability, maintainability, .. } = measures;
    for n in 0..availability.len() {
        let rising = [0.0, reliability[n], availability[n], maintainability[n], 1.0];
        assert!(rising.is_sorted_by(|a, b| *a <= b + ROUNDING), "{measures:?}");
    }
    assert!(reliability.is_sorted_by(|a, b| a + ROUNDING >= *b));
    assert!(maintainability.is_sorted_by(|a, b| *a <= b + ROUNDING));
    if starts_up {
        assert!(maintainability.iter().all(|p| *p == 1.0));
    } else {
        assert!(reliability.iter().all(|p| *p == 0.0));
    }
}

fn seeded() -> Config {
    Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded())]

    /// The training path never has the storm, and the live one may have it, or outlast every sojourn.
    #[test]
    fn the_measures_are_coherent_from_anywhere(layout in layouts(), seen in paths(3), live in paths(4)) {
        let chain = fitted(&layout, &[&seen]);
        let kernel = chain.kernel();
        let from = IndexProcess::after(&layout, live).unwrap();
        let served = chain.measures(&from, LEADS);
        let exact = kernel.measures(&from, LEADS, Budget::default()).unwrap();

        let starts_up = layout.states().is_up(from.state());
        assert_coherent(&served, starts_up);
        assert_coherent(&exact, starts_up);
        // The index bin after a jump first matters at the third step, and with one bin never.
        let same = if layout.classes() == 1 { LEADS } else { 1 };
        assert_close(&served.availability[..same], &exact.availability[..same], ROUNDING);
        for phi in kernel.transition(&from, LEADS, Budget::default()).unwrap() {
            assert_near(phi.iter().sum(), 1.0, ROUNDING);
        }
    }

    #[test]
    fn the_index_is_the_mean_of_the_completed_sojourns(memory in 0..5_usize, path in paths(4)) {
        let layout = Layout::indexed(four_states(), memory, &[], 1).unwrap();
        let process = IndexProcess::after(&layout, path.clone()).unwrap();
        let mut runs = path.chunk_by(|a, b| a == b).rev();
        prop_assert_eq!(process.backward() as usize, runs.next().unwrap().len() - 1);

        let remembered = runs.take(memory + 1).flatten();
        let values: Vec<f64> = remembered.map(|state| layout.states().value(*state)).collect();
        if !values.is_empty() {
            assert_near(process.index(), mean(&values), ROUNDING);
        }
    }

    #[test]
    fn the_kernels_laws_agree_with_each_other(layout in layouts(), path in paths(4), steps in 0..12_u32) {
        let kernel = fitted(&layout, &[&path]).kernel();
        let law = kernel.law_of(&IndexProcess::after(&layout, path).unwrap());
        let states = layout.states();
        assert_near(states.iter().map(|next| law.cumulative(next, steps)).sum(), law.h(steps), ROUNDING);
        for next in states.iter() {
            let cumulative = law.cumulative(next, steps);
            assert_near((0..=steps).map(|t| law.q(next, t)).sum(), cumulative, ROUNDING);
            assert_near(law.p(next) * law.g(next, steps), cumulative, ROUNDING);
            assert_near(law.cumulative(next, 100_000), law.p(next), 1e-9);
        }
    }

    #[test]
    fn the_mean_times_are_the_areas_under_the_curves(layout in layouts(), seed in 0..1000_u64) {
        let start = IndexProcess::start(&layout, State::at(0));
        let path: Vec<_> = random_kernel(layout.clone(), seed).simulate(&start, seed).take(2000).collect();
        let chain = fitted(&layout, &[&path]);
        let from = IndexProcess::after(&layout, path).unwrap();
        let measures = chain.measures(&from, 1500);

        // Each area includes lead 0, at which the present side is certain.
        let is_up = layout.states().is_up(from.state());
        let still_up: f64 = measures.reliability.iter().sum();
        let still_down: f64 = measures.maintainability.iter().map(|p| 1.0 - p).sum();
        assert_near(chain.mean_time_to_failure(&from), f64::from(is_up) + still_up, 1e-6);
        assert_near(chain.mean_time_to_repair(&from), f64::from(!is_up) + still_down, 1e-6);
        assert_near(chain.long_run().unwrap().availability, mean(&measures.availability[900..]), 1e-3);
    }
}

#[test]
fn a_gap_censors_its_sojourn_and_no_jump_is_counted_across_it() {
    let layout = Layout::semi_markov(four_states(), 4).unwrap();
    let [calm, light, fresh] = [0, 1, 2].map(State::at);
    // One light sojourn ends after two steps. The other has lasted three when the gap cuts it.
    let before_gap = [calm, light, light, calm, light, light, light];
    let after_gap = [fresh, fresh, calm];
    let kernel = fitted(&layout, &[&before_gap, &after_gap]).kernel();
    let law = kernel.law(light, 0.0);
    assert_eq!([law.h(1), law.q(calm, 2), law.p(fresh)], [0.0, 0.5, 0.0]);
}

#[test]
fn the_exact_solver_refuses_what_is_beyond_its_budget() {
    let layout = Layout::indexed(four_states(), 7, &[2.5, 5.5], 4).unwrap();
    let kernel = random_kernel(layout.clone(), 1);
    let from = IndexProcess::start(&layout, State::at(1));
    let refusal = kernel.measures(&from, 36, Budget(50_000)).unwrap_err();
    assert!(refusal.to_string().contains("budget of 50000 terms"));
    assert!(kernel.measures(&from, refusal.leads_solved(), Budget(50_000)).is_ok());
    assert!(kernel.measures(&from, refusal.leads_solved() + 1, Budget(50_000)).is_err());
}
