//! What the model's tests share: a small state space, random kernels, and readers of JSON.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::Value;

use crate::model::{Kernel, Layout, State, StateSpace};

#[track_caller]
pub(super) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

#[track_caller]
pub(super) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (n, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "element {n} is {found}, not {expected}");
    }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Returns a calm, two usable speeds and a storm.
pub(super) fn four_states() -> StateSpace {
    StateSpace::new([(1.0, false), (3.0, true), (6.0, true), (27.0, false)]).unwrap()
}

/// Returns a kernel in which any jump may follow, after up to as many steps as the layout has ages.
pub(super) fn random_kernel(layout: Layout, seed: u64) -> Kernel {
    let weight = |state: State, bin: usize, next: State, steps: usize| {
        let mut own_seed = seed;
        for part in [state.position(), bin, next.position(), steps] {
            own_seed = own_seed * 97 + part as u64;
        }
        Pcg64Mcg::seed_from_u64(own_seed).random_range(0.01..1.0_f64).powi(2)
    };
    Kernel::from_weights(layout, weight).unwrap()
}

pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub(super) fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

pub(super) fn whole(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

/// Returns the items of a list, which must have some, so that no loop over cases passes by being empty.
pub(super) fn items(list: &Value) -> &[Value] {
    let items = list.as_array().unwrap();
    assert!(!items.is_empty());
    items
}
