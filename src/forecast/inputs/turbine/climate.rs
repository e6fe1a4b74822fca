//! What a turbine's wind has been like in the last weeks.
//!
//! This lets one network serve any site from its first day. The daily cycles are fitted to the clock as it
//! runs, so they need no time zone.

use serde::{Deserialize, Serialize};

use super::recent::RecentWind;
use crate::forecast::day_harmonics::{Harmonics, time_of_day};
use crate::wind::{STEPS_PER_DAY, Slot};

const DAY: f32 = STEPS_PER_DAY as f32;

/// How much of a weight is left after one reading, for a half-life of 14 days.
const FADING: f32 = 1.0 - std::f32::consts::LN_2 / (14.0 * DAY);

/// The usual change of the wind is kept for these numbers of steps.
const CHANGE_STEPS: [usize; 3] = [1, 6, 36];

/// A daily cycle is held back as if it had been flat for this many readings before the first.
const FLAT_WEIGHT: f32 = 3.0 * DAY;

/// Slow averages of the root of the speed. They count readings rather than time, and so outlast any gap.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Climate {
    weight: f32,
    pub mean: f32,
    /// The mean distance from `mean`.
    pub spread: f32,
    /// The mean size of a change over 1, 6 and 36 steps.
    pub changes: [f32; CHANGE_STEPS.len()],
    pub speed_cycle: DailyCycle,
    /// This is a cycle of the logarithm of the size of one step's change.
    pub roughness_cycle: DailyCycle,
}

/// A running fit of two harmonics of the day to a quantity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DailyCycle {
    /// The mean of the last day or two, which the cycle swings around.
    level: f32,
    amplitudes: Harmonics,
}

impl Default for Climate {
    /// This is ordinary wind, which a few days of readings outweigh.
    fn default() -> Self {
        Self {
            weight: 0.0,
            mean: 0.0,
            spread: 0.35,
            changes: [0.08, 0.18, 0.33],
            speed_cycle: DailyCycle::default(),
            roughness_cycle: DailyCycle::default(),
        }
    }
}

impl Climate {
    /// Adds the latest of the `recent` speeds, which is that of `slot`.
    pub(super) fn observe(&mut self, slot: Slot, recent: &RecentWind) {
        let Some(root) = recent.root_before(0) else { return };
        self.weight = self.weight * FADING + 1.0;
        self.mean += (root - self.mean) / self.weight;
        self.spread += ((root - self.mean).abs() - self.spread) / (self.weight + DAY);
        for (change, steps) in self.changes.iter_mut().zip(CHANGE_STEPS) {
            if let Some(before) = recent.root_before(steps) {
                *change += ((root - before).abs() - *change) / (self.weight + DAY / 2.0);
            }
        }

        let step = recent.root_before(1).map_or(self.changes[0], |before| (root - before).abs());
        self.speed_cycle.observe(slot, root, self.weight);
        self.roughness_cycle.observe(slot, log_of_change(step), self.weight);
    }

    /// Returns how far it can be trusted, from 0 at the first reading to nearly 1 after some weeks.
    pub(crate) fn maturity(&self) -> f32 {
        self.weight / (self.weight + FLAT_WEIGHT)
    }
}

impl DailyCycle {
    /// `weight` is that of all the readings so far, with this one.
    fn observe(&mut self, slot: Slot, value: f32, weight: f32) {
        self.level += (value - self.level) / weight.min(1.5 * DAY);

        let rate = (weight + FLAT_WEIGHT).recip();
        for (amplitude, wave) in self.amplitudes.iter_mut().zip(time_of_day(slot)) {
            *amplitude += rate * (2.0 * wave * (value - self.level) - *amplitude);
        }
    }

    /// Returns how far the quantity usually lies above its level at the time of day of `slot`.
    pub(crate) fn at(&self, slot: Slot) -> f32 {
        self.amplitudes.iter().zip(time_of_day(slot)).map(|(amplitude, wave)| amplitude * wave).sum()
    }
}

/// The small term keeps the logarithm finite in steady wind.
pub(crate) fn log_of_change(change: f32) -> f32 {
    (change + 0.015).ln()
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;
    use crate::wind::Speed;

    #[test]
    fn it_finds_a_daily_cycle_that_peaks_at_any_hour() {
        for peak in [10, 100] {
            let mut recent = RecentWind::default();
            let mut climate = Climate::default();
            let midnight = Slot::at("2015-01-01T00:00:00Z");
            for step in 0..60 * STEPS_PER_DAY {
                recent.push(0, Speed::from_root(2.5 + 0.3 * ((step - peak) as f32 * TAU / DAY).cos()));
                climate.observe(midnight + step, &recent);
            }

            let [highest, lowest] = [peak, peak + 72].map(|step| climate.speed_cycle.at(midnight + step));
            assert!((highest - 0.3).abs() < 0.04 && (lowest + 0.3).abs() < 0.04, "{highest} {lowest}");
            assert!((climate.mean - 2.5).abs() < 0.01);
        }
    }
}
