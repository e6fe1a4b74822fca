//! The ways in which storage fails.

use std::fmt::Display;

use crate::codec::NewerFormat;

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum StoreError {
    /// The request failed, and may succeed later.
    #[error("cannot {action} {place}: {cause}")]
    Unreachable { action: &'static str, place: String, cause: String },
    #[error("{0} does not exist")]
    Missing(String),
    #[error("{place} is corrupt: {cause}")]
    Corrupt { place: String, cause: String },
    /// A later release wrote the object.
    #[error("{place}: {cause}")]
    Newer { place: String, cause: NewerFormat },
}

impl StoreError {
    pub(super) fn unreachable(action: &'static str, place: impl Display, cause: impl Display) -> Self {
        Self::Unreachable { action, place: place.to_string(), cause: cause.to_string() }
    }
}

pub(crate) type Result<T> = std::result::Result<T, StoreError>;
