//! The time of day as waves, which a sum can shape into any smooth daily cycle. They need no time zone, since
//! a fit finds their phase.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use crate::wind::{STEPS_PER_DAY, Slot};

/// The sine and cosine of an angle, and then those of twice that angle.
pub(super) type Harmonics = [f32; 4];

pub(super) fn harmonics((sin, cos): (f32, f32)) -> Harmonics {
    [sin, cos, 2.0 * sin * cos, cos * cos - sin * sin]
}

/// Returns the harmonics of the time of day in UTC.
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

/// Returns 1 at the December solstice and -1 in June. The season sets the strength of the daily cycle.
pub(super) fn season(slot: Slot) -> f32 {
    ((slot.day() as f32 + 10.5) * TAU / 365.2422).cos()
}
