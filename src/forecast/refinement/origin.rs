//! The wind that was just measured, and how it compares with what the weather runs expected.

use super::track::Track;
use crate::forecast::fading_mean::{FadingMean, add_to_all};
use crate::wind::{STEPS_PER_DAY, Slot};

/// A summary of the day up to a forecast. Speeds are roots, and a number in a name is a half-life in steps.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub slot: Slot,
    pub root: f32,
    /// This and the means are less the present speed.
    pub previous: f32,
    pub mean_2: f32,
    pub mean_6: f32,
    pub mean_24: f32,
    pub mean_96: f32,
    /// This is the logarithm of the mean size of one step's change.
    pub roughness: f32,
    /// An error is the measured speed less the expected one. It is zero where no run reached.
    pub error: f32,
    pub error_6: f32,
    pub error_24: f32,
    pub error_96: f32,
}

impl Origin {
    /// `past` is newest first, and begins with the interval of `slot`. Returns `None` if that has no speed.
    pub(super) fn new(
        slot: Slot,
        past: impl Iterator<Item = Option<f32>>,
        track: Option<&Track>,
    ) -> Option<Self> {
        const ASSUMED_CHANGE: f32 = 0.08;
        let mut past = past.take(STEPS_PER_DAY as usize).peekable();
        let root = (*past.peek()?)?;
        let error_of = |age: i32, measured: Option<f32>| Some(measured? - track?.root_at(slot - age)?);

        let mut means = [2.0, 6.0, 24.0, 96.0].map(FadingMean::new);
        let mut errors = [6.0, 24.0, 96.0].map(FadingMean::new);
        let mut change = FadingMean::new(6.0).assuming(ASSUMED_CHANGE);
        let mut previous = root;
        let mut newer: Option<f32> = None;
        for (age, measured) in (0..).zip(past) {
            add_to_all(&mut means, measured);
            add_to_all(&mut errors, error_of(age, measured));
            change.add(measured.zip(newer).map(|(a, b)| (a - b).abs()));
            if age == 1 {
                previous = measured.unwrap_or(root);
            }
            newer = measured;
        }

        let [mean_2, mean_6, mean_24, mean_96] = means.map(|mean| mean.value() - root);
        let [error_6, error_24, error_96] = errors.map(|mean| mean.value_or(0.0));
        Some(Self {
            slot,
            root,
            previous: previous - root,
            mean_2,
            mean_6,
            mean_24,
            mean_96,
            roughness: (change.value() + 0.02).ln(),
            error: error_of(0, Some(root)).unwrap_or(error_6),
            error_6,
            error_24,
            error_96,
        })
    }
}
