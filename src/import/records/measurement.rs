//! A row on its way from the file's dialect to the 10-minute grid.

use serde::{Deserialize, Serialize};

use crate::import::signal::Values;
use crate::import::turbines::TurbineNumber;

/// A row in UTC and in the standard units, at any time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Measurement {
    pub line: u64,
    pub turbine: TurbineNumber,
    /// The time counts from 1970.
    pub millis: i64,
    pub values: Values,
}
