//! Sets up the four chains that the paper compares.

use crate::forecast::{Profile, baseline_bins};
use crate::model::{InvalidModel, Layout, SpeedBins, StateSpace, WindChain};
use crate::wind::Series;

/// With more states than this the cells are too thin to compare, and 1 m/s states stand in.
const MAX_STATES: usize = 24;
const AGES: usize = 12;
const SECOND_ORDER_DURATIONS: usize = 3;
const SECOND_ORDER_AGES: usize = 6;
const MIN_INDEX_BINS: f64 = 2.0;
const MAX_INDEX_BINS: f64 = 13.0;

/// The four chains' layouts, which all have the same states.
pub(super) struct Layouts {
    pub bins: SpeedBins,
    pub markov: Layout,
    pub semi_markov: Layout,
    pub second_order: Layout,
    pub indexed: Layout,
}

impl Layouts {
    /// Uses the user's own states if they are few enough, and otherwise states of 1 m/s.
    pub(super) fn new(profile: &Profile) -> Result<Self, InvalidModel> {
        let spec = &profile.spec.chain;
        let limits = profile.limits();
        let is_usable =
            spec.bins.states().count() <= MAX_STATES && spec.bins != SpeedBins::for_limits(limits)?;
        let bins = if is_usable { spec.bins.clone() } else { baseline_bins(limits)? };

        let states = bins.states();
        Ok(Self {
            markov: Layout::markov(states.clone()),
            semi_markov: Layout::semi_markov(states.clone(), AGES)?,
            second_order: Layout::second_order(states.clone(), SECOND_ORDER_DURATIONS, SECOND_ORDER_AGES)?,
            indexed: Layout::indexed(states.clone(), spec.memory, &rounding_edges(states), AGES)?,
            bins,
        })
    }

    /// Fits one of the four layouts by maximum likelihood.
    pub(super) fn fit(&self, layout: &Layout, series: &Series) -> WindChain {
        WindChain::fit_plain(&self.bins, layout.clone(), std::slice::from_ref(series))
    }
}

/// Returns the edges that round the index to a whole number, as the paper does.
fn rounding_edges(states: &StateSpace) -> Vec<f64> {
    let up_values = states.iter().filter(|state| states.is_up(*state)).map(|state| states.value(state));
    let highest_index = up_values.fold(MIN_INDEX_BINS, f64::max).min(MAX_INDEX_BINS) as u32;
    (1..highest_index).map(|index| f64::from(index) + 0.5).collect()
}
