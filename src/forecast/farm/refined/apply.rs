//! Blends a refinement into the forecast of a farm's level.

use super::head::{Head, LevelHead, Present, root_of};
use crate::forecast::farm::level::{LevelAtKnot, LevelForecast};
use crate::forecast::inputs::FarmAggregate;
use crate::forecast::knots::DENSE_KNOTS;
use crate::forecast::refinement::Guide;
use crate::wind::Slot;

/// `past` is newest first, and begins with the step of `slot`.
pub(crate) fn refine(
    guide: &Guide<LevelHead>,
    slot: Slot,
    past: impl Iterator<Item = Option<FarmAggregate>> + Clone,
    level: &mut LevelForecast,
) {
    let curve = &guide.refinement.head.curve;
    let Some(present) = Present::of(past.clone(), curve) else { return };

    let mut refined = [None; DENSE_KNOTS.len()];
    for (guided, weight) in guide.leads(slot, past.map(|step| step.map(root_of)), level.leads()) {
        let (head, inputs) = Head::new(&guided, &present, curve);
        let outputs = guide.refinement.outputs(&inputs);
        refined[guided.lead.knot] =
            Some(LevelAtKnot { weight, mean: head.mean(&outputs), quantiles: head.quantiles(&outputs) });
    }
    level.blend(&refined, guide.uses_weather());
}
