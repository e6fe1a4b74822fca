//! A first guess of the speed at one lead, which is linear in the weather and in the wind just measured.

use serde::{Deserialize, Serialize};

use super::lead::Lead;
use super::origin::Origin;
use super::ridge::{Ridge, fitted};
use super::track::Around;
use crate::forecast::day_harmonics::time_of_day;

const PREDICTORS: usize = 19;
/// Each predictor counts at all leads, in the first hour or so, and in the first several hours.
const TERMS: usize = 3 * PREDICTORS;
/// With this many hours of history, the regression counts about half against the rule of thumb.
const HOURS_FOR_HALF: f64 = 120.0;

/// All that is known of the wind for one lead of one forecast.
#[derive(Clone, Copy)]
pub(super) struct Situation {
    pub origin: Origin,
    pub lead: &'static Lead,
    pub weather: Option<Around>,
}

/// A rule of thumb, and a regression on what that misses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct FirstGuess {
    /// Without weather, the wind tends toward the site's mean.
    mean_root: f32,
    /// The strongest wind that the rule of thumb gave in the history.
    strongest_root: f32,
    coefficients: Vec<f32>,
}

impl FirstGuess {
    /// Each case comes with the root that was then measured. They are drawn from `hours` of history.
    pub(super) fn fit<'a>(cases: impl Iterator<Item = (&'a Situation, f32)> + Clone, hours: f64) -> Self {
        let sum: f64 = cases.clone().map(|(_, root)| f64::from(root)).sum();
        let mean_root = (sum / cases.clone().count().max(1) as f64) as f32;

        let mut ridge = Ridge::new();
        let mut strongest_root = mean_root;
        for (situation, root) in cases {
            // Errors are smaller at short leads, which would otherwise hardly count.
            let weight = situation.lead.typical_change.recip();
            let by_rule = rule_of_thumb(situation, mean_root);
            strongest_root = strongest_root.max(by_rule);
            let missed = root - by_rule;
            ridge.add(terms(situation).map(|term| weight * term), weight * missed);
        }
        Self {
            mean_root,
            strongest_root,
            coefficients: ridge.solve(|_, variance| variance * HOURS_FOR_HALF / hours),
        }
    }

    /// Returns the root of the speed, and how far what was learned holds for such a wind, from 1 to 0.
    /// A history says nothing of a storm that is stronger than any in it, and would talk it down.
    pub(super) fn root_and_familiarity(&self, situation: &Situation) -> (f32, f32) {
        const FADED_AFTER: f32 = 0.5;
        let by_rule = rule_of_thumb(situation, self.mean_root);
        let familiarity = 1.0 - ((by_rule - self.strongest_root) / FADED_AFTER).clamp(0.0, 1.0);
        let root = by_rule + familiarity * fitted(&self.coefficients, &terms(situation));
        (root.max(1.0), familiarity)
    }
}

/// The wind starts from the anemometer, takes half of the change that the run expects, and ends at the run.
fn rule_of_thumb(situation: &Situation, mean_root: f32) -> f32 {
    let Situation { origin, lead, weather } = situation;
    let soon = origin.root + weather.map_or(0.0, |it| 0.5 * (it.centre - (origin.root - origin.error)));
    let later = weather.map_or(mean_root, |it| it.centre + it.four_hours);
    lead.persistence * soon + (1.0 - lead.persistence) * later
}

fn terms(situation: &Situation) -> [f32; TERMS] {
    let Situation { origin, lead, weather } = situation;
    let then = time_of_day(origin.slot + lead.steps as i32);
    let now = time_of_day(origin.slot);
    let expected_now = if weather.is_some() { origin.root - origin.error } else { origin.mean_96 };
    let weather = weather.unwrap_or_default();
    let predictors: [f32; PREDICTORS] = [
        1.0,
        origin.root,
        origin.mean_6,
        origin.mean_24,
        origin.error_24,
        origin.error_96,
        expected_now,
        weather.centre,
        weather.hours_before,
        weather.hour_before,
        weather.hour_after,
        weather.hours_after,
        weather.twelve_hours,
        then[0],
        then[1],
        then[2],
        then[3],
        now[0],
        now[1],
    ];
    let fadings = [1.0, lead.within_an_hour, lead.within_hours];
    std::array::from_fn(|n| fadings[n / PREDICTORS] * predictors[n % PREDICTORS])
}
