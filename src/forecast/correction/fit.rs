//! Fits the correction, and keeps of it only what wins on held-out weeks.
//!
//! Each of a few members leaves out other weeks. So all the data is used, and each member, with a
//! chain fitted to the same weeks, is judged on wind that it has not seen.

use super::cases::{self, Case};
use super::train::train;
use super::{Anchored, chain_probabilities, shifts, spread_at};
use super::{ByKnot, CORRECTED_KNOTS, Correction, FITTED_LEVELS, PROBABILITIES, TYPICAL_CHANGE};
use crate::forecast::leads::KNOTS;
use crate::forecast::network::Scaling;
use crate::forecast::power::LEVELS;
use crate::forecast::{CompiledModel, ModelId, ModelSpec};
use crate::model::WindChain;
use crate::wind::{STEPS_PER_DAY, Series, Slot};

const MEMBERS: i32 = 3;
/// One block in this many is held out from each member.
const BLOCKS: i32 = 6;
const BLOCK_DAYS: i32 = 4;
/// With less, held-out data cannot tell a gain from luck.
const MIN_RECORDS: usize = 30 * STEPS_PER_DAY as usize;

impl Correction {
    /// `None` if there is too little data, or nothing beat the chain.
    pub(in crate::forecast) fn fit(spec: &ModelSpec, series: &[Series]) -> Option<Self> {
        let records = series.iter().map(Series::len).sum();
        if records < MIN_RECORDS {
            return None;
        }
        let is_held_out = |slot: Slot, member: i32| {
            slot.day().div_euclid(BLOCK_DAYS).rem_euclid(BLOCKS) == member * BLOCKS / MEMBERS
        };
        let chain_without = |member| {
            let rest: Vec<_> =
                series.iter().map(|series| series.filtered(|slot| !is_held_out(*slot, member))).collect();
            let chain = WindChain::fit(&spec.chain, &rest).ok()?;
            Some(CompiledModel::of_chain(ModelId::of(&[]), &chain, KNOTS[CORRECTED_KNOTS - 1], None))
        };
        let chains: Vec<CompiledModel> = (0..MEMBERS).map(chain_without).collect::<Option<_>>()?;
        let cases = cases::gather(series, chains.first()?);
        let scaling = Scaling::of(cases.iter().map(|case| &case.features));

        let (mut members, mut trials) = (Vec::new(), ByKnot::<Trial>::default());
        for (member, chain) in (0..).zip(&chains) {
            let (held_out, rest): (Vec<&Case>, Vec<&Case>) =
                cases.iter().partition(|case| is_held_out(case.slot, member));
            let anchored: Vec<_> = rest.into_iter().map(|case| (case, case.anchors(chain))).collect();
            let network =
                (!anchored.is_empty()).then(|| train(&anchored, records, &scaling, member as u64))?;
            held_out.into_iter().for_each(|case| try_on(case, &network, chain, &mut trials));
            members.push(network);
        }
        let correction = Self {
            network: Anchored::mean_of(&members)?,
            shares: trials.each_ref().map(Trial::shares),
            error_shapes: trials.map(Trial::error_shape),
        };
        let won_somewhere = correction.shares.as_flattened().iter().any(|share| *share > 0.0)
            || correction.error_shapes.iter().any(Option::is_some);
        won_somewhere.then_some(correction)
    }
}

/// How the network did against the chain at one knot.
#[derive(Default)]
struct Trial {
    /// For each probability, sums over the network's shift from the chain: its product with the
    /// chain's error, and its square.
    shifts: [(f64, f64); PROBABILITIES],
    /// The pinball loss that the network's speeds saved.
    speed_gain: f64,
    speed_errors: Vec<f32>,
}

fn try_on(case: &Case, network: &Anchored, chain: &CompiledModel, trials: &mut ByKnot<Trial>) {
    let (outputs, row) = (network.outputs(&case.features, &case.anchors(chain)), case.row(chain));
    let (outputs, from_chain) = (outputs.as_chunks().0, chain_probabilities(chain.tables(), row));
    let shifts = shifts(outputs, &from_chain);
    for (knot, trial) in trials.iter_mut().enumerate().take(case.known_knots) {
        for (which, (agreement, square)) in trial.shifts.iter_mut().enumerate() {
            let shift = shifts[which][knot];
            *agreement +=
                f64::from(shift * (f32::from(case.happened[which][knot]) - from_chain[which][knot]));
            *square += f64::from(shift * shift);
        }
        let (spread, change) = (spread_at(outputs, knot), case.change[knot]);
        trial.speed_errors.push(spread.error_of(change));
        let Some(speeds) = chain.tables().speeds(row, knot) else { continue };
        for (level, error) in FITTED_LEVELS.into_iter().zip([-1.0, 0.0, 1.0]) {
            let pinball = |guess: f32| (level * (change - guess)).max((level - 1.0) * (change - guess));
            let speed = speeds[LEVELS.partition_point(|at| *at < level)];
            let chain_change = (speed.root() - case.speed.root()) / TYPICAL_CHANGE[knot];
            trial.speed_gain += f64::from(pinball(chain_change) - pinball(spread.value_at(error)));
        }
    }
}

impl Trial {
    /// Any share below twice the best one beat the chain. The members' mean is less noisy than each
    /// alone, so it gets more than their best share, within that bound.
    fn shares(&self) -> [f32; PROBABILITIES] {
        const SMALLEST: f32 = 0.1;
        self.shifts.map(|(agreement, square)| match (agreement / square) as f32 {
            best if best > SMALLEST => (1.9 * best).min(0.9).max(best).min(1.0),
            _ => 0.0,
        })
    }

    fn error_shape(mut self) -> Option<[f32; LEVELS.len()]> {
        self.speed_errors.sort_unstable_by(f32::total_cmp);
        let at = |level: f32| self.speed_errors[(level * self.speed_errors.len() as f32) as usize];
        (self.speed_gain > 0.0).then(|| LEVELS.map(at))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_beat_the_chain_is_kept() {
        // A shift of 0.1 that the outcomes bore out fully, in part, or not at all.
        let shares = |borne_out: [f64; 2]| {
            Trial { shifts: borne_out.map(|error| (0.1 * error, 0.01)), ..Trial::default() }.shares()
        };
        assert_eq!(shares([0.2, -0.1]), [1.0, 0.0]);
        assert_eq!(shares([0.0, 0.025]), [0.0, 0.475]);
        assert_eq!(Trial::default().shares(), [0.0; 2]);
        assert_eq!(
            Trial { speed_gain: -1.0, speed_errors: vec![0.0], ..Trial::default() }.error_shape(),
            None
        );
    }
}
