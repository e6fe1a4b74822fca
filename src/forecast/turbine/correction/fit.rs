//! Fits the correction, and keeps of it only what wins on held-out weeks.
//!
//! Each member of a small ensemble leaves out other weeks. So all the data is used, and each member,
//! with a chain fitted to the same weeks, is judged on wind that it has not seen.

use super::blend::{Blend, Correction};
use super::examples::{Example, gather_examples};
use super::network::CorrectionNetwork;
use super::outputs::{
    ByKnot, LONGEST_CORRECTED_LEAD, PROBABILITIES, TYPICAL_CHANGE, chain_probabilities, shifts_from_chain,
    speed_scale,
};
use super::train::train;
use crate::forecast::boundary::History;
use crate::forecast::inputs::WindHistory;
use crate::forecast::network::{FITTED_LEVELS, Scaling};
use crate::forecast::part::Part;
use crate::forecast::quantiles::{ByLevel, LEVELS, pinball_loss, quantiles_of};
use crate::forecast::turbine::solved_chain::SolvedChain;
use crate::model::{ChainSpec, WindChain};
use crate::wind::{STEPS_PER_DAY, Slot};

const ENSEMBLE_MEMBERS: i32 = 3;
/// One block of days in this many is held out from each member.
const BLOCKS: i32 = 6;
const BLOCK_DAYS: i32 = 4;
/// With fewer records, held-out data cannot tell a gain from luck.
const MIN_RECORDS: usize = 30 * STEPS_PER_DAY as usize;

/// Returns `None` if there is too little data, or if nothing beat the chain.
pub(crate) fn fit_correction(spec: &ChainSpec, history: &WindHistory) -> Option<Correction> {
    let records = history.records();
    if records < MIN_RECORDS {
        return None;
    }

    let mut chains = Vec::new();
    for member in 0..ENSEMBLE_MEMBERS {
        let training = history.filtered(|slot| !is_held_out(*slot, member));
        let chain = WindChain::fit(spec, &training.turbines).ok()?;
        chains.push(SolvedChain::new(&chain, LONGEST_CORRECTED_LEAD, |_| true));
    }
    let examples = gather_examples(history, &chains.first()?.scheme);
    let scaling = Scaling::of(examples.iter().map(|example| example.features.to_array()));

    let mut members = Vec::new();
    let mut validations = ByKnot::<Validation>::default();
    for (member, chain) in (0..).zip(&chains) {
        let training: Vec<_> = examples
            .iter()
            .filter(|example| !is_held_out(example.slot, member))
            .map(|example| (example, example.baseline_logits(chain)))
            .collect();
        if training.is_empty() {
            return None;
        }
        let network = train(&training, records, &scaling, member as u64);

        for example in examples.iter().filter(|example| is_held_out(example.slot, member)) {
            validate(example, &network, chain, &mut validations);
        }
        members.push(network);
    }

    let network = Part::inline(CorrectionNetwork::ensemble(&members)?);
    let blend = Blend {
        weights: validations.each_ref().map(Validation::blend_weights),
        residual_quantiles: validations.map(Validation::residual_quantiles),
    };
    blend.uses_network().then_some(Correction { network, blend })
}

fn is_held_out(slot: Slot, member: i32) -> bool {
    slot.day().div_euclid(BLOCK_DAYS).rem_euclid(BLOCKS) == member * BLOCKS / ENSEMBLE_MEMBERS
}

/// How the network did against the chain at one knot, on held-out examples.
#[derive(Default)]
struct Validation {
    regressions: [Regression; PROBABILITIES],
    /// The pinball loss that the network's speeds saved.
    speed_gain: f64,
    speed_residuals: Vec<f32>,
}

/// The sums for a least-squares fit of the chain's error to the network's shift from the chain.
#[derive(Default)]
struct Regression {
    shift_by_error: f64,
    shift_squared: f64,
}

/// Adds one held-out `example` to the validation of each knot whose outcome is known.
fn validate(
    example: &Example,
    network: &CorrectionNetwork,
    chain: &SolvedChain,
    validations: &mut ByKnot<Validation>,
) {
    let targets = &example.targets;
    let chain_row = example.row(chain);
    let from_chain = chain_probabilities(chain, chain_row);
    let outputs = network.outputs(example.features, &example.baseline_logits(chain));
    let outputs = outputs.as_chunks().0;
    let shifts = shifts_from_chain(outputs, &from_chain);

    for (knot, validation) in validations.iter_mut().enumerate().take(targets.known_knots) {
        for (row, regression) in validation.regressions.iter_mut().enumerate() {
            let shift = shifts[row][knot];
            let chain_error = f32::from(targets.events[row][knot]) - from_chain[row][knot];
            regression.shift_by_error += f64::from(shift * chain_error);
            regression.shift_squared += f64::from(shift * shift);
        }

        let scale = speed_scale(outputs, knot);
        let change = targets.speed_changes[knot];
        validation.speed_residuals.push(scale.residual_of(change));

        let Some(chain_speeds) = chain.speeds(chain_row, knot) else { continue };
        for (level, residual) in FITTED_LEVELS.into_iter().zip([-1.0, 0.0, 1.0]) {
            let chain_speed = chain_speeds[LEVELS.partition_point(|at| *at < level)];
            let chain_change = (chain_speed.root() - example.speed.root()) / TYPICAL_CHANGE[knot];
            let chain_loss = pinball_loss(level, chain_change, change);
            let network_loss = pinball_loss(level, scale.value_at(residual), change);
            validation.speed_gain += f64::from(chain_loss - network_loss);
        }
    }
}

impl Validation {
    fn blend_weights(&self) -> [f32; PROBABILITIES] {
        self.regressions.each_ref().map(Regression::blend_weight)
    }

    /// Returns `None` unless the network's speeds beat the chain's.
    fn residual_quantiles(self) -> Option<ByLevel<f32>> {
        if self.speed_gain > 0.0 { quantiles_of(self.speed_residuals) } else { None }
    }
}

impl Regression {
    /// Any weight below twice the best one beat the chain. The ensemble is less noisy than each member
    /// alone, so it gets more than their best weight, within that bound.
    fn blend_weight(&self) -> f32 {
        const SMALLEST: f32 = 0.1;
        let best = (self.shift_by_error / self.shift_squared) as f32;
        if best > SMALLEST { (1.9 * best).min(0.9).max(best).min(1.0) } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the weights for a shift of 0.1, where the chain's errors were these.
    fn weights_for(chain_errors: [f64; 2]) -> [f32; 2] {
        let regression = |error| Regression { shift_by_error: 0.1 * error, shift_squared: 0.01 };
        Validation { regressions: chain_errors.map(regression), ..Validation::default() }.blend_weights()
    }

    #[test]
    fn only_what_beat_the_chain_is_kept() {
        assert_eq!(weights_for([0.2, -0.1]), [1.0, 0.0]);
        assert_eq!(weights_for([0.0, 0.025]), [0.0, 0.475]);
        assert_eq!(Validation::default().blend_weights(), [0.0; 2]);

        let lost = Validation { speed_gain: -1.0, speed_residuals: vec![0.0], ..Validation::default() };
        assert_eq!(lost.residual_quantiles(), None);
    }
}
