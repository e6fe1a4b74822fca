//! The weights of one layer, and their weighted sums.
//!
//! Each sum takes its terms in the same order at any width of vector, with no fused multiplication, so every
//! processor gives the same bits.

use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

/// A layer that takes whole batches has a multiple of this many units.
const NARROW_BAND: usize = 8;

pub(crate) trait Weights: Sized {
    type Value;

    fn values(&self) -> &[Self::Value];

    /// Returns the weight that a value of 1 stands for.
    fn unit(&self) -> f32;

    /// Adds a `row` of values, times `factor`, to `sums`.
    fn add_row<S: Simd, const N: usize>(simd: S, sums: &mut [f32; N], factor: f32, row: &[Self::Value; N]);

    /// For each example of a batch, adds each of the `rows`, times the example's factor for it, to its `sums`.
    #[inline(always)]
    fn add_rows<S: Simd, const EXAMPLES: usize, const ROWS: usize, const N: usize>(
        simd: S,
        sums: &mut [[f32; N]; EXAMPLES],
        factors: &[[f32; ROWS]; EXAMPLES],
        rows: &[[Self::Value; N]; ROWS],
    ) {
        // Registers hold all the sums of one example, or a narrow band of those of several.
        match EXAMPLES {
            1 => add_in_bands::<Self, S, EXAMPLES, ROWS, N, N>(simd, sums, factors, rows),
            _ => add_in_bands::<Self, S, EXAMPLES, ROWS, N, NARROW_BAND>(simd, sums, factors, rows),
        }
    }
}

impl Weights for Vec<f32> {
    type Value = f32;

    fn values(&self) -> &[f32] {
        self
    }

    fn unit(&self) -> f32 {
        1.0
    }

    #[inline(always)]
    fn add_row<S: Simd, const N: usize>(simd: S, sums: &mut [f32; N], factor: f32, row: &[f32; N]) {
        let (wide_sums, other_sums) = S::as_mut_simd_f32s(sums);
        let (wide_weights, other_weights) = S::as_simd_f32s(row);
        let wide_factor = simd.splat_f32s(factor);
        for (sum, weights) in wide_sums.iter_mut().zip(wide_weights) {
            *sum = simd.add_f32s(*sum, simd.mul_f32s(wide_factor, *weights));
        }
        for (sum, weight) in other_sums.iter_mut().zip(other_weights) {
            *sum += factor * weight;
        }
    }
}

/// Weights of one byte each. That is fine enough for a network that only amends another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct RoundedWeights {
    unit: f32,
    values: Vec<i8>,
}

impl RoundedWeights {
    pub(super) fn of(weights: &[f32]) -> Self {
        let largest = weights.iter().fold(f32::MIN_POSITIVE, |largest, weight| weight.abs().max(largest));
        let unit = largest / f32::from(i8::MAX);
        Self { unit, values: weights.iter().map(|weight| (weight / unit).round() as i8).collect() }
    }
}

impl Weights for RoundedWeights {
    type Value = i8;

    fn values(&self) -> &[i8] {
        &self.values
    }

    fn unit(&self) -> f32 {
        self.unit
    }

    #[inline(always)]
    fn add_row<S: Simd, const N: usize>(simd: S, sums: &mut [f32; N], factor: f32, row: &[i8; N]) {
        let mut widened = [0.0; N];
        for (wide, value) in widened.iter_mut().zip(row) {
            *wide = f32::from(*value);
        }
        Vec::<f32>::add_row(simd, sums, factor, &widened);
    }
}

/// Does what [`Weights::add_rows`] does, for one `BAND` of the sums after another.
#[inline(always)]
fn add_in_bands<
    W: Weights,
    S: Simd,
    const EXAMPLES: usize,
    const ROWS: usize,
    const N: usize,
    const BAND: usize,
>(
    simd: S,
    sums: &mut [[f32; N]; EXAMPLES],
    factors: &[[f32; ROWS]; EXAMPLES],
    rows: &[[W::Value; N]; ROWS],
) {
    assert!(N.is_multiple_of(BAND), "a layer must be of whole bands");
    for band in 0..N / BAND {
        let mut in_band = [[0.0; BAND]; EXAMPLES];
        for example in 0..EXAMPLES {
            in_band[example] = sums[example].as_chunks().0[band];
        }
        for row in 0..ROWS {
            for example in 0..EXAMPLES {
                W::add_row(
                    simd,
                    &mut in_band[example],
                    factors[example][row],
                    &rows[row].as_chunks().0[band],
                );
            }
        }
        for example in 0..EXAMPLES {
            sums[example].as_chunks_mut().0[band] = in_band[example];
        }
    }
}

/// Adds each row of weights, times its factor, to `sums`, with the widest vectors that the processor has.
pub(crate) fn add_rows<const ROWS: usize, const N: usize>(
    sums: [f32; N],
    factors: [f32; ROWS],
    rows: &[[f32; N]; ROWS],
) -> [f32; N] {
    Arch::new().dispatch(AddRows { sums: [sums], factors: [factors], rows })
}

struct AddRows<'a, const ROWS: usize, const N: usize> {
    sums: [[f32; N]; 1],
    factors: [[f32; ROWS]; 1],
    rows: &'a [[f32; N]; ROWS],
}

impl<const ROWS: usize, const N: usize> WithSimd for AddRows<'_, ROWS, N> {
    type Output = [f32; N];

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> [f32; N] {
        Vec::<f32>::add_rows(simd, &mut self.sums, &self.factors, self.rows);
        self.sums[0]
    }
}
