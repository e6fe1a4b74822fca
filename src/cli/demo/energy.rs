//! Tells what one of the demo's energy messages said, and what the farm then delivered.

use std::io::Write;

use anyhow::{Context, Result};
use chrono::{DateTime, Utc};
use serde::Deserialize;

use crate::wind::{Record, STEPS_PER_HOUR};

const SHOWN: &str = "2014-12-08T05:50:00Z";

/// The fields of an energy message that are shown.
#[derive(Deserialize)]
pub(super) struct Received {
    timestamp: DateTime<Utc>,
    periods: Vec<Period>,
}

#[derive(Deserialize)]
struct Period {
    start: DateTime<Utc>,
    end: DateTime<Utc>,
    energy_mwh: Energy,
}

#[derive(Deserialize)]
struct Energy {
    mean: f64,
    q10: f64,
    q90: f64,
}

pub(super) fn write(messages: &[Received], live: &[Record], out: &mut impl Write) -> Result<()> {
    let shown_at: DateTime<Utc> = SHOWN.parse()?;
    let shown = messages.iter().find(|message| message.timestamp == shown_at);
    let shown = shown.context("the energy message to show did not arrive")?;
    let when = shown.timestamp.format("%-d %B %H:%M UTC");
    writeln!(out, "\nOne of the farm's {} energy messages: {when}.\n", messages.len())?;
    writeln!(out, "     delivery      MWh (q10-q90)   delivered")?;
    for Period { start, end, energy_mwh: Energy { mean, q10, q90 } } in &shown.periods {
        let readings = live
            .iter()
            .map(|record| record.reading)
            .filter(|reading| (*start..*end).contains(&reading.slot.start()));
        let kwh = readings.filter_map(|reading| reading.power_kw).map(|kw| kw.max(0.0)).sum::<f64>()
            / f64::from(STEPS_PER_HOUR);
        let [start, end] = [start, end].map(|time| time.format("%H:%M"));
        writeln!(out, "  {start}-{end}   {mean:.2} ({q10:.2}-{q90:.2}) {:>11.2}", kwh / 1000.0)?;
    }
    Ok(())
}
