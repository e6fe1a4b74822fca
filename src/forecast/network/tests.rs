//! Checks the gradients against finite differences, and the optimiser against its formula.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;

const INPUTS: usize = 7;
const HIDDEN: usize = 16;
const OUTPUTS: usize = 8;

/// Asserts that `slope` is the slope of `loss` at zero.
#[track_caller]
pub(crate) fn assert_is_slope(slope: f32, loss: impl Fn(f32) -> f64) {
    const NUDGE: f32 = 1e-3;
    let measured = (loss(NUDGE) - loss(-NUDGE)) / f64::from(2.0 * NUDGE);
    let tolerance = 2e-3 + 5e-3 * measured.abs();
    assert!((f64::from(slope) - measured).abs() < tolerance, "{slope} for {measured}");
}

/// The pinball loss with a parabola in place of its kink.
pub(crate) fn smooth_pinball_loss(quantile: f32, level: f32, outcome: f32, smoothing: f32) -> f64 {
    let over = f64::from(quantile) - f64::from(outcome);
    let width = f64::from(smoothing);
    let hinge = if over.abs() < width { (over + width).powi(2) / (4.0 * width) } else { over.max(0.0) };
    hinge - f64::from(level) * over
}

fn random_features(random: &mut Pcg64Mcg) -> [f32; INPUTS] {
    std::array::from_fn(|n| if n == 0 { 1.0 } else { random.random_range(-2.0..3.0) })
}

/// A fresh network has no weight from its hidden units, which would hide their gradients.
fn random_training(random: &mut Pcg64Mcg) -> Training {
    let shape = Shape { inputs: INPUTS, hidden_units: HIDDEN, outputs: OUTPUTS };
    let mut training = Training::new(shape, 0.0, |_| 0.0, random);
    training.to_outputs.weights.apply(|weight| *weight = random.random_range(-0.5..0.5));
    training
}

/// The loss comes from the serving pass, so this also shows that training and serving agree.
#[test]
fn backpropagation_gives_the_slope_of_the_loss_for_every_weight() {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    let mut training = random_training(&mut random);
    let scaling = Scaling::of((0..100).map(|_| random_features(&mut random)));

    // A finite difference is wrong across a hidden unit's kink, so no example lies near one.
    let is_smooth_at = |features: &[f32; INPUTS]| {
        let sums = &training.to_hidden.weights * DMatrix::from_row_slice(INPUTS, 1, &scaling.apply(features));
        sums.iter().all(|sum| sum.abs() > 0.01)
    };
    let candidates = std::iter::repeat_with(|| random_features(&mut random));
    let batch: Vec<_> = candidates.filter(is_smooth_at).take(BATCH).collect();
    let target = |example: usize, output: usize| batch[example][(output + 1) % INPUTS].sin();

    let inputs: Vec<_> = batch.iter().map(|features| scaling.apply(features)).collect();
    let gradients = training.gradients(inputs.as_flattened(), |outputs| {
        *outputs -= DMatrix::from_fn(OUTPUTS, BATCH, |output, example| target(example, output));
    });

    let half_squared_error = |network: Network| {
        let mut sum = 0.0;
        for (example, features) in batch.iter().enumerate() {
            for (output, value) in network.outputs::<_, HIDDEN, OUTPUTS>(features).into_iter().enumerate() {
                sum += 0.5 * f64::from(value - target(example, output)).powi(2);
            }
        }
        sum
    };
    assert!(gradients.to_hidden.amax() > 1.0 && gradients.to_outputs.amax() > 1.0);
    for (n, slope) in gradients.to_hidden.iter().enumerate() {
        assert_is_slope(*slope, |nudge| {
            let mut network = training.network(scaling.clone());
            network.to_hidden[n] += nudge;
            half_squared_error(network)
        });
    }
    for (n, slope) in gradients.to_outputs.iter().enumerate() {
        assert_is_slope(*slope, |nudge| {
            let mut network = training.network(scaling.clone());
            network.to_outputs[n] += nudge;
            half_squared_error(network)
        });
    }
}

#[test]
fn the_pinball_slope_is_that_of_the_smoothed_loss() {
    for level in FITTED_LEVELS {
        for quantile in [-1.0, 0.2, 0.3, 0.35, 2.0] {
            let loss = |nudge| smooth_pinball_loss(quantile + nudge, level, 0.3, 0.125);
            assert_is_slope(pinball_slope(quantile, level, 0.3, 0.125), loss);
        }
    }
}

#[test]
fn an_ensemble_gives_the_mean_of_its_members() {
    let mut random = Pcg64Mcg::seed_from_u64(2);
    let scaling = Scaling::of((0..100).map(|_| random_features(&mut random)));
    let members = [(); 3].map(|()| random_training(&mut random).network(scaling.clone()));
    let ensemble = Network::ensemble(&members.each_ref()).unwrap();

    let features = random_features(&mut random);
    let outputs = |network: &Network| network.outputs::<_, HIDDEN, OUTPUTS>(&features);
    for (n, found) in outputs(&ensemble).into_iter().enumerate() {
        let mean = members.iter().map(|member| outputs(member)[n]).sum::<f32>() / 3.0;
        assert!((found - mean).abs() < 1e-5, "{found} for {mean}");
    }
}

/// Under a constant gradient the published AdamW moves by exactly the learning rate in every step.
#[test]
fn the_first_moment_is_not_corrected_for_its_start() {
    let mut optimiser = AdamW::new(DMatrix::zeros(1, 1), 0.0);
    for (t, step) in (1..=5).zip(LearningRateSchedule { steps: 1_000_000 }.iter()) {
        let before = optimiser.weights[0];
        optimiser.descend(&DMatrix::repeat(1, 1, 3.0), step);

        let learning_rate = 0.01 * t as f32 / 30.0;
        let factor = (before - optimiser.weights[0]) / learning_rate;
        assert!((factor - (1.0 - 0.9_f32.powi(t))).abs() < 1e-3, "{factor} in step {t}");
    }
}

#[test]
fn weights_decay_and_biases_do_not() {
    let mut optimiser = AdamW::new(DMatrix::repeat(1, 2, 1.0), 0.3);
    for step in (LearningRateSchedule { steps: 100 }).iter() {
        optimiser.descend(&DMatrix::zeros(1, 2), step);
    }
    assert_eq!(optimiser.weights[0], 1.0);
    assert!((0.85..0.95).contains(&optimiser.weights[1]), "{}", optimiser.weights[1]);
}

fn random_network(random: &mut Pcg64Mcg) -> Network {
    let scaling = Scaling::of((0..100).map(|_| random_features(random)));
    random_training(random).network(scaling)
}

#[test]
fn the_vectors_of_this_processor_give_the_same_bits_as_none_alone_and_in_a_batch() {
    use pulp::{Scalar, Simd};

    use super::inference::Pass;
    use super::weights::Weights;

    fn assert_same_bits<W: Weights>(network: &Network<W>, batch: &[[f32; INPUTS]]) {
        let of_batch = network.outputs_of_batch::<_, HIDDEN, OUTPUTS>(batch);
        assert_eq!(of_batch.len(), batch.len());
        for (features, of_batch) in batch.iter().zip(of_batch) {
            let [plain] = Scalar::new()
                .vectorize(Pass::<W, 1, INPUTS, HIDDEN, OUTPUTS> { network, features: &[*features] });
            let alone = network.outputs::<_, HIDDEN, OUTPUTS>(features);
            assert_eq!(alone.map(f32::to_bits), plain.map(f32::to_bits));
            assert_eq!(of_batch.map(f32::to_bits), plain.map(f32::to_bits));
        }
    }

    let mut random = Pcg64Mcg::seed_from_u64(3);
    let network = random_network(&mut random);
    let features: Vec<_> = (0..11).map(|_| random_features(&mut random)).collect();
    assert_same_bits(&network, &features);
    assert_same_bits(&network.rounded(), &features);
}

#[test]
fn rounding_the_weights_hardly_moves_the_outputs() {
    let mut random = Pcg64Mcg::seed_from_u64(4);
    let network = random_network(&mut random);
    let features = random_features(&mut random);
    let exact = network.outputs::<_, HIDDEN, OUTPUTS>(&features);
    let rounded = network.rounded().outputs::<_, HIDDEN, OUTPUTS>(&features);

    let largest = exact.iter().fold(0.0, |largest, output| output.abs().max(largest));
    for (exact, rounded) in exact.into_iter().zip(rounded) {
        assert!((exact - rounded).abs() < 0.02 * largest, "{rounded} for {exact}");
    }
}
