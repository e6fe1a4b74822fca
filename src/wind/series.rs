//! One turbine's believable readings, in time order.

use std::ops::Range;

use super::{FrozenWatch, Reading, Slot, Speed};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sample {
    pub slot: Slot,
    pub speed: Speed,
    pub power_kw: Option<f32>,
}

impl Sample {
    pub(crate) fn of(reading: &Reading) -> Option<Self> {
        let power_kw = reading.power_kw.map(|kw| kw as f32);
        reading.speed().map(|speed| Self { slot: reading.slot, speed, power_kw })
    }

    pub(crate) fn reading(&self) -> Reading {
        Reading {
            slot: self.slot,
            wind_speed: Some(self.speed.mps()),
            power_kw: self.power_kw.map(f64::from),
        }
    }
}

/// What models are fitted to. Missing and frozen readings are gaps in it.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Series {
    samples: Vec<Sample>,
}

impl Series {
    /// From readings sorted by time. Of several for one interval, the first counts.
    pub(crate) fn screened(readings: &[Reading]) -> Self {
        let mut samples: Vec<Sample> = Vec::with_capacity(readings.len());
        let (mut watch, mut last) = (FrozenWatch::default(), None);
        for sample in readings.iter().filter_map(Sample::of) {
            if last.replace(sample.slot) >= Some(sample.slot) {
                continue;
            }
            let was_frozen = watch.is_frozen();
            watch.observe(sample.speed);
            if !watch.is_frozen() {
                samples.push(sample);
            } else if !was_frozen {
                // In hindsight the sensor was frozen from the start of the run.
                samples.truncate(samples.len() + 1 - watch.run());
            }
        }
        Self { samples }
    }

    pub(crate) fn samples(&self) -> &[Sample] {
        &self.samples
    }

    pub(crate) fn len(&self) -> usize {
        self.samples.len()
    }

    /// The stretches between gaps.
    pub(crate) fn runs(&self) -> impl Iterator<Item = &[Sample]> {
        self.samples.chunk_by(|a, b| b.slot - a.slot == 1)
    }

    pub(crate) fn span(&self) -> Option<Range<Slot>> {
        Some(self.samples.first()?.slot..self.samples.last()?.slot + 1)
    }

    pub(crate) fn within(&self, slots: &Range<Slot>) -> Self {
        self.filtered(|slot| slots.contains(slot))
    }

    pub(crate) fn without(&self, slots: &Range<Slot>) -> Self {
        self.filtered(|slot| !slots.contains(slot))
    }

    pub(crate) fn filtered(&self, keep: impl Fn(&Slot) -> bool) -> Self {
        Self { samples: self.samples.iter().filter(|sample| keep(&sample.slot)).copied().collect() }
    }
}

/// The span of several series together.
pub(crate) fn joint_span<'a>(series: impl IntoIterator<Item = &'a Series>) -> Option<Range<Slot>> {
    series.into_iter().filter_map(Series::span).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

#[cfg(test)]
impl Reading {
    /// Consecutive readings from the start of 2015. NaN is a missing speed.
    pub(crate) fn sequence(speeds: impl IntoIterator<Item = f64>) -> Vec<Self> {
        let start = Slot::at("2015-01-01T00:00:00Z");
        (0..)
            .zip(speeds)
            .map(|(n, mps)| Self {
                slot: start + n,
                wind_speed: (!mps.is_nan()).then_some(mps),
                power_kw: None,
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run_lengths(speeds: Vec<f64>) -> Vec<usize> {
        Series::screened(&Reading::sequence(speeds)).runs().map(<[Sample]>::len).collect()
    }

    #[test]
    fn a_missing_reading_splits_the_series() {
        assert_eq!(run_lengths(vec![1.0, 2.0, f64::NAN, 3.0]), [2, 1]);
    }

    #[test]
    fn a_frozen_run_is_left_out_from_its_first_reading() {
        assert_eq!(run_lengths([vec![1.0, 2.0], vec![4.12; 30], vec![3.0]].concat()), [2, 1]);
        assert_eq!(run_lengths([vec![1.0, 2.0], vec![4.12; 17], vec![3.0]].concat()), [20]);
    }
}
