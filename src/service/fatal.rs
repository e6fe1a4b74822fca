//! The one kind of error that ends the service.

/// Another try cannot mend this error, so the service exits and leaves it to the operator.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Fatal(pub String);
