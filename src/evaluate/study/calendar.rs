//! Turns steps into the months and hours that a report speaks of.

use chrono::{Datelike, Timelike};

use crate::wind::{STEPS_PER_HOUR, Slot, Zone};

pub(super) const MONTHS: usize = 12;
pub(super) const HOURS: usize = 24;
pub(super) const HOURS_PER_STEP: f64 = 1.0 / STEPS_PER_HOUR as f64;

/// Returns the month and the hour of the day in which `slot` starts. Both count from 0.
pub(super) fn month_and_hour(slot: Slot, zone: Zone) -> (usize, usize) {
    let local = zone.local(slot.start());
    (local.month0() as usize, local.hour() as usize)
}
