//! The time of day as harmonics. They need no time zone, since a fit finds their phase.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use crate::wind::{STEPS_PER_DAY, Slot};

/// The sine and cosine of an angle, and of twice that angle.
pub(super) type Harmonics = [f32; 4];

pub(super) fn harmonics((sin, cos): (f32, f32)) -> Harmonics {
    [sin, cos, 2.0 * sin * cos, cos * cos - sin * sin]
}

pub(super) fn time_of_day(slot: Slot) -> Harmonics {
    static BY_STEP: LazyLock<[Harmonics; STEPS_PER_DAY as usize]> = LazyLock::new(|| {
        std::array::from_fn(|step| harmonics((step as f32 * TAU / STEPS_PER_DAY as f32).sin_cos()))
    });
    BY_STEP[slot.step_of_day()]
}

/// Returns the sine and cosine of how far the hour has gone at `slot`.
pub(super) fn time_of_hour(slot: Slot) -> [f32; 2] {
    const HALF_ROOT_3: f32 = 0.866;
    const SINES: [f32; 6] = [0.0, HALF_ROOT_3, HALF_ROOT_3, 0.0, -HALF_ROOT_3, -HALF_ROOT_3];
    const COSINES: [f32; 6] = [1.0, 0.5, -0.5, -1.0, -0.5, 0.5];
    let step = slot.step_of_day() % SINES.len();
    [SINES[step], COSINES[step]]
}
