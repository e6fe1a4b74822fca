//! Smooth curves are worked out at a few leads, the knots, and are straight between them.

use super::min_max::{greater, lesser};

/// The lead of each knot, in steps.
pub(super) const KNOTS: [usize; 14] = [1, 2, 3, 6, 12, 18, 27, 36, 54, 72, 108, 144, 216, 288];

/// The longest horizon that can be asked for, in steps.
pub(super) const LONGEST_LEAD: usize = KNOTS[KNOTS.len() - 1];

/// One value for each knot.
pub(crate) type ByKnot<T> = [T; KNOTS.len()];

/// For each lead from 1, how far it is on the way from the knot before it to the next.
static FRACTIONS: [f32; LONGEST_LEAD] = {
    let mut fractions = [1.0; _];
    let mut lead = 2;
    let mut knot = 1;
    while knot < KNOTS.len() {
        fractions[lead - 1] = fraction_toward(knot, lead);
        if lead == KNOTS[knot] {
            knot += 1;
        }
        lead += 1;
    }
    fractions
};

const fn fraction_toward(knot: usize, lead: usize) -> f32 {
    (lead - KNOTS[knot - 1]) as f32 / (KNOTS[knot] - KNOTS[knot - 1]) as f32
}

/// Returns the knots that cover the leads from 1 to `leads`.
pub(super) fn knots_for(leads: usize) -> &'static [usize] {
    let shorter = KNOTS.partition_point(|knot| *knot < leads);
    &KNOTS[..(shorter + 1).min(KNOTS.len())]
}

/// Interpolates the value at one lead, given the value at each knot by its position.
pub(super) fn at_lead(lead: usize, at_knot: impl Fn(usize) -> f32) -> f32 {
    let next_knot = (knots_for(lead).len() - 1).max(1);
    let fraction = fraction_toward(next_knot, lead);
    at_knot(next_knot - 1) * (1.0 - fraction) + at_knot(next_knot) * fraction
}

/// Interpolates the value at each lead from 1 to `leads`, given the value at each knot by its position.
pub(super) fn between_knots(leads: usize, at_knot: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut before = at_knot(0);
    let mut values = vec![before; leads];

    for (knot, pair) in knots_for(leads).windows(2).enumerate() {
        let after = at_knot(knot + 1);
        let low = lesser(before, after);
        let high = greater(before, after);
        let span = pair[0]..pair[1].min(leads);

        // This form keeps the order of two curves exactly, and the clamp keeps their bounds.
        for (value, fraction) in values[span.clone()].iter_mut().zip(&FRACTIONS[span]) {
            *value = lesser(greater(before * (1.0 - fraction) + after * fraction, low), high);
        }
        before = after;
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_line_is_kept_at_any_horizon() {
        let line = |knot: usize| KNOTS[knot] as f32;
        for leads in [1, 2, 7, 36, 37, 288] {
            assert_eq!(at_lead(leads, line).round() as usize, leads);

            let rounded: Vec<_> = between_knots(leads, line).iter().map(|y| y.round() as usize).collect();
            assert_eq!(rounded, (1..=leads).collect::<Vec<_>>());
        }
    }
}
