//! How runs become rows and come back, and which of a step's rows counts.

use chrono::{DateTime, Utc};

use crate::store::table::WriteTime;
use crate::wind::{Run, Runs, SourceId, WeatherStep};

#[derive(Debug, Clone)]
pub(in crate::store) struct Row {
    pub issued: DateTime<Utc>,
    pub source: Option<SourceId>,
    pub height_m: Option<f32>,
    pub step: WeatherStep,
    pub written: WriteTime,
}

impl Row {
    fn run(&self) -> (DateTime<Utc>, &Option<SourceId>) {
        (self.issued, &self.source)
    }

    fn run_and_step(&self) -> impl Ord {
        (self.run(), self.step.valid)
    }
}

pub(super) fn rows_of(runs: &Runs, written: WriteTime) -> Vec<Row> {
    let mut rows = Vec::new();
    for run in runs.iter() {
        rows.extend(run.steps().iter().map(|&step| Row {
            issued: run.issued,
            source: run.source.clone(),
            height_m: run.height_m,
            step,
            written,
        }));
    }
    rows
}

/// Sorts by run and step, and keeps the newest row of each step, and of equally new ones the last. An
/// older row stays before it if only that one tells the run's height.
pub(super) fn keep_newest(rows: &mut Vec<Row>) {
    rows.sort_by(|a, b| a.run_and_step().cmp(&b.run_and_step()).then(a.written.cmp(&b.written)));
    rows.dedup_by(|later, kept| {
        let is_same_step = later.run_and_step() == kept.run_and_step();
        let replaces = is_same_step && (later.height_m.is_some() || kept.height_m.is_none());
        if replaces {
            std::mem::swap(kept, later);
        }
        replaces
    });
}

/// `rows` are as [`keep_newest`] leaves them.
pub(super) fn runs_in(rows: &[Row]) -> impl Iterator<Item = Run> {
    rows.chunk_by(|a, b| a.run() == b.run()).map(|rows| {
        let with_height = rows.iter().filter(|row| row.height_m.is_some());
        let height_m = with_height.max_by_key(|row| row.written).and_then(|row| row.height_m);
        let steps = rows.iter().map(|row| row.step).collect();
        Run::new(rows[0].issued, rows[0].source.clone(), height_m, steps)
    })
}
