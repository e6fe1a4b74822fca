//! Fits a farm's energy model.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::cases::{Case, Past};
use super::model::{Course, EnergyModel, HIDDEN_UNITS, OUTPUTS, OUTPUTS_PER_KNOT, Shapes, typical_change};
use super::stops::Stops;
use super::{DeliveryPeriod, Track, features};
use crate::forecast::leads::{ByKnot, KNOTS};
use crate::forecast::network::{
    BATCH, FITTED_LEVELS, Network, Pace, Scaling, Trainer, add_noise, pinball_slope,
};
use crate::forecast::power::LEVELS;
use crate::wind::STEPS_PER_DAY;

/// A shorter history is filled up from the general one, which has seen every kind of wind.
const ENOUGH_CASES: usize = 90 * STEPS_PER_DAY as usize;
const MAX_CASES: usize = 40_000;
const CASES_FOR_SHAPES: usize = 8_000;
const STEPS: usize = 1500;
const DECAY: f32 = 0.3;
const NOISE: f32 = 0.25;
const STRONG_NOISE: f32 = 1.0;
const PINBALL_SMOOTHING: f32 = 0.05;
/// Of the mean's squared error, beside each quantile's pinball loss.
const MEAN_WEIGHT: f32 = 0.3;

impl EnergyModel {
    /// How many steps of `tracks` a fit could learn from.
    pub(crate) fn usable_steps(tracks: &[Track]) -> usize {
        Past::of(tracks).len()
    }

    /// With no `own` tracks, this is the general model. `None` if neither has any output.
    pub(crate) fn fit(own: &[Track], general: &[Track]) -> Option<Self> {
        let past = Past::of(own);
        let lacking = ENOUGH_CASES.saturating_sub(past.len());
        let filling = Past::of(if lacking > 0 { general } else { &[] });
        // The daily cycle belongs to its site.
        let has_daily_cycle = lacking == 0;
        let filled = if own.is_empty() { MAX_CASES } else { lacking };
        let mut cases: Vec<_> = past.cases(MAX_CASES).chain(filling.cases(filled)).collect();
        cases.retain(|case| case.level_at(1).is_some());
        if !has_daily_cycle {
            cases.iter_mut().for_each(|case| case.features[features::TIME_OF_DAY].fill(0.0));
        }
        let network = (!cases.is_empty()).then(|| train(&cases, lacking > 0))?;
        Some(Self {
            shapes: shapes(&network, &cases),
            network,
            has_daily_cycle,
            stops: Stops::learn(if own.is_empty() { &filling.columns } else { &past.columns }),
            records: past.len() as u64,
            trained_on: past.span.clone(),
        })
    }
}

/// `is_borrowed` if some cases are not of the farm that the network will serve.
fn train(cases: &[Case], is_borrowed: bool) -> Network {
    let change = |case: &Case| -> ByKnot<Option<f32>> {
        std::array::from_fn(|knot| {
            Some((case.level_at(KNOTS[knot])? - case.level) / typical_change(case.level, knot))
        })
    };
    let changes: Vec<_> = cases.iter().map(change).collect();
    let (scaling, mut random) =
        (Scaling::of(cases.iter().map(|case| &case.features)), Pcg64Mcg::seed_from_u64(0));
    // It starts as persistence, with the quantiles one typical change apart.
    let first_bias = |output: usize| [0.0, -1.0, 0.0, 1.0][output % OUTPUTS_PER_KNOT];
    let mut trainer = Trainer::new([features::COUNT, HIDDEN_UNITS, OUTPUTS], first_bias, &mut random);
    let noise = std::array::from_fn(|n| match n {
        ..features::FIRST_NOISY => 0.0,
        _ if features::SLOW.contains(&n) || (is_borrowed && features::OF_THE_SITE.contains(&n)) => {
            STRONG_NOISE
        }
        _ => NOISE,
    });
    for step in 0..STEPS {
        let batch: [_; BATCH] = std::array::from_fn(|_| random.random_range(0..cases.len()));
        let mut inputs = batch.map(|n| scaling.apply(&cases[n].features));
        inputs.iter_mut().for_each(|inputs| add_noise(inputs, &noise, &mut random));
        trainer.descend(inputs.as_flattened(), Pace::at(step, STEPS, DECAY), |row, outputs| {
            turn_into_gradient(outputs, cases[batch[row]].level, &changes[batch[row]]);
        });
    }
    trainer.finish(scaling)
}

fn turn_into_gradient(outputs: &mut [f32], level: f32, changes: &ByKnot<Option<f32>>) {
    for (knot, (outputs, change)) in outputs.chunks_exact_mut(OUTPUTS_PER_KNOT).zip(changes).enumerate() {
        let Some(change) = *change else {
            outputs.fill(0.0);
            continue;
        };
        outputs[0] = MEAN_WEIGHT * (outputs[0] - change);
        for (quantile, level) in outputs[1..].iter_mut().zip(FITTED_LEVELS) {
            *quantile = pinball_slope(*quantile, level, change, PINBALL_SMOOTHING);
        }
        // An error counts by its energy, and each lead about as much as any other.
        let weight = typical_change(level, knot) / typical_change(0.5, knot);
        outputs.iter_mut().for_each(|slope| *slope *= weight);
    }
}

/// The errors of whole periods show how far those of neighbouring steps cancel.
fn shapes(network: &Network, cases: &[Case]) -> Shapes {
    let longest = KNOTS[KNOTS.len() - 1];
    let mut errors: [ByKnot<Vec<f32>>; DeliveryPeriod::ALL.len()] = Default::default();
    // An odd stride meets every minute of the hour.
    for case in cases.iter().step_by((cases.len() / CASES_FOR_SHAPES) | 1) {
        let course = Course::of(network, &case.features, case.level, longest);
        for (period, errors) in DeliveryPeriod::ALL.into_iter().zip(&mut errors) {
            for (lead, errors) in KNOTS.into_iter().zip(errors) {
                let window = period.window_from(lead.min(longest - 5));
                let outcome = window.mean(|lead| case.level_at(lead).unwrap_or(f32::NAN));
                errors
                    .extend(Some(course.spread(window).error_of(outcome)).filter(|error| error.is_finite()));
            }
        }
    }
    let shape = |mut errors: Vec<f32>| {
        errors.sort_unstable_by(f32::total_cmp);
        // With no outcomes this far ahead, the network's own quantiles stand.
        LEVELS.map(|level| {
            errors.get((level * errors.len() as f32) as usize).copied().unwrap_or(2.5 * (level - 0.5))
        })
    };
    errors.map(|by_knot| by_knot.map(shape))
}
