//! The chain's curves for one forecast, as they are shifted and then turned into the three measures.

use super::solved_chain::{SUMMED_LEADS, SolvedChain};
use crate::forecast::knots::Knots;
use crate::forecast::min_max::{greater, lesser};

/// The two probabilities that the three measures come from, by lead.
pub(super) struct Curves {
    pub availability: Vec<f32>,
    /// The chance of not having left the present side, up or down.
    pub unchanged: Vec<f32>,
}

impl Curves {
    pub(super) fn of_chain(chain: &SolvedChain, row: usize) -> Self {
        Self { availability: chain.availability(row).to_vec(), unchanged: chain.unchanged(row).to_vec() }
    }

    /// Returns how far they reach, which may be past the horizon.
    pub(super) fn leads(&self) -> usize {
        self.availability.len()
    }

    /// Adds to each curve its shift, which is given at each of `knots` by its position.
    pub(super) fn shift(
        &mut self,
        knots: &Knots,
        of_availability: impl Fn(usize) -> f32,
        of_unchanged: impl Fn(usize) -> f32,
    ) {
        let leads = self.leads();
        add(&mut self.availability, knots.between(leads, of_availability));
        add(&mut self.unchanged, knots.between(leads, of_unchanged));
    }

    /// Never having left a side is at most as likely as being on it, and gets no likelier with the
    /// lead. One step ahead the two are the same event.
    pub(super) fn make_coherent(&mut self, up: bool) {
        let as_same_side = |p: f32| if up { p } else { 1.0 - p };
        let mut ceiling = 1.0_f32;

        for (n, (available, unchanged)) in self.availability.iter_mut().zip(&mut self.unchanged).enumerate() {
            let same_side = as_same_side(*available);
            if n == 0 || *unchanged > same_side {
                *unchanged = (*unchanged + same_side) / 2.0;
                *available = as_same_side(*unchanged);
            }
            ceiling = lesser(ceiling, *unchanged);
            *unchanged = ceiling;
        }
    }

    /// `steps_beyond` is the mean further time, given no change up to [`SUMMED_LEADS`].
    pub(super) fn mean_steps_to_change(&self, steps_beyond: f32) -> f32 {
        let beyond = self.unchanged[SUMMED_LEADS - 1] * steps_beyond;
        1.0 + self.unchanged[..SUMMED_LEADS].iter().sum::<f32>() + beyond
    }

    /// Returns availability and first passage, up to `leads`.
    pub(super) fn into_measures(mut self, up: bool, leads: usize) -> (Vec<f32>, Vec<f32>) {
        self.availability.truncate(leads);
        self.unchanged.truncate(leads);

        let mut first_passage = self.unchanged;
        if !up {
            // Subtraction rounds, so the order of the curves is restored after it.
            let mut floor = 0.0_f32;
            for (p, available) in first_passage.iter_mut().zip(&self.availability) {
                floor = greater(floor, (1.0 - *p).max(*available));
                *p = floor;
            }
        }
        (self.availability, first_passage)
    }
}

fn add(curve: &mut [f32], shifts: Vec<f32>) {
    for (p, shift) in curve.iter_mut().zip(shifts) {
        *p = (*p + shift).clamp(0.0, 1.0);
    }
}
