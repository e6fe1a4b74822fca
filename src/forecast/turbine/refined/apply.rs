//! Blends a refinement into a turbine's curves and speeds.

use super::head::{Head, Present, chance_of_staying};
use crate::forecast::inputs::TurbineState;
use crate::forecast::knots::{DENSE, DENSE_KNOTS, SPARSE};
use crate::forecast::quantiles::ByLevel;
use crate::forecast::refinement::{Guide, RefinedLead, SpeedResiduals};
use crate::forecast::turbine::curves::Curves;
use crate::forecast::turbine::solved_chain::SolvedChain;
use crate::wind::Speed;

/// `speeds` holds the quantiles of the speed at each dense knot that the `curves` reach.
pub(crate) fn refine(
    guide: &Guide<SpeedResiduals>,
    past: &TurbineState,
    chain: &SolvedChain,
    curves: &mut Curves,
    speeds: &mut [ByLevel<Speed>],
) {
    let present = Present::of(past, chain);
    let roots = past.recent().iter().rev().map(|speed| speed.map(Speed::root));
    let staying_before = |knot| chance_of_staying(knot, |lead| curves.unchanged[lead - 1]);

    let mut availability_shifts = [0.0; DENSE_KNOTS.len()];
    let mut staying = [None; DENSE_KNOTS.len()];
    let footing = present.footing(chain);
    let read = |guided: &_| {
        let head = Head::new(guided, footing);
        (head, head.inputs(guided))
    };
    for RefinedLead { lead, weight, head, outputs } in guide.refine(past.slot(), roots, curves.leads(), read)
    {
        let blend = |before: f32, refined: f32| before + weight * (refined - before);

        let available = curves.availability[lead.steps - 1];
        availability_shifts[lead.knot] = blend(available, head.availability(&outputs)) - available;
        staying[lead.knot] = Some(blend(staying_before(lead.knot), head.staying(&outputs)));

        let residuals = &guide.refinement.head[SPARSE.position_at(lead.steps)];
        for (speed, residual) in speeds[lead.knot].iter_mut().zip(residuals) {
            *speed = Speed::from_root(blend(speed.root(), head.root_at(&outputs, *residual)));
        }
    }

    // The chances of staying multiply, so one that is refined moves all the later knots.
    let mut unchanged_shifts = [0.0; DENSE_KNOTS.len()];
    let first = staying.iter().position(Option::is_some).unwrap_or(speeds.len());
    let mut unchanged = first.checked_sub(1).map_or(1.0, |before| curves.unchanged[DENSE_KNOTS[before] - 1]);
    for knot in first..speeds.len() {
        unchanged *= staying[knot].unwrap_or_else(|| staying_before(knot));
        // A run can be surer of a storm or a calm than any chance of staying that was learned.
        if knot > 0 && staying[knot].is_some() {
            let available = curves.availability[DENSE_KNOTS[knot] - 1] + availability_shifts[knot];
            unchanged = unchanged.min(if present.is_up { available } else { 1.0 - available });
        }
        unchanged_shifts[knot] = unchanged - curves.unchanged[DENSE_KNOTS[knot] - 1];
    }

    curves.shift(&DENSE, |knot| availability_shifts[knot], |knot| unchanged_shifts[knot]);
}
