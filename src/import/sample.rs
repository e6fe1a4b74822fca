use serde::{Deserialize, Serialize};

use super::turbines::TurbineNumber;

/// A row with its values in m/s and kW, and not yet on the grid.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Sample {
    pub line: u64,
    pub turbine: TurbineNumber,
    /// Since 1970.
    pub millis: i64,
    pub speed: Option<f64>,
    pub power: Option<f64>,
}
