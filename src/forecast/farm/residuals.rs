//! The residuals of whole periods, which show how far the errors of neighbouring steps cancel.

use super::examples::{Example, StepTable};
use super::level::{LevelForecast, ResidualQuantiles};
use super::model::EnergyModel;
use super::periods::DeliveryPeriod;
use super::refined::refine;
use crate::forecast::knots::{ByKnot, KNOTS, LONGEST_LEAD};
use crate::forecast::quantiles::{UNADJUSTED_RESIDUALS, quantiles_of};
use crate::forecast::refinement::LocalWeather;
use crate::wind::{Runs, STEPS_PER_HOUR};

const EXAMPLES_FOR_RESIDUALS: usize = 8_000;

/// Fills in the residuals of `model`, without weather and with it. `own` is the farm's own history.
pub(super) fn learn_residuals(model: &mut EnergyModel, examples: &[Example], own: &StepTable, runs: &Runs) {
    let mut without_weather = Residuals::default();
    let mut with_weather = Residuals::default();

    // An odd stride meets every minute of the hour.
    for example in examples.iter().step_by((examples.len() / EXAMPLES_FOR_RESIDUALS) | 1) {
        let mut level = LevelForecast::new(&model.network, example.features, LONGEST_LEAD);
        // Another farm's steps have no place in this farm's daily cycle or in its weather.
        if !example.is_from(own) {
            without_weather.add(example, &level, false);
            continue;
        }

        let weather = model.refinements.weather_at(runs, example.slot(), LONGEST_LEAD);
        for guide in model.refinements.guides(None, LONGEST_LEAD) {
            refine(&guide, example.slot(), example.past(), &mut level);
        }
        without_weather.add(example, &level, false);
        if let Some(guide) = weather.as_ref().and_then(LocalWeather::guide) {
            refine(&guide, example.slot(), example.past(), &mut level);
            with_weather.add(example, &level, true);
        }
    }

    model.residual_quantiles = without_weather.quantiles();
    if let Some(weather) = &mut model.refinements.weather {
        weather.head.residual_quantiles = Some(Box::new(with_weather.quantiles()));
    }
}

/// They are by the length of the period, and then by the sparse knot at which it starts.
#[derive(Default)]
struct Residuals([ByKnot<Vec<f32>>; DeliveryPeriod::ALL.len()]);

impl Residuals {
    /// Adds the periods that have an outcome. If it `needs_weather`, they must have that too.
    fn add(&mut self, example: &Example, level: &LevelForecast, needs_weather: bool) {
        // An hour that starts any later would end past the longest horizon.
        const LAST_START: usize = LONGEST_LEAD + 1 - STEPS_PER_HOUR as usize;

        for (period, by_knot) in DeliveryPeriod::ALL.into_iter().zip(&mut self.0) {
            for (lead, residuals) in KNOTS.into_iter().zip(by_knot) {
                let window = period.window_from(lead.min(LAST_START));
                let outcome = window.mean(|lead| example.level_at(lead).unwrap_or(f32::NAN));
                let residual = level.scale(window).residual_of(outcome);
                if residual.is_finite() && (level.has_weather_in(window) || !needs_weather) {
                    residuals.push(residual);
                }
            }
        }
    }

    fn quantiles(self) -> ResidualQuantiles {
        self.0.map(|by_knot| by_knot.map(|residuals| quantiles_of(residuals).unwrap_or(UNADJUSTED_RESIDUALS)))
    }
}
