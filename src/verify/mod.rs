//! How good forecasts are: scores, baselines and comparisons.

mod contest;
mod scores;
mod truth;

pub(crate) use contest::{Contest, held_out_slots};
pub(crate) use scores::{Mean, scored_leads};
pub(crate) use truth::{Outcome, Truth};
