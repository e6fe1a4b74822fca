//! The error that ends the reading of a file. A bad row is a `Rejection`, and costs only itself.

use std::io;

/// The reason why a whole file is not read.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FileError {
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The message calls the file "it", and names any option that would help.
    #[error("{0}")]
    Refused(String),
}

/// Refuses the file, with a message whose arguments are those of `format!`.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::import::error::FileError::Refused(format!($($message)*)))
    };
}

pub(super) use refuse;
