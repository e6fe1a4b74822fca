//! A distribution is held as its quantiles at a few fixed levels, and is straight between them.

pub(super) const LEVELS: [f32; 13] =
    [0.005, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.995];

/// One value for each of [`LEVELS`].
pub(crate) type ByLevel<T> = [T; LEVELS.len()];

/// The position of the highest level.
pub(super) const TOP_LEVEL: usize = LEVELS.len() - 1;

/// The logit of each level.
pub(super) const LOGITS: ByLevel<f32> =
    [-5.293, -3.664, -2.944, -2.197, -1.386, -0.619, 0.0, 0.619, 1.386, 2.197, 2.944, 3.664, 5.293];
/// Beyond the outer quantiles of the speed, its root moves about this far for each unit of the logit.
const TAIL_OF_ROOT: f32 = 0.12;

/// With no outcomes to go by, these residuals let a network's own three quantiles stand.
pub(super) const UNADJUSTED_RESIDUALS: ByLevel<f32> = {
    let mut residuals = LEVELS;
    let mut n = 0;
    while n < LEVELS.len() {
        residuals[n] = 2.5 * (LEVELS[n] - 0.5);
        n += 1;
    }
    residuals
};

/// Interpolates the quantile at `level` from pairs of level and quantile, which both rise.
pub(super) fn quantile_at(points: &ByLevel<(f32, f32)>, level: f32) -> f32 {
    let next = points.partition_point(|(at, _)| *at < level).clamp(1, TOP_LEVEL);
    let (low_level, low) = points[next - 1];
    let (high_level, high) = points[next];

    let rise = (high - low) * (level - low_level) / (high_level - low_level).max(f32::EPSILON);
    (low + rise).max(low).min(high)
}

/// Interpolates the chance of an outcome up to `value`. This is the inverse of the quantile function.
pub(super) fn level_of(quantiles: &ByLevel<f32>, value: f32) -> f32 {
    match quantiles.partition_point(|quantile| *quantile <= value) {
        0 => 0.0,
        next if next == LEVELS.len() => 1.0,
        next => {
            let fraction = (value - quantiles[next - 1]) / (quantiles[next] - quantiles[next - 1]);
            LEVELS[next - 1] + fraction * (LEVELS[next] - LEVELS[next - 1])
        }
    }
}

/// Returns the chance that a speed is below `value`, as a logit, given its rising `quantiles` at `logits`.
///
/// The logit is straight in the root of the speed, between them and beyond. So it never rises with any quantile,
/// and never falls with `value`.
pub(super) fn logit_below<T: Copy + PartialOrd>(
    quantiles: &[T],
    logits: &[f32],
    value: T,
    root_of: impl Fn(T) -> f32,
) -> f32 {
    let root_at = |position: usize| root_of(quantiles[position]);
    let root = root_of(value);
    match quantiles.partition_point(|quantile| *quantile < value) {
        0 => logits[0] - (root_at(0) - root) / TAIL_OF_ROOT,
        next if next == quantiles.len() => logits[next - 1] + (root - root_at(next - 1)) / TAIL_OF_ROOT,
        next => {
            let fraction = (root - root_at(next - 1)) / (root_at(next) - root_at(next - 1));
            logits[next - 1] + fraction * (logits[next] - logits[next - 1])
        }
    }
}

pub(super) fn sigmoid(logit: f32) -> f32 {
    (1.0 + (-logit.clamp(-30.0, 30.0)).exp()).recip()
}

/// Returns the quantiles of `sample`, or `None` if it is empty.
pub(super) fn quantiles_of(mut sample: Vec<f32>) -> Option<ByLevel<f32>> {
    sample.sort_unstable_by(f32::total_cmp);
    let quantile = |level: f32| sample[(level * sample.len() as f32) as usize];
    (!sample.is_empty()).then(|| LEVELS.map(quantile))
}

/// The loss that the true quantile at `level` minimises. It weighs an outcome above the `predicted`
/// quantile by `level`, and one below it by the rest.
pub(crate) fn pinball_loss(level: f32, predicted: f32, outcome: f32) -> f32 {
    let error = outcome - predicted;
    (level * error).max((level - 1.0) * error)
}
