//! The mark that each report carries while it waits.

use chrono::{DateTime, Utc};

/// Where and when a report came.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrival {
    pub offset: i64,
    pub at: DateTime<Utc>,
}
