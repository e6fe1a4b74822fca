//! The plain Markov chain that forecasts are measured against.

use super::WATCHED_LEADS;
use crate::model::{InvalidModel, SpeedBins, WindChain};
use crate::wind::{Limits, Speed};

/// The states that baselines use: 1 m/s wide, and wider in strong wind.
pub(crate) fn baseline_bins(limits: Limits) -> Result<SpeedBins, InvalidModel> {
    let edges: Vec<_> = (1..=12).chain([14, 17, 21]).map(|mps| Speed::clamped(mps.into())).collect();
    SpeedBins::with_edges(limits, &edges)
}

type Said = [[f32; 2]; WATCHED_LEADS.len()];

#[derive(Debug)]
pub(super) struct Baseline {
    bins: SpeedBins,
    by_state: Vec<Said>,
}

impl Baseline {
    pub(super) fn solve(markov: &WindChain) -> Self {
        let leads: Vec<_> = markov.chain.by_lead().take(WATCHED_LEADS[WATCHED_LEADS.len() - 1]).collect();
        let said = |state| {
            let (row, up) =
                (markov.layout().row(markov.layout().cell(state, 0, 0)), markov.bins.states().is_up(state));
            WATCHED_LEADS.map(|lead| {
                let unchanged = leads[lead - 1].unchanged[row] as f32;
                [leads[lead - 1].availability[row] as f32, if up { unchanged } else { 1.0 - unchanged }]
            })
        };
        Self { bins: markov.bins.clone(), by_state: markov.bins.states().iter().map(said).collect() }
    }

    pub(super) fn at(&self, speed: Speed, up: bool) -> Said {
        let storm = (!up).then(|| self.bins.state_of(self.bins.limits().cut_out(), None));
        self.by_state[self.bins.state_of(speed, storm).position()]
    }
}
