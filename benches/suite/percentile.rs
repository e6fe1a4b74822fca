//! Sums up repeated measurements.

/// Returns the value that `share` of `values` do not exceed, or NaN if there are none.
pub(super) fn percentile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

pub(super) fn median(values: Vec<f64>) -> f64 {
    percentile(values, 0.5)
}
