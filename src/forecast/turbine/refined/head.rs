//! What a turbine adds to a refinement's features, and how it reads the network's outputs.

use crate::forecast::inputs::TurbineState;
use crate::forecast::knots::DENSE_KNOTS;
use crate::forecast::network::{FITTED_LEVELS, QuantileScale, named_features, pinball_slope};
use crate::forecast::quantiles::sigmoid;
use crate::forecast::refinement::{Group, Guided, Outputs, WIND_FEATURES, joined};
use crate::forecast::turbine::solved_chain::{Curve, SolvedChain};
use crate::wind::Speed;

pub(super) const INPUTS: usize = WIND_FEATURES + Features::COUNT;

/// These outputs follow the three quantiles. Each adds to a logit, and points toward "up".
const AVAILABILITY: usize = 3;
const STAYING: usize = 4;

/// The least distance between two quantiles of the speed, in typical changes.
const NARROWEST_GAP: f32 = 0.05;

named_features! {
    struct Features in Group {
        /// How far the first guess is inside the nearest limit.
        margin: Exact,
        is_up: Exact,
    }
}

/// The turbine's present, as its chain sees it.
#[derive(Clone, Copy)]
pub(super) struct Present {
    pub row: usize,
    pub is_up: bool,
    pub speed: Speed,
}

impl Present {
    pub(super) fn of(state: &TurbineState, chain: &SolvedChain) -> Self {
        let process = state.process();
        Self { row: chain.row_of(process), is_up: chain.scheme.is_up(process), speed: state.speed() }
    }

    pub(super) fn footing(self, chain: &SolvedChain) -> Footing<'_> {
        let limits = chain.scheme.bins.limits();
        let is_in_storm = !self.is_up && self.speed >= limits.cut_in();
        Footing {
            is_up: self.is_up,
            calm: limits.cut_in().root(),
            storm: if is_in_storm { limits.restart() } else { limits.cut_out() }.root(),
            availability: chain.availability(self.row),
            unchanged: chain.unchanged(self.row),
        }
    }
}

/// What the heads of all leads take from the present.
#[derive(Clone, Copy)]
pub(super) struct Footing<'a> {
    is_up: bool,
    /// This and the next are the roots of the speeds between which the wind is usable.
    calm: f32,
    storm: f32,
    availability: Curve<'a>,
    unchanged: Curve<'a>,
}

/// All that turns the network's outputs for one lead into a forecast.
#[derive(Clone, Copy)]
pub(super) struct Head {
    guess: f32,
    unit: f32,
    /// How far the nearest limit is from the first guess, in typical changes.
    to_limit: f32,
    /// This is 1 if the usable wind lies above that limit, and otherwise -1.
    inward: f32,
    is_up: bool,
    chain_availability: f32,
    chain_staying: f32,
}

/// What happened at a lead.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub root: f32,
    pub is_up: bool,
    /// Whether the wind stayed on its side up to the lead. It is `None` if it had left by the knot
    /// before, or if a gap hides that.
    pub stayed: Option<bool>,
}

impl Head {
    pub(super) fn new(guided: &Guided, footing: Footing) -> Self {
        let Footing { is_up, calm, storm, availability, unchanged } = footing;
        let is_nearer_calm = guided.guess - calm < storm - guided.guess;
        let lead = guided.lead;
        Self {
            guess: guided.guess,
            unit: lead.typical_change,
            to_limit: (if is_nearer_calm { calm } else { storm } - guided.guess) / lead.typical_change,
            inward: if is_nearer_calm { 1.0 } else { -1.0 },
            is_up,
            chain_availability: logit(availability.at(lead.steps)),
            chain_staying: logit(chance_of_staying(lead.knot, |lead| unchanged.at(lead))),
        }
    }

    pub(super) fn inputs(&self, guided: &Guided) -> [f32; INPUTS] {
        let margin = -self.inward * self.to_limit / 2.0;
        let own = Features { margin: margin / (1.0 + margin * margin).sqrt(), is_up: f32::from(self.is_up) };
        joined(&guided.features, &own.to_array())
    }

    /// Returns the root of the speed that lies at `residual` on the scale of the three quantiles.
    pub(super) fn root_at(&self, outputs: &Outputs, residual: f32) -> f32 {
        self.guess + self.unit * scale(outputs).value_at(residual)
    }

    pub(super) fn residual_of(&self, outputs: &Outputs, root: f32) -> f32 {
        scale(outputs).residual_of((root - self.guess) / self.unit)
    }

    pub(super) fn availability(&self, outputs: &Outputs) -> f32 {
        sigmoid(self.availability_logit(outputs))
    }

    /// Returns the chance of staying on the present side up to the lead, if it did up to the knot before.
    pub(super) fn staying(&self, outputs: &Outputs) -> f32 {
        // Wind that has stayed on its side says more than a forecast does, so only part of the shift counts.
        const SHARE_OF_SHIFT: f32 = 0.6;
        let shift = SHARE_OF_SHIFT * (self.availability_logit(outputs) - self.chain_availability);
        sigmoid(self.chain_staying + self.toward_staying() * (shift + outputs[STAYING]))
    }

    /// Returns the slopes of the pinball loss for the quantiles, and of the log loss for the two chances.
    pub(super) fn slopes(&self, outputs: &Outputs, outcome: &Outcome) -> Outputs {
        const SMOOTHING: f32 = 0.05;
        let change = (outcome.root - self.guess) / self.unit;
        let mut slopes = Outputs::default();
        for (n, level) in FITTED_LEVELS.into_iter().enumerate() {
            slopes[n] = pinball_slope(outputs[n], level, change, SMOOTHING);
        }
        slopes[AVAILABILITY] = self.availability(outputs) - f32::from(outcome.is_up);
        if let Some(stayed) = outcome.stayed {
            slopes[STAYING] = self.toward_staying() * (self.staying(outputs) - f32::from(stayed));
        }
        slopes
    }

    /// The quantiles are learned from all the wind, where a chance could only be learned near a limit.
    fn availability_logit(&self, outputs: &Outputs) -> f32 {
        let inside = -self.inward * scale(outputs).residual_of(self.to_limit);
        1.5 * inside / (1.0 + 0.25 * inside.abs()).sqrt() + outputs[AVAILABILITY]
    }

    fn toward_staying(&self) -> f32 {
        if self.is_up { 1.0 } else { -1.0 }
    }
}

/// Returns the chance of no change of side up to a dense `knot`, given none up to the knot before.
/// `unchanged` gives the chance of no change from now up to a lead.
pub(super) fn chance_of_staying(knot: usize, unchanged: impl Fn(usize) -> f32) -> f32 {
    // A ratio of smaller chances is mostly rounding. The last sound one stands in, as a spell's tail is even.
    const SOUND: f32 = 0.002;
    let before = |knot: usize| if knot == 0 { 1.0 } else { unchanged(DENSE_KNOTS[knot - 1]) };
    let knot = (0..=knot).rfind(|knot| before(*knot) >= SOUND).unwrap_or(0);
    (unchanged(DENSE_KNOTS[knot]) / before(knot)).min(1.0)
}

fn scale(outputs: &Outputs) -> QuantileScale {
    QuantileScale::new([outputs[0], outputs[1], outputs[2]], NARROWEST_GAP)
}

fn logit(chance: f32) -> f32 {
    // This keeps the logit of a certainty finite.
    const FLOOR: f32 = 2e-4;
    ((chance + FLOOR) / (1.0 - chance + FLOOR)).ln()
}
