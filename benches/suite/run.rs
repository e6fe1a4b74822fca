//! What each benchmark is given.

use super::fleet::Wind;

/// One run of a benchmark, at one size.
pub(super) struct Run<'a> {
    pub brokers: &'a str,
    pub wind: &'a Wind,
    /// The full size is this many times that of the run.
    pub divisor: usize,
}

impl Run<'_> {
    /// Returns the part of `full_size` that this run has.
    pub(super) fn scaled(&self, full_size: usize) -> usize {
        full_size / self.divisor
    }
}
