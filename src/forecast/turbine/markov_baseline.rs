//! The plain Markov chain that forecasts are measured against.

use crate::forecast::spec::WATCHED_LEADS;
use crate::model::{InvalidModel, Layout, SpeedBins, WindChain};
use crate::wind::{Limits, Series, Speed};

/// Returns the states that baselines use: 1 m/s wide, and wider in strong wind.
pub(crate) fn baseline_bins(limits: Limits) -> Result<SpeedBins, InvalidModel> {
    let edges: Vec<_> = (1..=12).chain([14, 17, 21]).map(|mps| Speed::clamped(mps.into())).collect();
    SpeedBins::with_edges(limits, &edges)
}

pub(super) fn fit_markov_baseline(limits: Limits, series: &[Series]) -> Result<WindChain, InvalidModel> {
    let bins = baseline_bins(limits)?;
    Ok(WindChain::fit_plain(&bins, Layout::markov(bins.states().clone()), series))
}

/// What the Markov chain predicts for one lead.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct BaselinePrediction {
    pub availability: f32,
    /// This is reliability from up, and maintainability from down.
    pub first_passage: f32,
}

/// What the Markov chain predicts at each of [`WATCHED_LEADS`].
pub(crate) type BaselineForecast = [BaselinePrediction; WATCHED_LEADS.len()];

/// A Markov chain that is solved for every state.
#[derive(Debug)]
pub(super) struct MarkovBaseline {
    bins: SpeedBins,
    by_state: Vec<BaselineForecast>,
}

impl MarkovBaseline {
    pub(super) fn solve(markov: &WindChain) -> Self {
        let layout = markov.layout();
        let longest_lead = WATCHED_LEADS[WATCHED_LEADS.len() - 1];
        let by_lead: Vec<_> = markov.chain.by_lead().take(longest_lead).collect();

        let mut by_state = Vec::with_capacity(markov.bins.states().count());
        for state in markov.bins.states().iter() {
            let row = layout.row(layout.cell(state, 0, 0));
            let is_up = markov.bins.states().is_up(state);
            by_state.push(WATCHED_LEADS.map(|lead| {
                let unchanged = by_lead[lead - 1].unchanged[row] as f32;
                BaselinePrediction {
                    availability: by_lead[lead - 1].availability[row] as f32,
                    first_passage: if is_up { unchanged } else { 1.0 - unchanged },
                }
            }));
        }
        Self { bins: markov.bins.clone(), by_state }
    }

    pub(super) fn forecast(&self, speed: Speed, is_up: bool) -> BaselineForecast {
        // Between restart and cut-out, a turbine that is down must be waiting out a storm.
        let before = (!is_up).then(|| self.bins.state_of(self.bins.limits().cut_out(), None));
        self.by_state[self.bins.state_of(speed, before).position()]
    }
}
