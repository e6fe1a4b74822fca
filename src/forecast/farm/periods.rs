//! Delivery periods on the 10-minute grid. Both are whole numbers of 5-minute ticks.

use std::time::Duration;

use chrono::{DateTime, TimeDelta, Utc};

use crate::wind::Slot;

const TICK_MINUTES: usize = 5;
const TICKS_PER_STEP: usize = 2;

/// The length of the periods that a market trades in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DeliveryPeriod {
    QuarterHour,
    HalfHour,
    Hour,
}

impl DeliveryPeriod {
    pub(super) const ALL: [Self; 3] = [Self::QuarterHour, Self::HalfHour, Self::Hour];

    pub(crate) fn lasting(time: Duration) -> Option<Self> {
        Self::ALL.into_iter().find(|period| Duration::from_mins(period.minutes() as u64) == time)
    }

    pub(crate) fn minutes(self) -> usize {
        match self {
            Self::QuarterHour => 15,
            Self::HalfHour => 30,
            Self::Hour => 60,
        }
    }

    pub(crate) fn hours(self) -> f32 {
        self.minutes() as f32 / 60.0
    }

    /// Returns the whole periods within the `leads` steps after `slot`.
    pub(crate) fn windows(self, slot: Slot, leads: usize) -> impl Iterator<Item = Window> {
        let ticks = self.minutes() / TICK_MINUTES;
        let tick_of_day = (slot + 1).step_of_day() * TICKS_PER_STEP;
        let first_start = tick_of_day.next_multiple_of(ticks) - tick_of_day;

        let windows = (first_start..).step_by(ticks).map(move |start| Window { start, ticks });
        windows.take_while(move |window| window.last_lead() <= leads)
    }

    /// Returns the period that would begin with the step `lead` ahead.
    pub(super) fn window_from(self, lead: usize) -> Window {
        Window { start: (lead - 1) * TICKS_PER_STEP, ticks: self.minutes() / TICK_MINUTES }
    }
}

/// One delivery period, in ticks from the end of the interval that a forecast rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window {
    start: usize,
    ticks: usize,
}

impl Window {
    pub(crate) fn minutes_ahead(self) -> usize {
        self.start * TICK_MINUTES
    }

    pub(crate) fn first_lead(self) -> usize {
        self.start / TICKS_PER_STEP + 1
    }

    pub(crate) fn last_lead(self) -> usize {
        (self.start + self.ticks).div_ceil(TICKS_PER_STEP)
    }

    pub(crate) fn start_and_end(self, slot: Slot) -> [DateTime<Utc>; 2] {
        let after = |ticks: usize| (slot + 1).start() + TimeDelta::minutes((ticks * TICK_MINUTES) as i64);
        [after(self.start), after(self.start + self.ticks)]
    }

    /// Returns the mean over time of a value that is constant in each step. A straddling step counts half.
    pub(crate) fn mean(self, at_lead: impl Fn(usize) -> f32) -> f32 {
        let ticks = self.start..self.start + self.ticks;
        ticks.map(|tick| at_lead(tick / TICKS_PER_STEP + 1)).sum::<f32>() / self.ticks as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock_times(period: DeliveryPeriod, slot: &str, leads: usize) -> Vec<String> {
        let slot = Slot::at(slot);
        let show = |window: Window| {
            window.start_and_end(slot).map(|time| time.format("%H:%M").to_string()).join("-")
        };
        period.windows(slot, leads).map(show).collect()
    }

    #[test]
    fn periods_are_whole_aligned_and_within_the_horizon() {
        use DeliveryPeriod::{HalfHour, Hour, QuarterHour};
        assert_eq!(clock_times(QuarterHour, "2015-03-01T12:00:00Z", 4), ["12:15-12:30", "12:30-12:45"]);
        assert_eq!(clock_times(HalfHour, "2015-03-01T12:20:00Z", 6), ["12:30-13:00", "13:00-13:30"]);
        assert_eq!(clock_times(Hour, "2015-03-01T23:50:00Z", 11), ["00:00-01:00"]);
        assert_eq!(clock_times(Hour, "2015-03-01T23:00:00Z", 10), [""; 0]);
    }

    #[test]
    fn a_straddling_step_is_split() {
        let mut windows = DeliveryPeriod::QuarterHour.windows(Slot::at("2015-03-01T11:50:00Z"), 3);
        let mut next = || windows.next().unwrap().mean(|lead| [3.0, 6.0, 12.0][lead - 1]);
        assert_eq!([next(), next()], [4.0, 10.0]);
    }
}
