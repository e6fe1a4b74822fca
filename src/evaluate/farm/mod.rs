//! How good a farm's energy forecasts are. Live scores, contests and the backtest all count alike.

mod scorer;
mod scoring;
mod window;

pub(super) use scorer::EnergyScores;
pub(crate) use scorer::{ENERGY_LEAD_MINUTES, EnergyScorer, ScoresByLead};
pub(crate) use scoring::EnergyScoring;
pub(super) use window::FarmWindow;
