//! From faster rows, in any order, to 10-minute means.

use std::io;

use super::sample::Sample;
use super::spill::Spill;
use crate::wind::{Rejection, STEP_MILLIS, Slot, Stamp};

/// About how many rows are in memory at once, and how many temporary files that may take.
const ROWS_PER_SHARE: u64 = 250_000;
const MAX_SHARES: u64 = 200;

/// The rows of one turbine and interval are all in one share, with the spacing of that turbine's rows.
pub(super) struct Averager {
    shares: Vec<Spill<(Slot, Sample, i64)>>,
    stamp: Stamp,
}

impl Averager {
    pub(super) fn new(rows: u64, stamp: Stamp) -> Self {
        Self {
            shares: (0..=(rows / ROWS_PER_SHARE).min(MAX_SHARES)).map(|_| Spill::default()).collect(),
            stamp,
        }
    }

    pub(super) fn add(&mut self, sample: Sample, every_millis: i64) -> io::Result<()> {
        // By its middle, a row stays in its interval through jitter.
        let to_middle = if self.stamp == Stamp::End { -every_millis / 2 - 1 } else { every_millis / 2 };
        let slot = Slot::containing_millis(sample.millis + to_middle);
        let share = (sample.turbine.index() + slot.day().unsigned_abs() as usize / 8) % self.shares.len();
        self.shares[share].push((slot, sample, every_millis))
    }

    /// Hands on each mean as a sample at the start of its interval, or a line and why its interval has none.
    pub(super) fn finish(
        self,
        mut take: impl FnMut(Result<Sample, (u64, Rejection)>) -> io::Result<()>,
    ) -> io::Result<()> {
        for share in self.shares {
            let mut rows = share.iter().collect::<io::Result<Vec<_>>>()?;
            // Of rows with one time, the last that has a speed counts.
            rows.sort_unstable_by_key(|(_, it, _)| (it.turbine, it.millis, it.speed.is_none(), !it.line));
            rows.dedup_by_key(|(_, sample, _)| (sample.turbine, sample.millis));
            rows.chunk_by(|a, b| (a.0, a.1.turbine) == (b.0, b.1.turbine))
                .try_for_each(|rows| take(mean(rows)))?;
        }
        Ok(())
    }
}

/// A mean needs half of its interval.
fn mean(rows: &[(Slot, Sample, i64)]) -> Result<Sample, (u64, Rejection)> {
    let (slot, first, every_millis) = rows[0];
    let expected = ((STEP_MILLIS + every_millis / 2) / every_millis) as usize;
    if rows.len() * 2 < expected {
        return Err((first.line, Rejection::Incomplete { slot, found: rows.len(), expected }));
    }
    let mean_of = |value: fn(&Sample) -> Option<f64>| {
        let values = || rows.iter().filter_map(|(_, sample, _)| value(sample));
        let count = values().count();
        (count * 2 >= expected).then(|| (values().sum::<f64>() / count as f64 * 1e6).round() / 1e6)
    };
    Ok(Sample {
        millis: slot.start_millis(),
        speed: mean_of(|it| it.speed),
        power: mean_of(|it| it.power),
        ..first
    })
}
