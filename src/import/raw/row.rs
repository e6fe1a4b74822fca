//! One row whose cells have been parsed, but not yet given their meaning.

use serde::{Deserialize, Serialize};

use crate::codec::values::{RawNumber, RawTime};
use crate::import::signal::PerSignal;
use crate::import::turbines::TurbineNumber;

/// A row whose zone, date order, decimal mark and units are still open.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RawRow {
    pub line: u64,
    pub turbine: TurbineNumber,
    pub time: RawTime,
    pub values: PerSignal<Option<RawNumber>>,
}
