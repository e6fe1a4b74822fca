//! The ways in which a fetch fails, by what its caller should do next.

use std::time::Duration;

/// No text in here holds the API key, and the server's own words are quoted.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum FetchError {
    /// Nothing should be asked for until `wait` has passed.
    #[error("Open-Meteo limits the requests: {reason}")]
    RateLimited { wait: Duration, reason: String },
    /// The same request may succeed later.
    #[error("Open-Meteo is out of reach: {0}")]
    Unavailable(String),
    /// The settings are at fault, so asking again will not help.
    #[error("Open-Meteo refuses the request: {0}")]
    Refused(String),
    /// Other runs may be fine.
    #[error("Open-Meteo has no usable run: {0}")]
    NoRun(String),
}
