//! What a farm adds to a refinement's features, and how it reads the network's outputs.

use serde::{Deserialize, Serialize};

use super::curve::LevelCurve;
use crate::forecast::fading_mean::{FadingMean, add_to_all};
use crate::forecast::farm::features::volatility;
use crate::forecast::farm::level::ResidualQuantiles;
use crate::forecast::inputs::{FarmAggregate, RECENT_STEPS};
use crate::forecast::network::{FITTED_LEVELS, named_features, pinball_slope};
use crate::forecast::refinement::{Group, Guided, Outputs, WIND_FEATURES, joined};
use crate::wind::Speed;

pub(super) const INPUTS: usize = WIND_FEATURES + Features::COUNT;

/// This output follows the three quantiles.
const MEAN: usize = 3;

/// What a farm keeps beside a refinement's network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LevelHead {
    pub(super) curve: LevelCurve,
    /// Errors have another shape with weather, so that refinement has residuals of its own.
    pub(in crate::forecast::farm) residual_quantiles: Option<Box<ResidualQuantiles>>,
}

named_features! {
    /// A number in a name is a half-life in steps. What only matters for some hours fades with the lead.
    struct Features in Group {
        guess: Exact,
        guess_by_curve: Hourly,
        level: Hourly,
        level_root: Hourly,
        /// This and the two means are less the present level.
        previous: Hourly,
        mean_6: Hourly,
        mean_24: Hourly,
        /// How far the level lies below the farm's curve.
        shortfall: Hourly,
        shortfall_48: Slow,
    }
}

/// Returns the root of the farm's mean speed.
pub(super) fn root_of(step: FarmAggregate) -> f32 {
    Speed::clamped(f64::from(step.wind)).root()
}

/// A summary of the farm's level over the last day.
#[derive(Clone, Copy)]
pub(super) struct Present {
    level: f32,
    previous: f32,
    means: [f32; 2],
    shortfall: f32,
    mean_shortfall: f32,
}

impl Present {
    /// `past` is newest first. Returns `None` if its first step has no output.
    pub(super) fn of(past: impl Iterator<Item = Option<FarmAggregate>>, curve: &LevelCurve) -> Option<Self> {
        let mut past = past.take(RECENT_STEPS).peekable();
        let now = (*past.peek()?)?;
        let shortfall_of = |step: FarmAggregate| curve.level_at(root_of(step)) - step.level;

        let mut means = [6.0, 24.0].map(FadingMean::new);
        let mut mean_shortfall = FadingMean::new(48.0);
        let mut previous = now;
        for (age, step) in past.enumerate() {
            add_to_all(&mut means, step.map(|step| step.level));
            mean_shortfall.add(step.map(shortfall_of));
            if age == 1 {
                previous = step.unwrap_or(now);
            }
        }
        Some(Self {
            level: now.level,
            previous: previous.level - now.level,
            means: means.map(|mean| mean.value() - now.level),
            shortfall: shortfall_of(now),
            mean_shortfall: mean_shortfall.value(),
        })
    }
}

/// All that turns the network's outputs for one lead into levels.
#[derive(Clone, Copy)]
pub(super) struct Head {
    guess: f32,
    /// Roughly how far the level misses that guess. It is the unit of the outputs.
    unit: f32,
    /// An error counts by its energy, and each lead counts about as much as any other.
    weight: f32,
}

impl Head {
    /// Returns the head and the network's inputs.
    pub(super) fn new(guided: &Guided, present: &Present, curve: &LevelCurve) -> (Self, [f32; INPUTS]) {
        let lead = guided.lead;
        let fading = lead.within_hours;
        let by_curve = curve.level_at(guided.guess);
        let guess = (by_curve - fading * present.shortfall).clamp(0.0, 1.0);
        let freedom = volatility(guess) + 0.04 + (0.004 * lead.steps as f32).min(0.15);

        let own = Features {
            guess,
            guess_by_curve: by_curve,
            level: present.level,
            level_root: present.level.sqrt(),
            previous: fading * present.previous,
            mean_6: fading * present.means[0],
            mean_24: present.means[1],
            shortfall: fading * present.shortfall,
            shortfall_48: present.mean_shortfall,
        };
        let head = Self { guess, unit: lead.typical_change * freedom, weight: freedom / 0.6 };
        (head, joined(&guided.features, &own.to_array()))
    }

    /// The quantiles may lie past 0 and 1, which says how sure it is that the level is at that end.
    pub(super) fn quantiles(&self, outputs: &Outputs) -> [f32; FITTED_LEVELS.len()] {
        std::array::from_fn(|n| self.guess + self.unit * outputs[n])
    }

    pub(super) fn mean(&self, outputs: &Outputs) -> f32 {
        (self.guess + self.unit * outputs[MEAN]).clamp(0.0, 1.0)
    }

    /// Returns the slopes of the pinball loss for the quantiles, and of the squared error for the mean.
    pub(super) fn slopes(&self, outputs: &Outputs, level: f32) -> Outputs {
        const SMOOTHING: f32 = 0.05;
        const MEAN_WEIGHT: f32 = 0.3;
        let change = (level - self.guess) / self.unit;

        let mut slopes = Outputs::default();
        for (n, quantile) in self.quantiles(outputs).into_iter().enumerate() {
            // A quantile that is already past an end gains nothing from going further.
            let slope = pinball_slope(outputs[n], FITTED_LEVELS[n], change, SMOOTHING);
            let is_past_end = (quantile < 0.0 && slope > 0.0) || (quantile > 1.0 && slope < 0.0);
            slopes[n] = if is_past_end { 0.0 } else { self.weight * slope };
        }
        slopes[MEAN] = self.weight * MEAN_WEIGHT * (outputs[MEAN] - change);
        slopes
    }
}
