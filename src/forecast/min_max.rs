//! The minimum and maximum for hot loops.
//!
//! Unlike `f32::min` and `f32::max` these have no rule for NaN, and so each is one instruction.

pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
