//! The chain solved once for every cell and lead, so that a forecast is a look-up.

use super::leads::knots_for;
use super::power::{LEVELS, SpeedQuantiles};
use crate::model::WindChain;
use crate::wind::Speed;

/// The mean time to a change is summed from the served curve up to this lead, and is the chain's beyond.
pub(super) const SUMMED_LEADS: usize = 36;
/// Probabilities are held in 16 bits, which is finer than they are published.
const ONE: f32 = u16::MAX as f32;

#[derive(Debug)]
pub(super) struct ChainTables {
    leads: usize,
    /// By row of the layout, then by lead.
    availability: Vec<u16>,
    /// The probability of not having left the present side, up or down.
    unchanged: Vec<u16>,
    /// By row: the mean further steps to a change of side, given none up to [`SUMMED_LEADS`].
    steps_beyond: Vec<f32>,
    /// By knot, then by row. Empty for the knots that were not asked for.
    speeds: Vec<Vec<SpeedQuantiles>>,
}

impl ChainTables {
    pub(super) fn solve(wind: &WindChain, leads: usize, needs_speeds_at: impl Fn(usize) -> bool) -> Self {
        let rows = wind.layout().cell_count();
        let (mut availability, mut unchanged) = (vec![0; rows * leads], vec![0; rows * leads]);
        // The mean time is the sum of `unchanged` over all leads from 0, so the rest is what is beyond.
        let mut beyond: Vec<f64> = wind.chain.mean_steps_to_change().iter().map(|mean| mean - 1.0).collect();
        for (n, lead) in wind.chain.by_lead().take(leads).enumerate() {
            for row in 0..rows {
                availability[row * leads + n] = (lead.availability[row] as f32 * ONE).round() as u16;
                unchanged[row * leads + n] = (lead.unchanged[row] as f32 * ONE).round() as u16;
                if n < SUMMED_LEADS {
                    beyond[row] -= lead.unchanged[row];
                }
                if n + 1 == SUMMED_LEADS {
                    beyond[row] = beyond[row].max(0.0) / lead.unchanged[row].max(1e-9);
                }
            }
        }
        let steps_beyond = beyond.iter().map(|steps| *steps as f32).collect();
        Self {
            leads,
            availability,
            unchanged,
            steps_beyond,
            speeds: speed_tables(wind, leads, needs_speeds_at),
        }
    }

    pub(super) fn availability(&self, row: usize) -> Curve<'_> {
        Curve(&self.availability[row * self.leads..][..self.leads])
    }

    pub(super) fn unchanged(&self, row: usize) -> Curve<'_> {
        Curve(&self.unchanged[row * self.leads..][..self.leads])
    }

    pub(super) fn steps_beyond(&self, row: usize) -> f32 {
        self.steps_beyond[row]
    }

    pub(super) fn speeds(&self, row: usize, knot: usize) -> Option<&SpeedQuantiles> {
        self.speeds.get(knot)?.get(row)
    }
}

/// One cell's probabilities by lead.
#[derive(Clone, Copy)]
pub(super) struct Curve<'a>(&'a [u16]);

impl Curve<'_> {
    /// At `lead` steps ahead, from 1.
    pub(super) fn at(self, lead: usize) -> f32 {
        f32::from(self.0[lead - 1]) / ONE
    }

    pub(super) fn to_vec(self) -> Vec<f32> {
        self.0.iter().map(|p| f32::from(*p) / ONE).collect()
    }
}

fn speed_tables(wind: &WindChain, leads: usize, needed: impl Fn(usize) -> bool) -> Vec<Vec<SpeedQuantiles>> {
    let (knots, states) = (knots_for(leads), wind.bins.states());
    let last_needed = (0..knots.len()).rfind(|knot| needed(*knot)).map_or(0, |knot| knots[knot]);
    // A latched state covers the same speeds as an earlier one.
    let bin_of_state: Vec<_> =
        states.iter().map(|state| wind.bins.state_of(wind.bins.speeds(state).start, None)).collect();
    let quantiles = |by_state: &[f32]| {
        let mut by_bin = vec![0.0; by_state.len()];
        by_state.iter().zip(&bin_of_state).for_each(|(p, bin)| by_bin[bin.position()] += p);
        let (mut bins, mut below) = (states.iter().zip(by_bin).filter(|(_, p)| *p > 0.0).peekable(), 0.0);
        let mut bin = bins.next();
        LEVELS.map(|level| {
            while let Some((_, p)) = bin.filter(|(_, p)| below + p < level && bins.peek().is_some()) {
                (below, bin) = (below + p, bins.next());
            }
            bin.map_or(Speed::CALM, |(state, p)| wind.speed_within(state, (level - below) / p))
        })
    };
    let mut tables = vec![Vec::new(); knots.len()];
    for (lead, occupancy) in (1..=last_needed).zip(wind.chain.occupancy_by_lead()) {
        if let Some(knot) = knots.iter().position(|knot| *knot == lead).filter(|knot| needed(*knot)) {
            tables[knot] = occupancy.chunks(states.count()).map(quantiles).collect();
        }
    }
    tables
}
