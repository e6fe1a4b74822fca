//! The part of a message that says which weather it rests on.

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::Serialize;

use crate::forecast::UsedRun;
use crate::wind::SourceId;

/// The newest weather run that the forecast rests on.
#[derive(Serialize, JsonSchema)]
pub(super) struct Weather<'a> {
    issued: DateTime<Utc>,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<&'a SourceId>,
    /// The end of the last interval within the horizon that this or an older run reaches.
    until: DateTime<Utc>,
}

impl<'a> Weather<'a> {
    pub(super) fn of(run: &'a UsedRun) -> Self {
        Self { issued: run.issued, source: run.source.as_ref(), until: (run.last_reached + 1).start() }
    }
}
