//! The network's inputs, from a farm's last day.

use std::f32::consts::TAU;
use std::ops::Range;

use super::member::Moment;
use crate::wind::{STEPS_PER_DAY, Slot};

pub(super) const COUNT: usize = 26;

pub(super) type Features = [f32; COUNT];

/// The features before this one describe the present level.
pub(super) const FIRST_NOISY: usize = 4;
/// How these go with the level depends on the kind of turbine and on the farm's layout.
pub(super) const OF_THE_SITE: Range<usize> = 4..9;
pub(super) const TIME_OF_DAY: Range<usize> = 9..13;
/// The features that change only from day to day.
pub(super) const SLOW: [usize; 2] = [24, 25];

/// How freely the output moves: most on the steep part of the curve, and least at its ends.
pub(super) fn looseness(level: f32) -> f32 {
    (level * (1.0 - level)).sqrt()
}

/// `past` is newest first, and begins with `now`.
pub(super) fn of(slot: Slot, now: Moment, past: impl Iterator<Item = Option<Moment>>) -> Features {
    // Variability is taken to be this until there is enough of a past to tell.
    let assumed = |value| Fading { sum: value, weight: 1.0, ..Fading::default() };
    let mut level = [2.0, 6.0, 24.0].map(|half_life| Fading::default().halving_in(half_life));
    let mut wind = [2.0, 6.0, 24.0, 1e6].map(|half_life| Fading::default().halving_in(half_life));
    let mut wind_change = [3.0, 12.0, 48.0].map(|half_life| assumed(0.08).halving_in(half_life));
    let mut level_change = [assumed(0.04).halving_in(12.0)];
    let (mut newer, mut previous) = (None::<Moment>, now);
    for (age, moment) in past.enumerate() {
        let change =
            |of: fn(Moment) -> f32| moment.zip(newer).map(|(a, b)| (of(a).sqrt() - of(b).sqrt()).abs());
        Fading::add(&mut level, moment.map(|moment| moment.level));
        Fading::add(&mut wind, moment.map(|moment| moment.wind.sqrt()));
        if age > 0 {
            Fading::add(&mut wind_change, change(|moment| moment.wind));
            Fading::add(&mut level_change, change(|moment| moment.level));
        }
        previous = moment.filter(|_| age == 1).unwrap_or(previous);
        newer = moment;
    }

    let (root, scale) = (now.wind.sqrt(), 0.05 + looseness(now.level));
    let [level_fast, level_hour, level_hours] = level.map(|mean| (mean.value() - now.level) / scale);
    let [wind_fast, wind_hour, wind_hours, wind_day] = wind.map(|mean| mean.value() - root);
    // Real wind is never steadier than this, so the network knows nothing of wind that is.
    let [rough_fast, rough_hours, rough_day] = wind_change.map(|mean| (mean.value().max(0.03) + 0.01).ln());
    let (sin, cos) = (slot.step_of_day() as f32 * TAU / STEPS_PER_DAY as f32).sin_cos();
    [
        1.0,
        now.level,
        now.level.sqrt(),
        scale,
        root,
        (now.wind - 11.0).clamp(0.0, 8.0),
        (4.0 - now.wind).max(0.0),
        (now.level_by_curve - now.level) / scale,
        now.wind_spread.clamp(0.1, 1.0).sqrt(),
        sin,
        cos,
        2.0 * sin * cos,
        cos * cos - sin * sin,
        (now.level - previous.level) / scale,
        root - previous.wind.sqrt(),
        level_fast,
        level_hour,
        level_hours,
        wind_fast,
        wind_hour,
        wind_hours,
        rough_fast,
        rough_hours,
        (level_change[0].value().max(0.01 * scale) + 0.005).ln(),
        wind_day,
        rough_day,
    ]
}

/// A mean whose weights fall with age.
#[derive(Clone, Copy, Default)]
struct Fading {
    sum: f32,
    weight: f32,
    next_weight: f32,
    factor: f32,
}

impl Fading {
    fn halving_in(self, steps: f32) -> Self {
        Self { next_weight: 1.0, factor: 0.5_f32.powf(steps.recip()), ..self }
    }

    /// `value` is one step older than the last.
    fn add(means: &mut [Self], value: Option<f32>) {
        for mean in means {
            if let Some(value) = value {
                mean.sum += mean.next_weight * value;
                mean.weight += mean.next_weight;
            }
            mean.next_weight *= mean.factor;
        }
    }

    fn value(self) -> f32 {
        self.sum / self.weight
    }
}
