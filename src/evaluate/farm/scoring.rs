//! How a model of a farm's energy is scored in a contest.

use super::scorer::EnergyScorer;
use super::window::FarmWindow;
use crate::evaluate::judge::{Blocks, HeldOut, Losses, Rivals, Scoring};
use crate::evaluate::mean::Mean;
use crate::forecast::{DeliveryPeriod, EnergyModel, EnergySpec, FarmHistory};

const PERIOD: DeliveryPeriod = DeliveryPeriod::HalfHour;

/// Scores the quantiles of the farm's mean power over half hours.
pub(crate) struct EnergyScoring;

impl Scoring for EnergyScoring {
    type Model = EnergyModel;

    /// A period has an outcome only if no turbine was silent in it. A contest needs at least one.
    fn losses(
        &self,
        models: Rivals<&EnergyModel>,
        history: &FarmHistory,
        held_out: &HeldOut,
    ) -> Option<Rivals<Blocks<Losses>>> {
        let losses = models.map(|model| losses_of(model, history, held_out));
        losses.challenger.values().any(|block| block.pinball_kw.count > 0).then_some(losses)
    }
}

fn losses_of(model: &EnergyModel, history: &FarmHistory, held_out: &HeldOut) -> Blocks<Losses> {
    let spec = EnergySpec { forecast: held_out.spec.clone(), period: PERIOD };
    let window =
        FarmWindow { history, weather: &history.weather, spec: &spec, slots: held_out.slots.clone() };

    let mut blocks = Blocks::<Losses>::new();
    window.play(model, &mut EnergyScorer::default(), |slot, ended| {
        let block = blocks.entry(held_out.block_of(slot)).or_default();
        for scores in ended {
            let sum_kw = scores.pinball.sum * 1000.0 / f64::from(PERIOD.hours());
            block.pinball_kw.merge(Mean { sum: sum_kw, count: scores.pinball.count });
        }
    });
    blocks
}
