//! A new model against the serving one, on wind that neither was fitted to.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::energy::{EnergyScorer, FarmStretch};
use super::stretch::Stretch;
use super::{LeadScores, Mean, Truth};
use crate::forecast::{DeliveryPeriod, EnergyModel, FittedModel, ForecastSpec, Profile, Track};
use crate::model::InvalidModel;
use crate::wind::{STEPS_PER_DAY, Series, Slot, joint_span};

const MAX_HELD_OUT_STEPS: i32 = 7 * STEPS_PER_DAY;
const MIN_UNSEEN_STEPS: i32 = 8;
const LEADS: usize = 36;
const LEVELS: [f64; 3] = [0.1, 0.5, 0.9];
/// Losses within one block are correlated, so blocks are what the standard error counts.
const BLOCK_STEPS: i32 = 36;
/// A new model matches the serving one unless it is worse by this share, and by this many standard
/// errors. Two fits to nearly the same data differ by about that much on one week's wind.
const TOLERANCE: f64 = 0.02;
const STANDARD_ERRORS: f64 = 2.0;

/// The stretch to hold out: the newest part of `history` that lies after what the serving model was
/// `trained_on`, or if more lies before it, the oldest. An eighth is left for the new model to learn from.
fn held_out_slots(history: &Range<Slot>, trained_on: &Range<Slot>) -> Option<Range<Slot>> {
    let length = |unseen: i32| {
        let unseen = unseen.min(history.end - history.start);
        let of_history = (history.end - history.start) / 2;
        if unseen < MIN_UNSEEN_STEPS { 0 } else { (unseen / 8 * 7).min(MAX_HELD_OUT_STEPS).min(of_history) }
    };
    match (length(trained_on.start - history.start), length(history.end - trained_on.end)) {
        (0, 0) => None,
        (before, after) if after >= before => Some(history.end - after..history.end),
        (before, _) => Some(history.start..history.start + before),
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contest {
    pub held_out_from: DateTime<Utc>,
    pub held_out_until: DateTime<Utc>,
    /// Over the three measures and leads up to six hours. An energy model has none.
    pub brier: Option<Comparison>,
    /// Of the power at the levels 0.1, 0.5 and 0.9, in kW.
    pub pinball: Option<Comparison>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub new: f64,
    pub serving: f64,
    /// Of the difference. `None` with only one block.
    pub standard_error: Option<f64>,
}

/// All leads together, by block.
type Blocks = BTreeMap<i32, LeadScores>;

impl Contest {
    /// Fits a model to `series` less a stretch that is new to `serving` as well, and scores both on it.
    /// `None` if there is no such stretch.
    pub(crate) fn challenge(
        serving: &FittedModel,
        profile: &Profile,
        series: &[Series],
    ) -> Result<Option<(FittedModel, Self)>, InvalidModel> {
        let Some(held_out) = joint_span(series).and_then(|span| held_out_slots(&span, &serving.trained_on))
        else {
            return Ok(None);
        };
        let rest: Vec<_> = series.iter().map(|series| series.without(&held_out)).collect();
        let new = FittedModel::fit(&profile.spec, &rest)?;
        let contest = Self::hold(&new, serving, profile, series, &held_out);
        Ok(Some((new, contest)))
    }

    fn hold(
        new: &FittedModel,
        serving: &FittedModel,
        profile: &Profile,
        series: &[Series],
        held_out: &Range<Slot>,
    ) -> Self {
        // Both get the same curve, so that the contest is about the wind.
        let power_curve = profile.power_curve.clone().or_else(|| new.power_curve.clone());
        let profile = Profile { spec: profile.spec.clone(), farm: None, power_curve };
        let forecast_spec = ForecastSpec::new(LEADS, &LEVELS);
        let [new, serving] = [new, serving].map(|model| {
            let mut blocks = Blocks::new();
            for series in series {
                let truth = Truth::new(series, profile.limits(), profile.power_curve.as_ref());
                let stretch = Stretch {
                    series,
                    truth: &truth,
                    profile: &profile,
                    forecast_spec: &forecast_spec,
                    slots: held_out.clone(),
                };
                stretch.forecast_with(model, |slot, _, claim, outcome| {
                    blocks.entry((slot - held_out.start) / BLOCK_STEPS).or_default().add(
                        claim,
                        outcome,
                        &forecast_spec,
                    );
                });
            }
            blocks
        });
        let compare = |loss: fn(&LeadScores) -> Mean| {
            Comparison::of(new.values().map(loss).zip(serving.values().map(loss)))
        };
        Self {
            held_out_from: held_out.start.start(),
            held_out_until: held_out.end.start(),
            brier: compare(LeadScores::pooled_brier),
            pinball: compare(|scores| scores.pinball),
        }
    }

    /// The same for a farm's energy, on the mean power of half hours.
    pub(crate) fn challenge_energy(
        serving: &EnergyModel,
        tracks: &[Track],
        general: &[Track],
    ) -> Option<(EnergyModel, Self)> {
        let slots =
            held_out_slots(&joint_span(tracks.iter().map(|track| &track.series))?, &serving.trained_on)?;
        let rest: Vec<_> = tracks.iter().map(|track| track.filtered(|slot| !slots.contains(slot))).collect();
        let (new, period) = (EnergyModel::fit(&rest, general)?, DeliveryPeriod::HalfHour);
        let stretch = FarmStretch {
            tracks,
            forecast_spec: &ForecastSpec::new(LEADS, &LEVELS),
            period,
            slots: slots.clone(),
        };
        let [of_new, of_serving] = [&new, serving].map(|model| {
            let mut blocks = BTreeMap::<i32, Mean>::new();
            stretch.score(model, &mut EnergyScorer::default(), |slot, ended| {
                for Mean { sum, count } in ended.iter().map(|scores| scores.pinball) {
                    let in_kw = Mean { sum: sum * 1000.0 / f64::from(period.hours()), count };
                    blocks.entry((slot - slots.start) / BLOCK_STEPS).or_default().merge(in_kw);
                }
            });
            blocks.into_values()
        });
        let pinball = Some(Comparison::of(of_new.zip(of_serving))?);
        Some((
            new,
            Self {
                held_out_from: slots.start.start(),
                held_out_until: slots.end.start(),
                brier: None,
                pinball,
            },
        ))
    }

    pub(crate) fn new_model_stands(&self) -> bool {
        self.brier.or(self.pinball).is_some()
            && ![self.brier, self.pinball].iter().flatten().any(Comparison::new_is_worse)
    }
}

impl Comparison {
    fn of(blocks: impl Iterator<Item = (Mean, Mean)>) -> Option<Self> {
        let (mut new, mut serving, mut differences) = (Mean::default(), Mean::default(), Vec::new());
        for (of_new, of_serving) in blocks {
            new.merge(of_new);
            serving.merge(of_serving);
            differences.extend(of_new.value().zip(of_serving.value()).map(|(new, serving)| new - serving));
        }
        let count = differences.len() as f64;
        let mean = differences.iter().sum::<f64>() / count;
        let variance =
            differences.iter().map(|difference| (difference - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let standard_error = Some((variance / count).sqrt()).filter(|error| error.is_finite());
        Some(Self { new: new.value()?, serving: serving.value()?, standard_error })
    }

    fn new_is_worse(&self) -> bool {
        // In a week of steady wind both losses are next to nothing, and their ratio means nothing.
        const NEGLIGIBLE: f64 = 1e-3;
        let noise = self.standard_error.map_or(0.25 * self.serving, |error| STANDARD_ERRORS * error);
        self.new.is_nan() || self.new - self.serving > (TOLERANCE * self.serving).max(noise).max(NEGLIGIBLE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(days: Range<i32>) -> Range<Slot> {
        let day = |n| Slot::EVER.start + n * STEPS_PER_DAY;
        day(days.start)..day(days.end)
    }

    #[test]
    fn what_is_held_out_is_new_to_the_serving_model() {
        assert_eq!(held_out_slots(&days(0..130), &days(0..100)), Some(days(123..130)));
        assert_eq!(held_out_slots(&days(0..108), &days(0..100)), Some(days(101..108)));
        assert_eq!(held_out_slots(&days(0..100), &days(50..100)), Some(days(0..7)));
        assert_eq!(held_out_slots(&days(200..210), &days(0..100)), Some(days(205..210)));
        assert_eq!(held_out_slots(&days(0..100), &days(0..100)), None);
    }
}
