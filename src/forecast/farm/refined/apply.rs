//! Blends a refinement into the forecast of a farm's level.

use super::head::{Head, LevelHead, Present, root_of};
use crate::forecast::farm::level::{LevelAtKnot, LevelForecast};
use crate::forecast::inputs::FarmAggregate;
use crate::forecast::knots::DENSE_KNOTS;
use crate::forecast::refinement::{Guide, RefinedLead};
use crate::wind::Slot;

/// `past` is newest first, and begins with the step of `slot`.
pub(crate) fn refine(
    guide: &Guide<LevelHead>,
    slot: Slot,
    past: impl Iterator<Item = Option<FarmAggregate>> + Clone,
    level: &mut LevelForecast,
) {
    level.blend(&refined_levels(guide, slot, past, level.leads()), guide.uses_weather());
}

/// Returns what the refinement by itself makes of each dense knot up to `leads`.
pub(super) fn refined_levels(
    guide: &Guide<LevelHead>,
    slot: Slot,
    past: impl Iterator<Item = Option<FarmAggregate>> + Clone,
    leads: usize,
) -> [Option<LevelAtKnot>; DENSE_KNOTS.len()] {
    let curve = &guide.refinement.head.curve;
    let mut refined = [None; _];
    let Some(present) = Present::of(past.clone(), curve) else { return refined };

    let roots = past.map(|step| step.map(root_of));
    let read = |guided: &_| Head::new(guided, &present, curve);
    for RefinedLead { lead, weight, head, outputs } in guide.refine(slot, roots, leads, read) {
        refined[lead.knot] =
            Some(LevelAtKnot { weight, mean: head.mean(&outputs), quantiles: head.quantiles(&outputs) });
    }
    refined
}
