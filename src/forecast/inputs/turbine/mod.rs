//! The input that every forecast has: the turbine's own recent past.

mod recent;
mod scheme;
mod state;

pub(crate) use recent::RecentWind;
pub(crate) use scheme::StateScheme;
pub(crate) use state::{Sequence, Skipped, TurbineState, WARM_UP_STEPS};
