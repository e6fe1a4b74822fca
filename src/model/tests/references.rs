//! Against answers that were worked out elsewhere.

use serde_json::Value;

use super::*;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn whole(number: &Value) -> usize {
    number.as_u64().unwrap() as usize
}

fn items(list: &Value) -> &[Value] {
    let items = list.as_array().unwrap();
    assert!(!items.is_empty());
    items
}

#[test]
fn the_exact_solver_matches_the_exact_cases() {
    let file: Value = serde_json::from_str(include_str!("../../../tests/data/exact-cases.json")).unwrap();
    let up = items(&file["state_is_up"]).iter().map(|up| up.as_bool().unwrap());
    let states = StateSpace::new(numbers(&file["state_speeds"]).into_iter().zip(up)).unwrap();
    let state = |position: &Value| states.get(whole(position)).unwrap();
    for case in items(&file["cases"]) {
        let layout =
            Layout::indexed(states.clone(), whole(&case["memory"]), &numbers(&file["index_edges"]), 4)
                .unwrap();
        let weight = |from: State, bin, to: State, steps: usize| {
            file["kernel_weights"][from.position()][bin][to.position()][steps - 1].as_f64().unwrap()
        };
        let kernel = Kernel::from_weights(layout.clone(), weight).unwrap();
        let sojourn =
            |past: &Value| Sojourn { state: state(&past["state"]), steps: whole(&past["steps"]) as u32 };
        let past: Vec<_> = items(&case["past_sojourns"]).iter().map(sojourn).collect();
        let from = IndexProcess::with_history(
            &layout,
            &past,
            state(&case["state"]),
            whole(&case["backward_steps"]) as u32,
        )
        .unwrap();
        assert_close(&[from.index()], &[case["index"].as_f64().unwrap()], 1e-12);

        let expected: Vec<_> = items(&case["state_probabilities"]).iter().map(numbers).collect();
        assert_close(
            &kernel.transition(&from, expected.len(), Budget::default()).unwrap().concat(),
            &expected.concat(),
            1e-12,
        );
        let measures = kernel.measures(&from, expected.len(), Budget::default()).unwrap();
        assert_close(&measures.availability, &numbers(&case["availability"]), 1e-12);
        assert_close(&measures.reliability, &numbers(&case["reliability"]), 1e-12);
        assert_close(&measures.maintainability, &numbers(&case["maintainability"]), 1e-12);
    }
}

/// Answers from the R package smmR. Its states count from 1, and its curves start at lead 0.
mod smmr {
    use super::*;

    const TOLERANCE: f64 = 1e-9;

    fn section(name: &str) -> Value {
        let text = std::fs::read_to_string(std::env::var("WINDSPELL_TEST_SMMR").unwrap()).unwrap();
        serde_json::from_str::<Value>(&text).unwrap()[name].take()
    }

    fn states(section: &Value) -> StateSpace {
        let up = section.get("up_states").map_or(vec![2.0], numbers);
        StateSpace::new((1..=whole(&section["n_states"])).map(|n| (n as f64, up.contains(&(n as f64)))))
            .unwrap()
    }

    fn assert_measures(found: &Measures, expected: &Value) {
        let (passage, name) = match expected.get("reliability") {
            Some(_) => (&found.reliability, "reliability"),
            None => (&found.maintainability, "maintainability"),
        };
        assert_close(&found.availability, &numbers(&expected["availability"])[1..], TOLERANCE);
        assert_close(passage, &numbers(&expected[name])[1..], TOLERANCE);
        if let Some(rate) = expected.get("failure_rate_bmp") {
            assert_close(&found.failure_rate(), &numbers(rate)[1..], TOLERANCE);
        }
    }

    fn assert_transition(kernel: &Kernel, from: &IndexProcess, leads: usize, expected: &Value) {
        let phi = kernel.transition(from, leads, Budget::default()).unwrap();
        for (state, by_lead) in items(&expected["phi"]).iter().enumerate() {
            assert_close(
                &phi.iter().map(|phi| phi[state]).collect::<Vec<_>>(),
                &numbers(by_lead)[1..],
                TOLERANCE,
            );
        }
        assert_measures(&kernel.measures(from, leads, Budget::default()).unwrap(), expected);
    }

    fn assert_semi_markov(section: &Value, ages: usize, q: impl Fn(usize, usize, usize) -> f64) {
        let layout = Layout::semi_markov(states(section), ages).unwrap();
        let kernel = Kernel::from_weights(layout.clone(), |from, _, to, steps| {
            q(from.position(), to.position(), steps)
        })
        .unwrap();
        let (chain, leads) = (Chain::from_semi_markov(&kernel).unwrap(), whole(&section["horizon"]));
        for expected in items(&section["expected"]) {
            let from = IndexProcess::start(
                &layout,
                layout.states().get(whole(&expected["start_state"]) - 1).unwrap(),
            );
            assert_transition(&kernel, &from, leads, expected);
            assert_measures(&chain.measures(&from, leads), expected);
            let means = ["mttf", "mttr"].map(|name| expected[name].as_f64().unwrap_or(0.0));
            assert_close(
                &[chain.mean_time_to_failure(&from), chain.mean_time_to_repair(&from)],
                &means,
                TOLERANCE,
            );
        }
    }

    #[test]
    #[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
    fn a_kernel_with_calm_and_storm() {
        let wind = section("wind5");
        assert_semi_markov(&wind, 8, |from, to, steps| wind["q"][from][to][steps].as_f64().unwrap());
    }

    #[test]
    #[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
    fn the_textile_factory() {
        let textile = section("textile");
        let q = |from: usize, to: usize, steps: usize| {
            let is_meant = |law: &&Value| (whole(&law["from"]), whole(&law["to"])) == (from + 1, to + 1);
            let Some(law) = items(&textile["sojourn"]).iter().find(is_meant) else { return 0.0 };
            let parameter = |name: &str| law[name].as_f64().unwrap();
            let survival = |steps: usize| match law["law"].as_str().unwrap() {
                "geometric" => (1.0 - parameter("p")).powi(steps as i32),
                _ => parameter("q").powf((steps as f64).powf(parameter("b"))),
            };
            textile["p"][from][to].as_f64().unwrap() * (survival(steps - 1) - survival(steps))
        };
        assert_semi_markov(&textile, 2000, q);
    }

    #[test]
    #[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
    fn an_indexed_chain() {
        let indexed = section("ismc_m1");
        let layout = Layout::indexed(states(&indexed), 1, &numbers(&indexed["index_edges"]), 3).unwrap();
        let q = |from: State, bin, to: State, steps| {
            indexed["q_by_bin"][bin][from.position()][to.position()][steps].as_f64().unwrap()
        };
        let kernel = Kernel::from_weights(layout.clone(), q).unwrap();
        let state = |of: &Value| layout.states().get(whole(&of["state"]) - 1).unwrap();
        for expected in items(&indexed["expected"]) {
            let sojourn =
                |past: &Value| Sojourn { state: state(past), steps: whole(&past["sojourn"]) as u32 };
            let past: Vec<_> = items(&expected["history_newest_first"]).iter().rev().map(sojourn).collect();
            let from = IndexProcess::with_history(
                &layout,
                &past,
                state(expected),
                whole(&expected["backward_u"]) as u32,
            )
            .unwrap();
            assert_transition(&kernel, &from, whole(&indexed["horizon"]), expected);
        }
    }

    #[test]
    #[ignore = "needs smmR's answers in WINDSPELL_TEST_SMMR"]
    fn the_estimator_with_one_index_bin() {
        let estimator = section("estimator");
        let states = states(&estimator);
        let mut path: Vec<State> =
            items(&estimator["sequence"]).iter().map(|n| states.get(whole(n) - 1).unwrap()).collect();
        // smmR takes the first run as complete and drops the last. Ours censors both, so the path gets
        // a step before its first run, and ends on entering its last.
        let last_run = path.iter().rev().take_while(|state| Some(*state) == path.last()).count();
        path.truncate(path.len() - last_run + 1);
        path.insert(0, states.iter().find(|state| *state != path[0]).unwrap());
        let mut counts = Counts::new(Layout::indexed(states.clone(), 3, &[], 20).unwrap());
        counts.add_path(path);

        let kernel = counts.estimate().kernel();
        for (from, to) in states.iter().flat_map(|from| states.iter().map(move |to| (from, to))) {
            let (law, expected_q) =
                (kernel.law(from, 0.0), numbers(&estimator["expected_q"][from.position()][to.position()]));
            assert_close(
                &(0..expected_q.len() as u32).map(|steps| law.q(to, steps)).collect::<Vec<_>>(),
                &expected_q,
                TOLERANCE,
            );
            assert_close(
                &[law.p(to)],
                &[numbers(&estimator["expected_p"][from.position()])[to.position()]],
                TOLERANCE,
            );
        }
    }
}
