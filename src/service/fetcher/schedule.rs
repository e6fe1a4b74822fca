//! Decides which feed to fetch next, and whether what it gave is new.

use std::time::{Duration, Instant};

use crate::wind::{Run, WeatherStep};

const FIRST_BACKOFF: Duration = Duration::from_secs(5);

/// Feeds are known by their position in the settings.
pub(super) struct Schedule {
    every: Duration,
    due: Vec<Instant>,
    /// Nothing is fetched before this, since what failed for one feed would fail for the others.
    paused_until: Instant,
    next_backoff: Duration,
}

impl Schedule {
    pub(super) fn new(feeds: usize, every: Duration, now: Instant) -> Self {
        Self { every, due: vec![now; feeds], paused_until: now, next_backoff: FIRST_BACKOFF }
    }

    /// Returns the feed that has been due for longest.
    pub(super) fn next(&self, now: Instant) -> Option<usize> {
        let (feed, due) = self.due.iter().enumerate().min_by_key(|(_, due)| **due)?;
        (self.paused_until.max(*due) <= now).then_some(feed)
    }

    /// Notes an answer that asking again soon would not change.
    pub(super) fn note_answer(&mut self, feed: usize, now: Instant) {
        self.due[feed] = now + self.every;
        self.next_backoff = FIRST_BACKOFF;
    }

    /// Pauses all feeds, for longer with each failure in a row, and for `at_least` that long. The feed goes
    /// behind the others that are due, so that it cannot keep them from their turn.
    pub(super) fn note_failure(&mut self, feed: usize, at_least: Duration, now: Instant) {
        let backoff = self.next_backoff.min(self.every);
        self.next_backoff = 2 * backoff;
        self.paused_until = now + backoff.max(at_least);
        self.due[feed] = self.paused_until;
    }
}

/// Tells whether `run` agrees with `last` wherever both have a step. The hours that are asked for move on
/// with the clock, so an answer can reach further and still be of the same run of the model.
pub(super) fn is_unchanged(run: &Run, last: &Run) -> bool {
    let earlier = |step: &WeatherStep| last.steps().iter().find(|earlier| earlier.valid == step.valid);
    let mut pairs = run.steps().iter().filter_map(|step| Some((step, earlier(step)?))).peekable();
    pairs.peek().is_some() && pairs.all(|(step, earlier)| step == earlier)
}

#[cfg(test)]
mod tests {
    use chrono::{DateTime, TimeDelta};

    use super::*;
    use crate::wind::Speed;

    /// Returns the second and the feed of each fetch in `seconds`, given the least wait after each that fails.
    fn fetches(feeds: usize, seconds: u64, fails: impl Fn(usize) -> Option<u64>) -> Vec<(u64, usize)> {
        let start = Instant::now();
        let mut schedule = Schedule::new(feeds, Duration::from_secs(30), start);
        let mut fetches = Vec::new();
        for second in 0..seconds {
            let now = start + Duration::from_secs(second);
            while let Some(feed) = schedule.next(now) {
                fetches.push((second, feed));
                match fails(feed) {
                    Some(wait) => schedule.note_failure(feed, Duration::from_secs(wait), now),
                    None => schedule.note_answer(feed, now),
                }
            }
        }
        fetches
    }

    #[test]
    fn each_feed_is_fetched_once_in_a_period() {
        assert_eq!(fetches(2, 60, |_| None), [(0, 0), (0, 1), (30, 0), (30, 1)]);
    }

    #[test]
    fn an_outage_slows_all_feeds_down_to_one_request_in_a_period() {
        assert_eq!(fetches(2, 100, |_| Some(0)), [(0, 0), (5, 1), (15, 0), (35, 1), (65, 0), (95, 1)]);
    }

    #[test]
    fn a_rate_limit_is_waited_out_and_a_failing_feed_starves_no_other() {
        assert_eq!(fetches(2, 100, |feed| (feed == 0).then_some(60)), [(0, 0), (60, 1), (60, 0)]);
    }

    #[test]
    fn an_answer_that_only_reaches_further_is_unchanged() {
        let run = |speeds_by_hour: &[(i64, f64)]| {
            let step = |&(hour, mps): &(i64, f64)| WeatherStep {
                valid: DateTime::UNIX_EPOCH + TimeDelta::hours(hour),
                speed: Speed::clamped(mps),
                direction: None,
            };
            Run::new(DateTime::UNIX_EPOCH, None, None, speeds_by_hour.iter().map(step).collect())
        };
        let last = run(&[(1, 4.0), (2, 5.0)]);
        assert!(is_unchanged(&run(&[(2, 5.0), (3, 6.0)]), &last));
        assert!(!is_unchanged(&run(&[(1, 4.0), (2, 5.1)]), &last));
        assert!(!is_unchanged(&run(&[(3, 6.0)]), &last));
    }
}
