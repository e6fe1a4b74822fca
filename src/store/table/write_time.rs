//! The time that decides between two writes of the same thing.

use chrono::{DateTime, Utc};

/// When a row was written, in Unix microseconds. Of two rows about the same thing the later counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WriteTime(pub(in crate::store) i64);

impl WriteTime {
    /// Returns the time of a writer's next write, which is later than this one even if the clock stepped back.
    pub(crate) fn next(self, now: DateTime<Utc>) -> Self {
        Self(now.timestamp_micros()).max(self.just_after())
    }

    pub(crate) fn just_after(self) -> Self {
        Self(self.0 + 1)
    }
}
