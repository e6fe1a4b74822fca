//! Counts how much of the data can be used.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::Serialize;

use crate::wind::{Reading, STEPS_PER_HOUR, Series};

const LISTED_GAPS: usize = 5;

/// What became of each 10-minute interval: it is usable, absent, without a speed, or frozen.
#[derive(Debug, Serialize)]
pub(crate) struct Coverage {
    pub first: Option<DateTime<Utc>>,
    pub last: Option<DateTime<Utc>>,
    /// The intervals from the first reading to the last.
    pub intervals: u64,
    pub usable: u64,
    /// The intervals with no reading at all.
    pub absent: u64,
    pub without_speed: u64,
    pub frozen: u64,
    /// The readings of an interval that already had one.
    pub repeated: u64,
    /// The file's rows that were skipped, by reason, whichever turbine they were of.
    pub rejected: BTreeMap<&'static str, u64>,
    pub gaps: u64,
    pub longest_gaps: Vec<Gap>,
}

/// A time without usable readings, between two that are.
#[derive(Debug, Serialize)]
pub(crate) struct Gap {
    pub from: DateTime<Utc>,
    pub hours: f64,
}

impl Coverage {
    /// Compares `readings`, which are in time order, with the `series` that screening left of them.
    pub(crate) fn of(readings: &[Reading], series: &Series, rejected: BTreeMap<&'static str, u64>) -> Self {
        let mut present = 0;
        let mut with_speed = 0;
        for of_interval in readings.chunk_by(|a, b| a.slot == b.slot) {
            present += 1;
            with_speed += u64::from(of_interval.iter().any(|reading| reading.speed().is_some()));
        }
        let usable = series.len() as u64;

        let first = readings.first().map(|reading| reading.slot);
        let last = readings.last().map(|reading| reading.slot);
        let intervals = first.zip(last).map_or(0, |(first, last)| (last - first + 1) as u64);

        let gaps = gaps_by_falling_length(series);
        Self {
            first: first.map(|slot| slot.start()),
            last: last.map(|slot| slot.start()),
            intervals,
            usable,
            absent: intervals - present,
            without_speed: present - with_speed,
            frozen: with_speed - usable,
            repeated: readings.len() as u64 - present,
            rejected,
            gaps: gaps.len() as u64,
            longest_gaps: gaps.into_iter().take(LISTED_GAPS).collect(),
        }
    }
}

fn gaps_by_falling_length(series: &Series) -> Vec<Gap> {
    let mut gaps = Vec::new();
    for pair in series.samples().windows(2) {
        let from = pair[0].slot + 1;
        let steps = pair[1].slot - from;
        if steps > 0 {
            gaps.push(Gap { from: from.start(), hours: f64::from(steps) / f64::from(STEPS_PER_HOUR) });
        }
    }
    gaps.sort_by(|a, b| b.hours.total_cmp(&a.hours));
    gaps
}
