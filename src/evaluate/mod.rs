//! How good forecasts are: scores, baselines and comparisons.

pub(crate) mod backtest;
pub(crate) mod study;

mod contest;
mod energy;
mod live;
mod scores;
mod stretch;
mod truth;

pub(crate) use contest::Contest;
pub(crate) use energy::{ENERGY_LEAD_MINUTES, EnergyResults, EnergyScorer, ScoresByLead};
pub(crate) use live::{LiveScorer, LiveScores};
pub(crate) use scores::{Decile, LeadScores, Mean, Measure};
pub(crate) use truth::{Outcome, Truth};
