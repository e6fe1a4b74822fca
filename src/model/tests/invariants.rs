//! What must hold of any chain and any path.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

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

/// Runs of one state, some far longer than any layout's ages.
fn paths(states: usize) -> impl Strategy<Value = Vec<State>> {
    let runs = prop::collection::vec((0..states, prop_oneof![9 => 1..4_usize, 1 => 20..40_usize]), 1..40);
    runs.prop_map(|runs| runs.into_iter().flat_map(|(state, steps)| vec![State::at(state); steps]).collect())
}

fn fitted(layout: &Layout, paths: &[&[State]]) -> Chain {
    let mut counts = Counts::new(layout.clone());
    paths.iter().for_each(|path| counts.add_path(path.iter().copied()));
    counts.estimate()
}

fn assert_coherent(measures: &Measures, starts_up: bool) {
    let Measures { availability, reliability, maintainability, .. } = measures;
    for n in 0..availability.len() {
        let rising = [0.0, reliability[n], availability[n], maintainability[n], 1.0];
        assert!(rising.is_sorted_by(|a, b| *a <= b + ROUNDING), "{measures:?}");
    }
    assert!(
        reliability.is_sorted_by(|a, b| a + ROUNDING >= *b)
            && maintainability.is_sorted_by(|a, b| *a <= b + ROUNDING)
    );
    assert!(if starts_up {
        maintainability.iter().all(|p| *p == 1.0)
    } else {
        reliability.iter().all(|p| *p == 0.0)
    });
}

proptest! {
    #![proptest_config(Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// The training path never has the storm, and the live one may have it, or outlast every sojourn.
    #[test]
    fn the_measures_are_coherent_from_anywhere(layout in layouts(), seen in paths(3), live in paths(4)) {
        let (chain, from) = (fitted(&layout, &[&seen]), IndexProcess::after(&layout, live).unwrap());
        let (served, exact) = (chain.measures(&from, LEADS), chain.kernel().measures(&from, LEADS, Budget::default()).unwrap());
        assert_coherent(&served, layout.states().is_up(from.state()));
        assert_coherent(&exact, layout.states().is_up(from.state()));
        // The index bin after a jump first matters at the third step, and with one bin never.
        let same = if layout.classes() == 1 { LEADS } else { 1 };
        assert_close(&served.availability[..same], &exact.availability[..same], ROUNDING);
        for phi in chain.kernel().transition(&from, LEADS, Budget::default()).unwrap() {
            assert_close(&[phi.iter().sum()], &[1.0], ROUNDING);
        }
    }

    #[test]
    fn the_index_is_the_mean_of_the_completed_sojourns(memory in 0..5_usize, path in paths(4)) {
        let layout = Layout::indexed(four_states(), memory, &[], 1).unwrap();
        let process = IndexProcess::after(&layout, path.clone()).unwrap();
        let mut runs = path.chunk_by(|a, b| a == b).rev();
        prop_assert_eq!(process.backward() as usize, runs.next().unwrap().len() - 1);
        let values: Vec<f64> = runs.take(memory + 1).flatten().map(|state| layout.states().value(*state)).collect();
        if !values.is_empty() {
            assert_close(&[process.index()], &[values.iter().sum::<f64>() / values.len() as f64], ROUNDING);
        }
    }

    #[test]
    fn the_kernels_laws_agree_with_each_other(layout in layouts(), path in paths(4), steps in 0..12_u32) {
        let kernel = fitted(&layout, &[&path]).kernel();
        let (law, states) = (kernel.law_of(&IndexProcess::after(&layout, path).unwrap()), layout.states());
        assert_close(&[states.iter().map(|next| law.cumulative(next, steps)).sum()], &[law.h(steps)], ROUNDING);
        for next in states.iter() {
            let cumulative = law.cumulative(next, steps);
            assert_close(&[(0..=steps).map(|t| law.q(next, t)).sum(), law.p(next) * law.g(next, steps)], &[cumulative; 2], ROUNDING);
            assert_close(&[law.cumulative(next, 100_000)], &[law.p(next)], 1e-9);
        }
    }

    #[test]
    fn the_mean_times_are_the_areas_under_the_curves(layout in layouts(), seed in 0..1000_u64) {
        let start = IndexProcess::start(&layout, State::at(0));
        let path: Vec<_> = random_kernel(layout.clone(), seed).simulate(&start, seed).take(2000).collect();
        let (chain, from) = (fitted(&layout, &[&path]), IndexProcess::after(&layout, path).unwrap());
        let (measures, up) = (chain.measures(&from, 1500), layout.states().is_up(from.state()));
        let areas = [
            f64::from(up) + measures.reliability.iter().sum::<f64>(),
            f64::from(!up) + measures.maintainability.iter().map(|p| 1.0 - p).sum::<f64>(),
        ];
        assert_close(&[chain.mean_time_to_failure(&from), chain.mean_time_to_repair(&from)], &areas, 1e-6);
        let late = &measures.availability[900..];
        assert_close(&[chain.long_run().unwrap().availability], &[late.iter().sum::<f64>() / late.len() as f64], 1e-3);
    }
}

#[test]
fn a_gap_censors_its_sojourn_and_no_jump_is_counted_across_it() {
    let layout = Layout::semi_markov(four_states(), 4).unwrap();
    let [calm, light, fresh] = [0, 1, 2].map(State::at);
    // One light sojourn ends after two steps. The other has lasted three when the gap cuts it.
    let kernel =
        fitted(&layout, &[&[calm, light, light, calm, light, light, light], &[fresh, fresh, calm]]).kernel();
    let law = kernel.law(light, 0.0);
    assert_eq!([law.h(1), law.q(calm, 2), law.p(fresh)], [0.0, 0.5, 0.0]);
}

#[test]
fn the_exact_solver_refuses_what_is_beyond_its_budget() {
    let layout = Layout::indexed(four_states(), 7, &[2.5, 5.5], 4).unwrap();
    let (kernel, from) = (random_kernel(layout.clone(), 1), IndexProcess::start(&layout, State::at(1)));
    let refusal = kernel.measures(&from, 36, Budget(50_000)).unwrap_err();
    assert!(refusal.to_string().contains("budget of 50000 terms"));
    assert!(kernel.measures(&from, refusal.leads_solved(), Budget(50_000)).is_ok());
    assert!(kernel.measures(&from, refusal.leads_solved() + 1, Budget(50_000)).is_err());
}
