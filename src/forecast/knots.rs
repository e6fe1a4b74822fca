//! Smooth curves are worked out at a few leads, the knots, and are straight between them.

use wide::f32x8;

use super::min_max::{greater, lesser};

/// So many leads are interpolated at once.
const LANES: usize = 8;

/// The lead of each sparse knot, in steps.
pub(super) const KNOTS: [usize; 14] = [1, 2, 3, 6, 12, 18, 27, 36, 54, 72, 108, 144, 216, 288];

/// The longest horizon that can be asked for, in steps.
pub(super) const LONGEST_LEAD: usize = KNOTS[KNOTS.len() - 1];

/// One value for each sparse knot.
pub(crate) type ByKnot<T> = [T; KNOTS.len()];

/// The lead of each dense knot: the sparse ones up to six hours, and then every hour.
pub(super) const DENSE_KNOTS: [usize; 50] = {
    const SHARED: usize = 8;
    let mut leads = [0; _];
    let mut knot = 0;
    while knot < leads.len() {
        leads[knot] = if knot < SHARED { KNOTS[knot] } else { leads[knot - 1] + 6 };
        knot += 1;
    }
    leads
};

/// These suit a curve that only flattens with the lead.
pub(super) static SPARSE: Knots = Knots::at(&KNOTS);
/// These suit a curve that follows the weather or the time of day. They include all the sparse ones.
pub(super) static DENSE: Knots = Knots::at(&DENSE_KNOTS);

/// Rising leads from 1 to [`LONGEST_LEAD`].
#[derive(Debug, PartialEq)]
pub(crate) struct Knots {
    leads: &'static [usize],
    /// For each lead from 1, how far it is on the way from the knot before it to the next.
    fractions: [f32; LONGEST_LEAD + LANES],
    /// For each lead from 0, the position of the first knot at or after it.
    positions: [u8; LONGEST_LEAD + 1],
}

impl Knots {
    const fn at(leads: &'static [usize]) -> Self {
        let mut fractions = [1.0; _];
        let mut positions = [0; _];
        let mut lead = 2;
        let mut knot = 1;
        while knot < leads.len() {
            fractions[lead - 1] = (lead - leads[knot - 1]) as f32 / (leads[knot] - leads[knot - 1]) as f32;
            positions[lead] = knot as u8;
            if lead == leads[knot] {
                knot += 1;
            }
            lead += 1;
        }
        Self { leads, fractions, positions }
    }

    /// Returns the knots that cover the leads from 1 to `leads`.
    pub(super) fn covering(&self, leads: usize) -> &'static [usize] {
        &self.leads[..=self.position_at(leads)]
    }

    /// Returns the position of the first knot at or after `lead`.
    pub(super) fn position_at(&self, lead: usize) -> usize {
        self.positions[lead.min(LONGEST_LEAD)].into()
    }

    /// Interpolates the value at one lead, given the value at each knot by its position.
    pub(super) fn at_lead(&self, lead: usize, at_knot: impl Fn(usize) -> f32) -> f32 {
        let next_knot = self.position_at(lead);
        if self.leads[next_knot] <= lead {
            return at_knot(next_knot);
        }
        let fraction = self.fractions[lead - 1];
        at_knot(next_knot - 1) * (1.0 - fraction) + at_knot(next_knot) * fraction
    }

    /// Interpolates the value at each lead from 1 to `leads`, given the value at each knot by its position.
    pub(super) fn between(&self, leads: usize, at_knot: impl Fn(usize) -> f32) -> Vec<f32> {
        let mut before = at_knot(0);
        let mut values = vec![before; leads + LANES];
        for (knot, pair) in self.covering(leads).windows(2).enumerate() {
            let after = at_knot(knot + 1);
            let low = f32x8::splat(lesser(before, after));
            let high = f32x8::splat(greater(before, after));

            // What is written past the knot is replaced in the next turn, or cut off.
            for first in (pair[0]..pair[1].min(leads)).step_by(LANES) {
                let fractions = f32x8::from(self.fractions[first..].as_chunks::<LANES>().0[0]);
                // This form keeps the order of two curves exactly, and the clamp keeps their bounds.
                let between = (before * (1.0 - fractions) + after * fractions).fast_max(low).fast_min(high);
                values[first..][..LANES].copy_from_slice(&between.to_array());
            }
            before = after;
        }
        values.truncate(leads);
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_line_is_kept_at_any_horizon() {
        for knots in [&SPARSE, &DENSE] {
            let line = |knot: usize| knots.leads[knot] as f32;
            for leads in [1, 2, 7, 36, 37, 288] {
                assert_eq!(knots.at_lead(leads, line).round() as usize, leads);

                let rounded: Vec<_> = knots.between(leads, line).iter().map(|y| y.round() as usize).collect();
                assert_eq!(rounded, (1..=leads).collect::<Vec<_>>());
            }
        }
    }

    #[test]
    fn the_dense_knots_include_the_sparse_ones_and_end_with_them() {
        assert!(KNOTS.iter().all(|lead| DENSE_KNOTS.contains(lead)));
        assert_eq!(DENSE_KNOTS.last(), KNOTS.last());
    }
}
