//! The reasons for refusing a record or a weather run.

use chrono::{DateTime, Utc};

use super::{FarmId, InvalidId, Slot};

/// Why a record gets no forecast, or a run is not used. Users' text inside it is already quoted.
///
/// Its tag takes a whole word. With a tag of one byte, every `Result` that can hold it is moved in misaligned
/// pieces, and the processor stalls on those.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[repr(u64)]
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
    #[error("the run has no site")]
    NoSite,
    #[error("bad site: {0}")]
    BadSite(InvalidId),
    #[error("the site {:?} is no declared farm", .0.as_str())]
    UnknownFarm(FarmId),
    #[error("bad source: {0}")]
    BadSource(InvalidId),
    #[error("the issue time {0} is in the future")]
    IssuedInFuture(DateTime<Utc>),
    #[error("{0}")]
    OutOfReach(String),
    #[error("{0}")]
    BadHeight(String),
    #[error("the run has no step with a wind speed")]
    NoSteps,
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

    /// The codes that a weather run can be refused with.
    pub(crate) const RUN_CODES: [&str; 13] = [
        "malformed",
        "too_large",
        "bad_site",
        "unknown_farm",
        "bad_source",
        "bad_timestamp",
        "impossible_time",
        "in_future",
        "out_of_reach",
        "bad_number",
        "impossible_speed",
        "bad_height",
        "no_steps",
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
            Self::InFuture(_) | Self::IssuedInFuture(_) => "in_future",
            Self::BadNumber(_) => "bad_number",
            Self::ImpossibleSpeed(_) => "impossible_speed",
            Self::MissingSpeed => "missing_speed",
            Self::NoSite | Self::BadSite(_) => "bad_site",
            Self::UnknownFarm(_) => "unknown_farm",
            Self::BadSource(_) => "bad_source",
            Self::OutOfReach(_) => "out_of_reach",
            Self::BadHeight(_) => "bad_height",
            Self::NoSteps => "no_steps",
        }
    }
}
