//! What a refinement's network is told of the wind. Each model adds features of its own after these.

use super::guess::Situation;
use crate::forecast::day_harmonics::{time_of_day, time_of_hour};
use crate::forecast::network::named_features;

pub(crate) const WIND_FEATURES: usize = Features::COUNT;

/// How far a history can be trusted on a feature, which decides how much noise it gets in training.
#[derive(Clone, Copy)]
pub(crate) enum Group {
    /// It describes the lead, or a first guess.
    Exact,
    /// It changes from hour to hour.
    Hourly,
    /// It stays alike through one weather event.
    Event,
    /// It changes only from day to day, so a history holds few independent values of it.
    Slow,
}

named_features! {
    /// Speeds are roots. What only matters for some hours fades with the lead.
    struct Features in Group {
        constant: Exact,
        lead: Exact,
        within_hours: Exact,
        guess: Exact,

        /// This and the next three are the time of day at the lead.
        day_sin: Hourly,
        day_cos: Hourly,
        half_day_sin: Hourly,
        half_day_cos: Hourly,
        origin_day_sin: Hourly,
        origin_day_cos: Hourly,
        /// A source that measures less often than every 10 minutes changes at set times of the hour.
        origin_hour_sin: Exact,
        origin_hour_cos: Exact,

        speed: Hourly,
        previous: Hourly,
        mean_2: Hourly,
        mean_6: Hourly,
        mean_24: Hourly,
        mean_of_day: Slow,
        roughness: Hourly,

        expected: Hourly,
        expected_change: Hourly,
        hours_before: Hourly,
        hour_before: Hourly,
        hour_after: Hourly,
        hours_after: Hourly,
        twelve_hours: Hourly,
        direction_sin: Event,
        direction_cos: Event,
        days_from_issue: Event,

        error: Hourly,
        error_6: Hourly,
        error_24: Hourly,
        error_of_day: Slow,
    }
}

impl Features {
    /// `guess` is the first guess of the speed.
    pub(super) fn of(situation: &Situation, guess: f32) -> Self {
        let Situation { origin, lead, weather } = situation;
        let fading = lead.within_hours;
        let [day_sin, day_cos, half_day_sin, half_day_cos] = time_of_day(origin.slot + lead.steps as i32);
        let [origin_day_sin, origin_day_cos, ..] = time_of_day(origin.slot).map(|value| fading * value);
        let [origin_hour_sin, origin_hour_cos] = time_of_hour(origin.slot).map(|value| fading * value);
        let expected_change = weather.map_or(0.0, |it| it.centre - (origin.root - origin.error));
        let weather = weather.unwrap_or_default();

        Self {
            constant: 1.0,
            lead: lead.logarithm,
            within_hours: fading,
            guess,
            day_sin,
            day_cos,
            half_day_sin,
            half_day_cos,
            origin_day_sin,
            origin_day_cos,
            origin_hour_sin,
            origin_hour_cos,
            speed: origin.root,
            previous: fading * origin.previous,
            mean_2: fading * origin.mean_2,
            mean_6: fading * origin.mean_6,
            mean_24: origin.mean_24,
            mean_of_day: origin.root + origin.mean_96,
            roughness: fading * (origin.roughness - TYPICAL_ROUGHNESS),
            expected: weather.centre,
            expected_change,
            hours_before: weather.hours_before,
            hour_before: weather.hour_before,
            hour_after: weather.hour_after,
            hours_after: weather.hours_after,
            twelve_hours: weather.twelve_hours,
            direction_sin: weather.direction.0,
            direction_cos: weather.direction.1,
            days_from_issue: weather.days_from_issue,
            error: fading * origin.error,
            error_6: fading * origin.error_6,
            error_24: origin.error_24,
            error_of_day: origin.error_96,
        }
    }
}

/// The roughness is taken from about its usual value, so that its fading does not just repeat the lead.
const TYPICAL_ROUGHNESS: f32 = -2.5;
