//! What the farm's network is told. Fitting and serving both take it from the farm's last day.

use std::f32::consts::TAU;

use crate::forecast::fading_mean::{FadingMean, add_to_all};
use crate::forecast::inputs::FarmAggregate;
use crate::forecast::network::named_features;
use crate::wind::{STEPS_PER_DAY, Slot};

/// What a feature describes, which decides how much noise it gets in training.
#[derive(Clone, Copy)]
pub(super) enum Group {
    /// It describes the present level.
    Present,
    /// How it goes with the level depends on the kind of turbine and on the farm's layout.
    Site,
    /// It describes the last hours, or the time.
    Recent,
    /// It changes only from day to day, so a history holds few independent values of it.
    Slow,
}

named_features! {
    /// A number in a name is a half-life in steps.
    struct Features in Group {
        constant: Present,
        level: Present,
        level_root: Present,
        /// This is the unit of the differences of level below.
        level_unit: Present,
        wind_root: Site,
        wind_above_rated: Site,
        wind_below_cut_in: Site,
        /// How far the level lies below what the power curves give.
        shortfall: Site,
        wind_deviation: Site,
        day_sin: Recent,
        day_cos: Recent,
        half_day_sin: Recent,
        half_day_cos: Recent,
        /// This and the next are changes since the step before.
        level_step: Recent,
        wind_step: Recent,
        /// Each mean is less the present value. Those of the wind are of its root.
        level_mean_2: Recent,
        level_mean_6: Recent,
        level_mean_24: Recent,
        wind_mean_2: Recent,
        wind_mean_6: Recent,
        wind_mean_24: Recent,
        /// Roughness is the logarithm of the mean size of one step's change.
        wind_roughness_3: Recent,
        wind_roughness_12: Recent,
        level_roughness_12: Recent,
        wind_mean_of_day: Slow,
        wind_roughness_48: Slow,
    }
}

impl Features {
    /// `past` is newest first, and begins with `now`.
    pub(super) fn of(
        slot: Slot,
        now: FarmAggregate,
        past: impl Iterator<Item = Option<FarmAggregate>>,
    ) -> Self {
        let day = LastDay::of(now, past);
        let wind_root = now.wind.sqrt();
        let level_unit = 0.05 + volatility(now.level);

        let [level_mean_2, level_mean_6, level_mean_24] =
            day.levels.map(|mean| (mean.value() - now.level) / level_unit);
        let [wind_mean_2, wind_mean_6, wind_mean_24, wind_mean_of_day] =
            day.winds.map(|mean| mean.value() - wind_root);
        // Real wind is never steadier than this floor, so the network knows nothing of wind that is.
        let [wind_roughness_3, wind_roughness_12, wind_roughness_48] =
            day.wind_changes.map(|mean| (mean.value().max(0.03) + 0.01).ln());
        let (sin, cos) = (slot.step_of_day() as f32 * TAU / STEPS_PER_DAY as f32).sin_cos();

        Self {
            constant: 1.0,
            level: now.level,
            level_root: now.level.sqrt(),
            level_unit,
            wind_root,
            wind_above_rated: (now.wind - 11.0).clamp(0.0, 8.0),
            wind_below_cut_in: (4.0 - now.wind).max(0.0),
            shortfall: (now.level_by_curve - now.level) / level_unit,
            wind_deviation: now.wind_deviation.clamp(0.1, 1.0).sqrt(),
            day_sin: sin,
            day_cos: cos,
            half_day_sin: 2.0 * sin * cos,
            half_day_cos: cos * cos - sin * sin,
            level_step: (now.level - day.previous.level) / level_unit,
            wind_step: wind_root - day.previous.wind.sqrt(),
            level_mean_2,
            level_mean_6,
            level_mean_24,
            wind_mean_2,
            wind_mean_6,
            wind_mean_24,
            wind_roughness_3,
            wind_roughness_12,
            level_roughness_12: (day.level_change.value().max(0.01 * level_unit) + 0.005).ln(),
            wind_mean_of_day,
            wind_roughness_48,
        }
    }

    /// Hides the time of day, for a network that was partly trained on another site.
    pub(super) fn without_daily_cycle(self) -> Self {
        Self { day_sin: 0.0, day_cos: 0.0, half_day_sin: 0.0, half_day_cos: 0.0, ..self }
    }

    pub(super) fn level(&self) -> f32 {
        self.level
    }
}

/// Returns how freely the output moves: most on the steep part of the curve, and least at its ends.
pub(super) fn volatility(level: f32) -> f32 {
    (level * (1.0 - level)).sqrt()
}

/// A summary of a farm's last day.
struct LastDay {
    previous: FarmAggregate,
    levels: [FadingMean; 3],
    winds: [FadingMean; 4],
    wind_changes: [FadingMean; 3],
    level_change: FadingMean,
}

impl LastDay {
    fn of(now: FarmAggregate, past: impl Iterator<Item = Option<FarmAggregate>>) -> Self {
        // The changes start from assumed values, which count until there is enough of a past to tell.
        let mut day = Self {
            previous: now,
            levels: [2.0, 6.0, 24.0].map(FadingMean::new),
            winds: [2.0, 6.0, 24.0, 1e6].map(FadingMean::new),
            wind_changes: [3.0, 12.0, 48.0].map(|half_life| FadingMean::new(half_life).assuming(0.08)),
            level_change: FadingMean::new(12.0).assuming(0.04),
        };

        let mut newer: Option<FarmAggregate> = None;
        for (age, step) in past.enumerate() {
            add_to_all(&mut day.levels, step.map(|step| step.level));
            add_to_all(&mut day.winds, step.map(|step| step.wind.sqrt()));
            if age > 0 {
                let pair = step.zip(newer);
                add_to_all(&mut day.wind_changes, pair.map(|(a, b)| distance_of_roots(a.wind, b.wind)));
                day.level_change.add(pair.map(|(a, b)| distance_of_roots(a.level, b.level)));
            }
            if age == 1 {
                day.previous = step.unwrap_or(now);
            }
            newer = step;
        }
        day
    }
}

fn distance_of_roots(a: f32, b: f32) -> f32 {
    (a.sqrt() - b.sqrt()).abs()
}
