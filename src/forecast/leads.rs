//! Smooth curves are worked out at a few leads, the knots, and are straight between them.

/// In steps. The last is the longest horizon.
pub(super) const KNOTS: [usize; 14] = [1, 2, 3, 6, 12, 18, 27, 36, 54, 72, 108, 144, 216, 288];

pub(crate) type ByKnot<T> = [T; KNOTS.len()];

/// The value at one lead, given the value at each knot by its position.
pub(super) fn at_lead(lead: usize, at_knot: impl Fn(usize) -> f32) -> f32 {
    let after = (knots_for(lead).len() - 1).max(1);
    let share = (lead - KNOTS[after - 1]) as f32 / (KNOTS[after] - KNOTS[after - 1]) as f32;
    at_knot(after - 1) * (1.0 - share) + at_knot(after) * share
}

/// The knots that cover the leads from 1 to `leads`.
pub(super) fn knots_for(leads: usize) -> &'static [usize] {
    &KNOTS[..(KNOTS.partition_point(|knot| *knot < leads) + 1).min(KNOTS.len())]
}

/// By lead, from 1: how far it is on the way from the knot before it to the next.
static SHARES: [f32; KNOTS[KNOTS.len() - 1]] = {
    let (mut shares, mut lead, mut knot) = ([1.0; _], 2, 1);
    while knot < KNOTS.len() {
        shares[lead - 1] = (lead - KNOTS[knot - 1]) as f32 / (KNOTS[knot] - KNOTS[knot - 1]) as f32;
        knot += (lead == KNOTS[knot]) as usize;
        lead += 1;
    }
    shares
};

/// The value at each lead from 1 to `leads`, given the value at each knot by its position.
pub(super) fn between_knots(leads: usize, at_knot: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut before = at_knot(0);
    let mut values = vec![before; leads];
    for (n, pair) in knots_for(leads).windows(2).enumerate() {
        let (after, span) = (at_knot(n + 1), pair[0]..pair[1].min(leads));
        let (low, high) = (lesser(before, after), greater(before, after));
        // This form keeps the order of two curves exactly, and the clamp keeps their bounds.
        for (value, share) in values[span.clone()].iter_mut().zip(&SHARES[span]) {
            *value = lesser(greater(before * (1.0 - share) + after * share, low), high);
        }
        before = after;
    }
    values
}

/// Unlike `f32::min` it has no rule for NaN, and so is one instruction.
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_line_is_kept_at_any_horizon() {
        for leads in [1, 2, 7, 36, 37, 288] {
            let values = between_knots(leads, |n| KNOTS[n] as f32);
            assert_eq!(at_lead(leads, |n| KNOTS[n] as f32).round() as usize, leads);
            assert_eq!(
                values.iter().map(|value| value.round() as usize).collect::<Vec<_>>(),
                Vec::from_iter(1..=leads)
            );
        }
    }
}
