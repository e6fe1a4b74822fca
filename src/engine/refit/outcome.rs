//! What can come of a refit.

use crate::store::Decision;

/// What came of the refit of one model.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Refitted {
    Decided(Box<Decision>),
    TooLittleHistory {
        records: usize,
    },
    /// Neither the history nor the settings have changed.
    Unchanged,
    /// The history has changed, but holds nothing new to the serving model to hold a contest on.
    NothingToCompareOn,
    Pinned,
}

impl Refitted {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Decided(decision) => decision.verdict.name(),
            Self::TooLittleHistory { .. } => "too_little_history",
            Self::Unchanged | Self::NothingToCompareOn => "unchanged",
            Self::Pinned => "pinned",
        }
    }
}
