//! The hour that comes twice when summer time ends. Only the order of the rows tells its turns apart.

use std::collections::{BTreeMap, HashSet};

use super::evidence::Direction;
use super::sample::Sample;
use super::turbines::TurbineNumber;
use crate::codec::values::DAY_MILLIS;

/// By turbine and day, in the order of the file.
#[derive(Default)]
pub(super) struct TwiceHours(BTreeMap<(TurbineNumber, i64), Vec<Held>>);

struct Held {
    /// At its first turn.
    sample: Sample,
    second_turn_millis: i64,
}

impl TwiceHours {
    pub(super) fn hold(&mut self, at_first_turn: Sample, local_millis: i64, second_turn_millis: i64) {
        let rows = self.0.entry((at_first_turn.turbine, local_millis.div_euclid(DAY_MILLIS))).or_default();
        rows.push(Held { sample: at_first_turn, second_turn_millis });
    }

    /// Each row at its turn, or the line of one whose turn cannot be told.
    pub(super) fn settled(
        self,
        direction: impl Fn(TurbineNumber) -> Direction,
    ) -> impl Iterator<Item = Result<Sample, u64>> {
        self.0.into_iter().flat_map(move |((turbine, _), mut rows)| {
            if direction(turbine) == Direction::Backward {
                rows.reverse();
            }
            if steps_back(&rows).len() > 1 {
                // Exports that overlap repeat whole rows.
                let mut seen = HashSet::new();
                rows.retain(|Held { sample, .. }| {
                    seen.insert((
                        sample.millis,
                        [sample.speed, sample.power].map(|value| value.map(f64::to_bits)),
                    ))
                });
            }
            // A sort from new to old may have left two rows of one time in either order.
            let has_ties = rows.windows(2).any(|pair| {
                pair[0].sample.millis == pair[1].sample.millis && pair[0].sample.speed != pair[1].sample.speed
            });
            let tells = match direction(turbine) {
                Direction::Forward => true,
                Direction::Backward => !has_ties,
                Direction::Neither => false,
            };
            let is_second = second_turns(&rows).filter(|_| tells);
            rows.into_iter().enumerate().map(move |(n, Held { sample, second_turn_millis })| match &is_second
            {
                Some(is_second) if is_second[n] => Ok(Sample { millis: second_turn_millis, ..sample }),
                Some(_) => Ok(sample),
                None => Err(sample.line),
            })
        })
    }
}

fn steps_back(rows: &[Held]) -> Vec<usize> {
    (1..rows.len()).filter(|n| rows[*n].sample.millis < rows[n - 1].sample.millis).collect()
}

fn second_turns(rows: &[Held]) -> Option<Vec<bool>> {
    match steps_back(rows)[..] {
        [turn] => Some((0..rows.len()).map(|n| n >= turn).collect()),
        // Sorted by local time, so the turns alternate, unless the rows are mere repeats.
        [] => {
            let pair = |n: usize| {
                Some((rows[n.checked_sub(1)?].sample, rows[n].sample)).filter(|(a, b)| a.millis == b.millis)
            };
            let alternates =
                (0..rows.len()).filter_map(pair).any(|(a, b)| (a.speed, a.power) != (b.speed, b.power));
            Some((0..rows.len()).map(|n| alternates && pair(n).is_some()).collect())
        }
        _ => None,
    }
}
