//! Places the rows of the hour that comes twice when summer time ends. Only their order tells its
//! two turns apart.

use std::collections::{BTreeMap, HashSet};

use super::measurement::Measurement;
use crate::codec::values::DAY_MILLIS;
use crate::import::signal::{PerSignal, Signal};
use crate::import::sniff::RowOrder;
use crate::import::turbines::TurbineNumber;

/// Holds such rows by turbine and day, in the order of the file.
#[derive(Default)]
pub(super) struct AmbiguousHours(BTreeMap<(TurbineNumber, i64), Vec<AmbiguousRow>>);

struct AmbiguousRow {
    /// Its time is that of the first turn.
    measurement: Measurement,
    second_turn_millis: i64,
}

impl AmbiguousHours {
    pub(super) fn hold(&mut self, at_first_turn: Measurement, local_millis: i64, second_turn_millis: i64) {
        let day = local_millis.div_euclid(DAY_MILLIS);
        let rows = self.0.entry((at_first_turn.turbine, day)).or_default();
        rows.push(AmbiguousRow { measurement: at_first_turn, second_turn_millis });
    }

    /// Returns each row at its turn, or the line of one whose turn cannot be told.
    pub(super) fn resolve(
        self,
        order_of: impl Fn(TurbineNumber) -> RowOrder,
    ) -> impl Iterator<Item = Result<Measurement, u64>> {
        self.0.into_iter().flat_map(move |((turbine, _), rows)| resolve_hour(rows, order_of(turbine)))
    }
}

fn resolve_hour(mut rows: Vec<AmbiguousRow>, order: RowOrder) -> Vec<Result<Measurement, u64>> {
    if order == RowOrder::Backward {
        rows.reverse();
    }
    if steps_back(&rows).len() > 1 {
        remove_repeats(&mut rows);
    }

    let order_tells = match order {
        RowOrder::Forward => true,
        // A sort from new to old may have left two rows of one time in either order.
        RowOrder::Backward => !has_two_speeds_at_one_time(&rows),
        RowOrder::Unsorted => false,
    };
    let Some(are_second) = second_turns(&rows).filter(|_| order_tells) else {
        return rows.iter().map(|row| Err(row.measurement.line)).collect();
    };

    let at_turn = |(row, is_second): (&AmbiguousRow, bool)| {
        let millis = if is_second { row.second_turn_millis } else { row.measurement.millis };
        Ok(Measurement { millis, ..row.measurement })
    };
    rows.iter().zip(are_second).map(at_turn).collect()
}

/// Exports that overlap repeat whole rows.
fn remove_repeats(rows: &mut Vec<AmbiguousRow>) {
    let mut seen = HashSet::new();
    rows.retain(|row| {
        let bits = PerSignal::from_fn(|signal| row.measurement.values[signal].map(f64::to_bits));
        seen.insert((row.measurement.millis, bits))
    });
}

/// Tells for each row whether it is of the second turn, if the rows show that.
fn second_turns(rows: &[AmbiguousRow]) -> Option<Vec<bool>> {
    match steps_back(rows)[..] {
        [turn] => Some((0..rows.len()).map(|n| n >= turn).collect()),
        [] => {
            // The rows are sorted by local time, so the turns alternate, unless the rows are mere repeats.
            let mut are_second = vec![false; rows.len()];
            if ties(rows).any(|(_, earlier, later)| earlier.values != later.values) {
                for (position, ..) in ties(rows) {
                    are_second[position] = true;
                }
            }
            Some(are_second)
        }
        _ => None,
    }
}

fn has_two_speeds_at_one_time(rows: &[AmbiguousRow]) -> bool {
    ties(rows).any(|(_, earlier, later)| earlier.values[Signal::WindSpeed] != later.values[Signal::WindSpeed])
}

/// Returns the positions of the rows that are earlier than the row before them.
fn steps_back(rows: &[AmbiguousRow]) -> Vec<usize> {
    (1..rows.len()).filter(|n| rows[*n].measurement.millis < rows[n - 1].measurement.millis).collect()
}

/// Returns each pair of neighbours that have one time, after the position of the later.
fn ties(rows: &[AmbiguousRow]) -> impl Iterator<Item = (usize, Measurement, Measurement)> {
    let neighbours = (1..rows.len()).map(|n| (n, rows[n - 1].measurement, rows[n].measurement));
    neighbours.filter(|(_, earlier, later)| earlier.millis == later.millis)
}
