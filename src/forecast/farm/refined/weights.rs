//! Learns how far a farm's weather should count against the last readings.

use super::apply::refined_levels;
use super::head::LevelHead;
use crate::forecast::farm::examples::Example;
use crate::forecast::farm::level::LevelForecast;
use crate::forecast::knots::KNOTS;
use crate::forecast::network::{FITTED_LEVELS, Network};
use crate::forecast::quantiles::pinball_loss;
use crate::forecast::refinement::{LocalWeather, Refinements};
use crate::wind::Runs;

/// Only the first hour is learned. Further on, a history holds so few independent outcomes that the
/// refinement would win on those that it was trained on, whatever its worth.
const LEARNED_KNOTS: usize = 4;
const EXAMPLES: usize = 6_000;
/// The weights that are tried lie evenly from a tenth to 1.
const CANDIDATES: usize = 10;

/// `network` is that of the model underneath, and `examples` are of the farm's own history.
pub(crate) fn learn_weights(
    refinements: &mut Refinements<LevelHead>,
    network: &Network,
    examples: &[Example],
    runs: &Runs,
) {
    let leads = KNOTS[LEARNED_KNOTS - 1];
    let weight_of = |candidate: usize| (candidate + 1) as f32 / CANDIDATES as f32;
    let mut losses = [[0.0_f64; CANDIDATES]; LEARNED_KNOTS];

    // An odd stride meets every minute of the hour.
    for example in examples.iter().step_by((examples.len() / EXAMPLES) | 1) {
        let weather = refinements.weather_at(runs, example.slot(), leads);
        let Some(guide) = weather.as_ref().and_then(LocalWeather::guide) else { continue };
        let level = LevelForecast::new(network, example.features, leads);
        let refined = refined_levels(&guide, example.slot(), example.past(), leads);

        for ((lead, refined), losses) in KNOTS.into_iter().zip(refined).zip(&mut losses) {
            let Some((refined, outcome)) = refined.zip(example.level_at(lead)) else { continue };
            for (n, before) in level.quantiles_at(lead).into_iter().enumerate() {
                for (candidate, loss) in losses.iter_mut().enumerate() {
                    let blended = before + weight_of(candidate) * (refined.quantiles[n] - before);
                    *loss += f64::from(pinball_loss(FITTED_LEVELS[n], blended.clamp(0.0, 1.0), outcome));
                }
            }
        }
    }

    let Some(weather) = &mut refinements.weather else { return };
    for (weight, losses) in weather.weights.iter_mut().zip(losses) {
        let best = (0..CANDIDATES).min_by(|a, b| losses[*a].total_cmp(&losses[*b]));
        *weight = best.map_or(*weight, weight_of);
    }
}
