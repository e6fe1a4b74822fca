//! Decides how much work goes into one piece, so that it fits its timeout at whatever pace the other side
//! takes it.
//!
//! A piece that fails is tried again from its start. If it were as large as before, a quota or a slow
//! network would make it fail for ever.

use std::ops::RangeInclusive;
use std::time::Duration;

/// It must outlive a loop's session, since every failure ends one.
#[derive(Debug, Clone)]
pub(super) struct BatchLimit {
    current: usize,
    bounds: RangeInclusive<usize>,
    timeout: Duration,
}

impl BatchLimit {
    pub(super) fn new(first: usize, bounds: RangeInclusive<usize>, timeout: Duration) -> Self {
        let mut limit = Self { current: first, bounds, timeout };
        limit.set(first);
        limit
    }

    pub(super) fn get(&self) -> usize {
        self.current
    }

    /// Steers towards pieces that take between one and two fifths of the timeout.
    pub(super) fn note_success(&mut self, size: usize, took: Duration) {
        let fifth = self.timeout / 5;
        if took > 2 * fifth {
            let fitting = (size as f64 * 1.5 * fifth.div_duration_f64(took)) as usize;
            // One slow answer to a small piece says little about the pace.
            self.set(fitting.clamp(self.current / 4, self.current));
        } else if took < fifth && size >= self.current {
            // Growth is gentle, because a quota lets a burst through before it holds anything back.
            self.set(self.current + self.current / 4 + 1);
        }
    }

    pub(super) fn note_failure(&mut self, size: usize) {
        self.set(size.clamp(self.current / 4, self.current) / 4);
    }

    fn set(&mut self, limit: usize) {
        self.current = limit.min(*self.bounds.end()).max(*self.bounds.start());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(10);

    /// Works off `backlog` records at a steady pace, and returns the seconds that it takes.
    fn clear(limit: &mut BatchLimit, mut backlog: usize, records_per_second: f64) -> f64 {
        let mut clock = Duration::ZERO;
        while backlog > 0 {
            let size = backlog.min(limit.get());
            let took = Duration::from_millis(30) + Duration::from_secs_f64(size as f64 / records_per_second);
            if took > TIMEOUT {
                limit.note_failure(size);
            } else {
                limit.note_success(size, took);
                backlog -= size;
            }
            clock += took.min(TIMEOUT);
            assert!(clock < Duration::from_hours(24), "the backlog never clears");
        }
        clock.as_secs_f64()
    }

    #[test]
    fn a_backlog_clears_at_nearly_the_full_pace_however_slow_that_is() {
        for pace in [2.0, 50.0, 700.0, 20_000.0] {
            let mut limit = BatchLimit::new(10_000, 1..=50_000, TIMEOUT);
            let ideal = 72_000.0 / pace;
            assert!(clear(&mut limit, 72_000, pace) < 1.05 * ideal + 11.0, "at {pace} a second");
        }
    }

    #[test]
    fn the_limit_grows_back_once_the_pace_does() {
        let mut limit = BatchLimit::new(10_000, 1..=50_000, TIMEOUT);
        for _ in 0..20 {
            limit.note_failure(limit.get());
        }
        assert_eq!(limit.get(), 1);
        assert!(clear(&mut limit, 500_000, 100_000.0) < 7.0);
        assert_eq!(limit.get(), 50_000);
    }

    #[test]
    fn small_quick_pieces_leave_the_limit_alone() {
        let mut limit = BatchLimit::new(10_000, 1..=50_000, TIMEOUT);
        for _ in 0..1000 {
            limit.note_success(12, Duration::from_millis(30));
        }
        assert_eq!(limit.get(), 10_000);
    }
}
