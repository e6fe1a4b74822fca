mod invariants;
mod recovery;
mod references;
#[cfg(feature = "program")]
mod served;

use rand::{RngExt, SeedableRng};

use super::*;

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (n, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "element {n} is {found}, not {expected}");
    }
}

/// A calm, two usable speeds and a storm.
fn four_states() -> StateSpace {
    StateSpace::new([(1.0, false), (3.0, true), (6.0, true), (27.0, false)]).unwrap()
}

/// Any jump may follow, after up to as many steps as the layout has ages.
fn random_kernel(layout: Layout, seed: u64) -> Kernel {
    let weight = |state: State, bin: usize, next: State, steps: usize| {
        let cell = [state.position(), bin, next.position(), steps]
            .into_iter()
            .fold(seed, |sum, n| sum * 97 + n as u64);
        rand_pcg::Pcg64Mcg::seed_from_u64(cell).random_range(0.01..1.0_f64).powi(2)
    };
    Kernel::from_weights(layout, weight).unwrap()
}
