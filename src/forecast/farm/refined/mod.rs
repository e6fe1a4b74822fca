//! A farm's refinement, by the weather or by the time of day.
//!
//! The first guess of the wind goes through the farm's own power curve. At each dense knot the network
//! gives three quantiles and the mean of the level around that.

mod apply;
mod curve;
mod fit;
mod head;
mod weights;

pub(super) use apply::refine;
pub(super) use fit::{fit_refinements, has_enough_weather};
pub(crate) use head::LevelHead;
pub(super) use weights::learn_weights;
