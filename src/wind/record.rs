//! A record as it was received.

use serde::{Deserialize, Serialize};

use super::{Slot, Speed, TurbineId};

/// One interval's values. They keep the source's precision; `None` is a missing value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub slot: Slot,
    /// The mean speed in m/s.
    pub wind_speed: Option<f64>,
    pub power_kw: Option<f64>,
}

impl Reading {
    pub(crate) fn speed(&self) -> Option<Speed> {
        self.wind_speed.and_then(Speed::from_mps)
    }
}

/// A reading, and the turbine that it is from.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Record {
    pub turbine: TurbineId,
    pub reading: Reading,
}
