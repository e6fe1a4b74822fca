//! What a model is given, by name.
//!
//! [`present`] lists what a predictor is given for one forecast, and [`history`] what a trainer is given
//! for one fit. Each input has a folder of its own, with the state that keeps it up to date. A further
//! input, such as a weather forecast, is a further folder, and an optional field in those two files.

mod farm;
mod history;
mod present;
mod turbine;

pub(super) use farm::{Accumulator, FarmAggregate, FarmTurbine, RECENT_STEPS};
pub(super) use farm::{AvailablePower, Observation};
pub(crate) use farm::{Condition, FarmState, Report, Reports, WarmUp, WindowBuffer};
pub(crate) use history::{FarmHistory, TurbineHistory, WindHistory};
pub(crate) use present::{FarmInputs, TurbineInputs};
pub(crate) use turbine::{RecentWind, Skipped, StateScheme, TurbineState, WARM_UP_STEPS};
