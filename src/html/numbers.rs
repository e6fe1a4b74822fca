//! Writes numbers that may be missing as text.

/// What is shown in place of a missing value.
pub(crate) const NO_VALUE: &str = "–";

/// Writes `value` with so many `decimals`. One that is not finite counts as missing.
pub(crate) fn number(value: impl Into<Option<f64>>, decimals: usize) -> String {
    match value.into() {
        Some(value) if value.is_finite() => format!("{value:.decimals$}"),
        _ => NO_VALUE.into(),
    }
}

/// Writes a share of 1 as a percentage.
pub(crate) fn percent(share: impl Into<Option<f64>>) -> String {
    match share.into() {
        Some(share) => format!("{:.1} %", 100.0 * share),
        None => NO_VALUE.into(),
    }
}
