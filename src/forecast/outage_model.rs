//! How long a turbine's stops last. The longer one has lasted, the longer it goes on.

use serde::{Deserialize, Serialize};

use super::knots::{ByKnot, KNOTS, SPARSE};

/// The youngest stop of each age class, in steps: from just begun to a day or more.
const AGE_CLASSES: [i32; 6] = [1, 2, 4, 13, 37, 144];
/// The prior counts as much as this many observed stops.
const PRIOR_STOPS: f32 = 2.0;

/// For each step of one turbine's history, how many steps it had been stopped. The age is 0 while
/// the turbine runs, and `None` while it is silent.
pub(super) type StopAges = [Option<u16>];

/// For each age class, the chance that a stopped turbine is stopped at each knot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct OutageModel([ByKnot<f32>; AGE_CLASSES.len()]);

impl OutageModel {
    /// Learns from the stops of any number of turbines.
    pub(super) fn learn<'a>(turbines: impl IntoIterator<Item = &'a StopAges>) -> Self {
        let mut counts = AGE_CLASSES.map(|youngest| KNOTS.map(|lead| Count::prior(youngest, lead)));

        for ages in turbines {
            for (step, age) in ages.iter().enumerate() {
                let Some(age @ 1..) = *age else { continue };
                for (count, lead) in counts[class_of(age.into())].iter_mut().zip(KNOTS) {
                    if let Some(Some(later_age)) = ages.get(step + lead) {
                        count.stopped += f32::from(*later_age > 0);
                        count.all += 1.0;
                    }
                }
            }
        }
        Self(counts.map(|by_knot| by_knot.map(|count| count.stopped / count.all)))
    }

    /// Returns the chance that a turbine that has been stopped for `age` steps is stopped `lead` steps later.
    pub(crate) fn still_stopped(&self, age: i32, lead: usize) -> f32 {
        SPARSE.at_lead(lead, |knot| self.0[class_of(age)][knot])
    }
}

/// How often a stopped turbine was seen again after some lead, and how often it was then stopped.
struct Count {
    stopped: f32,
    all: f32,
}

impl Count {
    /// After as many steps again as a stop has lasted, it is assumed to be over half the time.
    fn prior(youngest_age: i32, lead: usize) -> Self {
        let age = 2.0 * youngest_age as f32;
        Self { stopped: PRIOR_STOPS * age * age / (age + lead as f32), all: PRIOR_STOPS * age }
    }
}

fn class_of(age: i32) -> usize {
    AGE_CLASSES.partition_point(|youngest| *youngest <= age).saturating_sub(1)
}
