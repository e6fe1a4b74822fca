use std::time::{Duration, Instant};

use parking_lot::Mutex;

const QUIET: Duration = Duration::from_secs(10);

/// Lets one kind of log line through every ten seconds, so that a flood cannot fill the log.
#[derive(Default)]
pub(crate) struct Throttle(Mutex<Option<(Instant, u64)>>);

impl Throttle {
    /// If a line may be written now, the number that were held back since the last one.
    pub(crate) fn admit(&self) -> Option<u64> {
        match &mut *self.0.lock() {
            Some((last, held_back)) if last.elapsed() < QUIET => {
                *held_back += 1;
                None
            }
            state => Some(state.replace((Instant::now(), 0)).map_or(0, |(_, held_back)| held_back)),
        }
    }
}
