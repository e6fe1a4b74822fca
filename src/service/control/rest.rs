//! Paces the loops that look at storage for work.

use std::time::Duration;

/// With a large fleet a look is slow, so each is followed by a rest this many times as long.
const REST_PER_LOOK: u32 = 20;
/// A look can also be slow because storage hung for a moment, and that must not stop a loop for minutes.
const LONGEST_REST: Duration = Duration::from_secs(30);

pub(in crate::service) fn rest_after(look: Duration) -> Duration {
    (look * REST_PER_LOOK).min(LONGEST_REST)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_hung_listing_does_not_stop_a_loop_for_minutes() {
        assert_eq!(rest_after(Duration::from_millis(100)), Duration::from_secs(2));
        assert_eq!(rest_after(Duration::from_secs(9)), Duration::from_secs(30));
    }
}
