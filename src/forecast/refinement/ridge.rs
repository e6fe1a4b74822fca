//! Least squares with a penalty on each coefficient.

use nalgebra::{DMatrix, DVector};

/// The sums of a regression on `TERMS` terms.
pub(super) struct Ridge<const TERMS: usize> {
    rows: usize,
    sums: [f64; TERMS],
    /// Only the lower triangle is filled in.
    products: Vec<[f64; TERMS]>,
    with_target: [f64; TERMS],
    target_squares: f64,
}

impl<const TERMS: usize> Ridge<TERMS> {
    pub(super) fn new() -> Self {
        Self {
            rows: 0,
            sums: [0.0; _],
            products: vec![[0.0; _]; TERMS],
            with_target: [0.0; _],
            target_squares: 0.0,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn add(&mut self, terms: [f32; TERMS], target: f32) {
        let terms = terms.map(f64::from);
        self.rows += 1;
        self.target_squares += f64::from(target).powi(2);
        for (n, term) in terms.iter().enumerate() {
            self.sums[n] += term;
            self.with_target[n] += term * f64::from(target);
            for (product, other) in self.products[n][..=n].iter_mut().zip(&terms) {
                *product += term * other;
            }
        }
    }

    /// Returns the coefficients. `penalty` is given a term's position and its variance, and answers on
    /// the scale of that variance: a penalty as large as it halves the coefficient of a lone term.
    pub(super) fn solve(&self, penalty: impl Fn(usize, f64) -> f64) -> Vec<f32> {
        // This keeps the system solvable when a term is always zero, or repeats another.
        const LEAST_PENALTY: f64 = 1e-6;

        let rows = self.rows.max(1) as f64;
        let mut matrix = DMatrix::from_fn(TERMS, TERMS, |a, b| self.products[a.max(b)][a.min(b)] / rows);
        for n in 0..TERMS {
            let variance = (matrix[(n, n)] - (self.sums[n] / rows).powi(2)).max(0.0);
            matrix[(n, n)] += penalty(n, variance) + LEAST_PENALTY;
        }
        let targets = DVector::from_row_slice(&self.with_target) / rows;
        let solution = matrix.cholesky().map_or_else(|| DVector::zeros(TERMS), |it| it.solve(&targets));
        solution.iter().map(|coefficient| *coefficient as f32).collect()
    }

    /// Returns the mean squared error of these `coefficients` on the rows that were added.
    pub(super) fn mean_squared_error(&self, coefficients: &[f32]) -> f32 {
        let mut sum = self.target_squares;
        for (a, first) in coefficients.iter().map(|it| f64::from(*it)).enumerate() {
            sum -= 2.0 * first * self.with_target[a];
            for (b, second) in coefficients.iter().map(|it| f64::from(*it)).enumerate() {
                sum += first * second * self.products[a.max(b)][a.min(b)];
            }
        }
        (sum.max(0.0) / self.rows.max(1) as f64) as f32
    }
}

/// Returns the value of a regression with these `coefficients`.
pub(super) fn fitted(coefficients: &[f32], terms: &[f32]) -> f32 {
    coefficients.iter().zip(terms).map(|(coefficient, term)| coefficient * term).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_found_and_a_penalty_of_its_variance_halves_the_slope() {
        let mut ridge = Ridge::new();
        for x in [-2.0, -1.0, 0.0, 1.0, 2.0] {
            ridge.add([1.0, x, 0.0], 3.0 + 2.0 * x);
        }
        let rounded = |found: Vec<f32>| found.iter().map(|x| (x * 1e3).round() / 1e3).collect::<Vec<_>>();
        assert_eq!(rounded(ridge.solve(|_, _| 0.0)), [3.0, 2.0, 0.0]);
        assert_eq!(rounded(ridge.solve(|_, variance| variance)), [3.0, 1.0, 0.0]);
        assert_eq!(ridge.mean_squared_error(&[3.0, 1.0, 0.0]), 2.0);
    }
}
