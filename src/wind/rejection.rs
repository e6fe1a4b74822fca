//! The reasons for refusing a record.

use chrono::{DateTime, Utc};

use super::{InvalidId, Slot};

/// Why a record gets no forecast. Users' text inside it is already quoted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("{0}")]
    Malformed(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("this process already has {0} turbines (input.max_turbines)")]
    TooManyTurbines(usize),
    #[error("bad turbine id: {0}")]
    BadTurbineId(#[from] InvalidId),
    #[error("{0}")]
    BadTimestamp(String),
    #[error("{0} is not on the 10-minute grid, which starts on the hour")]
    OffGrid(DateTime<Utc>),
    #[error("{0} is not between the years 1971 and 2199")]
    ImpossibleTime(DateTime<Utc>),
    #[error("{0} is in the future")]
    InFuture(Slot),
    #[error("the 10 minutes from {slot} have only {found} of {expected} rows")]
    Incomplete { slot: Slot, found: usize, expected: usize },
    #[error("{0}")]
    BadNumber(String),
    #[error("a wind speed of {0} m/s is impossible")]
    ImpossibleSpeed(f64),
    #[error("the wind speed is missing")]
    MissingSpeed,
}

impl Rejection {
    /// The codes that a record from Kafka can be refused with.
    pub(crate) const LIVE_CODES: [&str; 11] = [
        "malformed",
        "too_large",
        "too_many_turbines",
        "bad_turbine_id",
        "bad_timestamp",
        "off_grid",
        "impossible_time",
        "in_future",
        "bad_number",
        "impossible_speed",
        "missing_speed",
    ];

    /// Returns the stable name of the reason, for headers, labels and summaries.
    pub(crate) fn code(&self) -> &'static str {
        match self {
            Self::Malformed(_) => "malformed",
            Self::TooLarge(_) => "too_large",
            Self::TooManyTurbines(_) => "too_many_turbines",
            Self::Incomplete { .. } => "incomplete_interval",
            Self::BadTurbineId(_) => "bad_turbine_id",
            Self::BadTimestamp(_) => "bad_timestamp",
            Self::OffGrid(_) => "off_grid",
            Self::ImpossibleTime(_) => "impossible_time",
            Self::InFuture(_) => "in_future",
            Self::BadNumber(_) => "bad_number",
            Self::ImpossibleSpeed(_) => "impossible_speed",
            Self::MissingSpeed => "missing_speed",
        }
    }
}
