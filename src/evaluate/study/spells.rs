//! Measures how long the wind stays up, and how long it stays down.

use serde::Serialize;

use super::calendar::HOURS_PER_STEP;
use super::ratio::ratio;
use crate::evaluate::Truth;
use crate::wind::Series;

const SPELL_HOURS: [f64; 9] = [HOURS_PER_STEP, 0.5, 1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0];

/// The lengths of the spells that no gap cuts.
#[derive(Debug, Serialize)]
pub(crate) struct Spells {
    pub hours: [f64; SPELL_HOURS.len()],
    /// The share of the up spells that last at least each of `hours`.
    pub up_at_least: [f64; SPELL_HOURS.len()],
    pub down_at_least: [f64; SPELL_HOURS.len()],
    pub longest_up_hours: f64,
    pub longest_down_hours: f64,
}

impl Spells {
    pub(super) fn of(series: &Series, truth: &Truth) -> Self {
        let mut up_lengths = Vec::new();
        let mut down_lengths = Vec::new();
        let mut start = 0;
        for run in series.runs() {
            let is_up: Vec<bool> = (start..start + run.len()).map(|position| truth.at(position).up).collect();
            start += run.len();

            // The ends of the run cut its first and last spell.
            let mut spells = is_up.chunk_by(|a, b| a == b);
            spells.next();
            spells.next_back();
            for spell in spells {
                let lengths = if spell[0] { &mut up_lengths } else { &mut down_lengths };
                lengths.push(spell.len());
            }
        }

        Self {
            hours: SPELL_HOURS,
            up_at_least: SPELL_HOURS.map(|hours| share_lasting(&up_lengths, hours)),
            down_at_least: SPELL_HOURS.map(|hours| share_lasting(&down_lengths, hours)),
            longest_up_hours: longest_hours(&up_lengths),
            longest_down_hours: longest_hours(&down_lengths),
        }
    }
}

/// Returns the share of `lengths`, which are in steps, that reach `hours`.
fn share_lasting(lengths: &[usize], hours: f64) -> f64 {
    let steps = (hours / HOURS_PER_STEP).round() as usize;
    let lasting = lengths.iter().filter(|length| **length >= steps).count();
    ratio(lasting as f64, lengths.len() as f64).unwrap_or(0.0)
}

fn longest_hours(lengths: &[usize]) -> f64 {
    lengths.iter().max().map_or(0.0, |steps| *steps as f64 * HOURS_PER_STEP)
}
