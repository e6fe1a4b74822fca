//! Keeps a flood of one kind of line from filling the log.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

const QUIET: Duration = Duration::from_secs(10);

/// Lets one line through every ten seconds.
#[derive(Default)]
pub(crate) struct Throttle(Mutex<State>);

#[derive(Default)]
struct State {
    last_admitted: Option<Instant>,
    held_back: u64,
}

impl Throttle {
    /// If a line may be written now, this returns the number that were held back since the last one.
    pub(crate) fn admit(&self) -> Option<u64> {
        let mut state = self.0.lock();
        if state.last_admitted.is_some_and(|last| last.elapsed() < QUIET) {
            state.held_back += 1;
            return None;
        }
        state.last_admitted = Some(Instant::now());
        Some(std::mem::take(&mut state.held_back))
    }
}
