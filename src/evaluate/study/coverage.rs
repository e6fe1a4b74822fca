//! How much of the data can be used.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::Serialize;

use crate::wind::{Reading, STEPS_PER_HOUR, Series};

const LISTED_GAPS: usize = 5;

#[derive(Debug, Serialize)]
pub(crate) struct Coverage {
    pub first: Option<DateTime<Utc>>,
    pub last: Option<DateTime<Utc>>,
    /// From the first reading to the last.
    pub intervals: u64,
    pub usable: u64,
    /// Intervals with no reading at all.
    pub absent: u64,
    pub without_speed: u64,
    pub frozen: u64,
    /// Further readings of an interval.
    pub repeated: u64,
    /// The file's rows that were skipped, by reason, whichever turbine they were of.
    pub rejected: BTreeMap<&'static str, u64>,
    pub gaps: u64,
    pub longest_gaps: Vec<Gap>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Gap {
    pub from: DateTime<Utc>,
    pub hours: f64,
}

impl Coverage {
    /// `series` is the screened `readings`, which are in time order.
    pub(crate) fn of(readings: &[Reading], series: &Series, rejected: BTreeMap<&'static str, u64>) -> Self {
        let by_interval = || readings.chunk_by(|a, b| a.slot == b.slot);
        let (present, usable) = (by_interval().count() as u64, series.len() as u64);
        let with_speed =
            by_interval().filter(|same| same.iter().any(|reading| reading.speed().is_some())).count() as u64;
        let ends = readings.first().zip(readings.last()).map(|(first, last)| (first.slot, last.slot));
        let intervals = ends.map_or(0, |(first, last)| (last - first + 1) as u64);

        let mut gaps: Vec<_> = series
            .samples()
            .windows(2)
            .map(|pair| (pair[1].slot - pair[0].slot - 1, pair[0].slot + 1))
            .collect();
        gaps.retain(|(steps, _)| *steps > 0);
        gaps.sort_by_key(|(steps, _)| -steps);
        let gap = |&(steps, from): &(i32, crate::wind::Slot)| Gap {
            from: from.start(),
            hours: f64::from(steps) / f64::from(STEPS_PER_HOUR),
        };
        Self {
            first: ends.map(|(first, _)| first.start()),
            last: ends.map(|(_, last)| last.start()),
            intervals,
            usable,
            absent: intervals - present,
            without_speed: present - with_speed,
            frozen: with_speed - usable,
            repeated: readings.len() as u64 - present,
            rejected,
            gaps: gaps.len() as u64,
            longest_gaps: gaps.iter().take(LISTED_GAPS).map(gap).collect(),
        }
    }
}
