//! Division for figures that a short series may have no data for.

/// Returns `part / whole`, or `None` if there is no whole.
pub(super) fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}
