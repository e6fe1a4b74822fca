//! A correction on top of the chain, from what its states leave out: the exact speed, recent trends
//! and variability, and the time of day.
//!
//! A small network gives, at each knot, the two probabilities and three quantiles of the speed.
//! Each output counts only as far as it beat the chain on held-out weeks.

mod baseline_logits;
mod blend;
mod examples;
mod features;
mod fit;
mod network;
mod outputs;
mod train;

pub(crate) use blend::{Blend, Correction};
pub(super) use fit::fit_correction;
pub(crate) use network::CorrectionNetwork;
