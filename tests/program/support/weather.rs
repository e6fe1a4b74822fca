//! Made-up weather runs for the real wind of the tests. They know its future, but only roughly.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::json;

use super::wind;

const HEADER: &str = "site,source,issued,valid,wind_speed\n";

/// One weather model.
#[derive(Clone, Copy)]
pub struct Source {
    pub name: &'static str,
    /// It issues a run every six hours from this hour of the day.
    pub first_hour: i64,
    pub step_hours: usize,
    /// Its speeds are this many times those at the hub.
    pub factor: f64,
}

pub const HOURLY: Source = Source { name: "hourly", first_hour: 0, step_hours: 1, factor: 0.8 };

#[derive(Clone)]
pub struct Run {
    pub source: &'static str,
    pub issued: DateTime<Utc>,
    pub steps: Vec<(DateTime<Utc>, f64)>,
}

pub fn text(time: DateTime<Utc>) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// Returns the start of that day of 2014, from 0.
pub fn day(number: u64) -> DateTime<Utc> {
    "2014-01-01T00:00:00Z".parse::<DateTime<Utc>>().unwrap() + TimeDelta::days(number as i64)
}

/// Returns the runs that `source` issues on these days. Each reaches 54 hours.
pub fn runs(source: Source, days: Range<u64>) -> Vec<Run> {
    let mut measured: BTreeMap<DateTime<Utc>, f64> = BTreeMap::new();
    for row in wind::days(days.start..days.end + 3).lines().skip(1) {
        let cells: Vec<_> = row.split(',').collect();
        measured
            .extend(cells[2].parse().ok().map(|mps: f64| (cells[1].parse::<DateTime<Utc>>().unwrap(), mps)));
    }

    let mut runs = Vec::new();
    for hour in (source.first_hour..24 * (days.end - days.start) as i64).step_by(6) {
        let issued = day(days.start) + TimeDelta::hours(hour);
        let mut random = Pcg64Mcg::seed_from_u64(issued.timestamp() as u64);
        let mut error = random.random_range(-1.5..1.5);
        let mut steps = Vec::new();
        for ahead in (0..=54).step_by(source.step_hours) {
            let valid = issued + TimeDelta::hours(ahead);
            let around = measured.range(valid - TimeDelta::hours(2)..valid + TimeDelta::hours(2));
            let speeds: Vec<f64> = around.map(|(_, mps)| *mps).collect();
            error = 0.85 * error + random.random_range(-1.0..1.0);
            let mps = source.factor * (speeds.iter().sum::<f64>() / speeds.len() as f64 + error).max(0.0);
            steps.push((valid, (mps * 10.0).round() / 10.0));
        }
        runs.push(Run { source: source.name, issued, steps });
    }
    runs
}

pub fn csv<'a>(site: &str, runs: impl IntoIterator<Item = &'a Run>) -> String {
    let mut csv = HEADER.to_owned();
    for run in runs {
        for (valid, mps) in &run.steps {
            csv += &format!("{site},{},{},{},{mps}\n", run.source, text(run.issued), text(*valid));
        }
    }
    csv
}

impl Run {
    pub fn message(&self, site: &str) -> String {
        let step = |(valid, mps): &(_, f64)| json!({"valid": text(*valid), "wind_speed": mps});
        let steps: Vec<_> = self.steps.iter().map(step).collect();
        json!({"site": site, "source": self.source, "issued": text(self.issued), "steps": steps}).to_string()
    }
}
