//! How long stops last. The longer one has lasted, the longer it goes on.

use serde::{Deserialize, Serialize};

use super::cases::Column;
use crate::forecast::leads::{ByKnot, KNOTS, at_lead};

/// The youngest stop of each class, in steps: from just begun to a day or more.
const CLASSES: [i32; 6] = [1, 2, 4, 13, 37, 144];
/// What is assumed of stops counts as much as this many of the farm's own.
const ASSUMED_STOPS: f32 = 2.0;

/// By class: the chance that a stopped turbine is stopped at each knot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Stops([ByKnot<f32>; CLASSES.len()]);

fn class_of(age: i32) -> usize {
    CLASSES.partition_point(|youngest| *youngest <= age).saturating_sub(1)
}

impl Stops {
    pub(super) fn learn(columns: &[Column]) -> Self {
        // As many steps again as a stop has lasted, and it is over about half the time.
        let assumed = |class: usize| {
            let age = 2.0 * CLASSES[class] as f32;
            KNOTS.map(|lead| (ASSUMED_STOPS * age * age / (age + lead as f32), ASSUMED_STOPS * age))
        };
        let mut counts: [_; CLASSES.len()] = std::array::from_fn(assumed);
        for ages in columns.iter().map(|column| &column.stop_age) {
            for (step, age) in
                ages.iter().enumerate().filter_map(|(step, age)| Some((step, age.filter(|age| *age > 0)?)))
            {
                for ((stopped, all), lead) in counts[class_of(age.into())].iter_mut().zip(KNOTS) {
                    if let Some(Some(later)) = ages.get(step + lead) {
                        *stopped += f32::from(*later > 0);
                        *all += 1.0;
                    }
                }
            }
        }
        Self(counts.map(|by_knot| by_knot.map(|(stopped, all)| stopped / all)))
    }

    pub(super) fn still_stopped(&self, age: i32, lead: usize) -> f32 {
        at_lead(lead, |knot| self.0[class_of(age)][knot])
    }
}
