//! The order of day and month.

use std::collections::HashMap;

use crate::codec::values::{DAY_MILLIS, DateOrder, RawDate, RawTime};

/// Rows this near to midnight on both sides show that two dates are neighbours.
const NEAR_MIDNIGHT_MILLIS: i64 = 3_600_000;
/// So few rows may be slips of the hand, and do not decide alone.
const MAX_SLIPS: u64 = 5;

#[derive(Default)]
pub(in crate::import) struct DateEvidence {
    open: HashMap<RawDate, Rows>,
    pub has_clock: bool,
    pub has_local_time: bool,
}

struct Rows {
    first_line: u64,
    count: u64,
    earliest: i64,
    latest: i64,
}

impl DateEvidence {
    pub(in crate::import) fn observe(&mut self, line: u64, time: &RawTime) {
        self.has_clock |= time.clock_millis.is_some();
        self.has_local_time |= time.offset_seconds.is_none();
        if matches!(time.date, RawDate::Ambiguous { .. })
            && DateOrder::ALL.iter().any(|order| time.date.days(*order).is_some())
        {
            let clock = time.clock_millis.unwrap_or(0).into();
            let rows = self.open.entry(time.date).or_insert(Rows {
                first_line: line,
                count: 0,
                earliest: clock,
                latest: clock,
            });
            (rows.count, rows.earliest, rows.latest) =
                (rows.count + 1, rows.earliest.min(clock), rows.latest.max(clock));
        }
    }

    /// `None` if no date depends on it.
    pub(in crate::import) fn order(&self) -> Result<Option<DateOrder>, String> {
        let Some(first_line) = self.open.values().map(|rows| rows.first_line).min() else { return Ok(None) };
        let total: u64 = self.open.values().map(|rows| rows.count).sum();
        let misfits = |order| self.impossible(order).map(|rows| rows.count).sum::<u64>();
        let fewest = DateOrder::ALL.map(misfits).into_iter().min().unwrap_or(0);
        if fewest > (total / 100).max(1) {
            let [month_first, day_first] = [DateOrder::Day, DateOrder::Month]
                .map(|order| self.impossible(order).map(|rows| rows.first_line).min());
            return Err(format!(
                "the date in line {} has the day first, and that in line {} the month; \
                 mend them, or give --date-order to skip one kind",
                day_first.unwrap_or(first_line),
                month_first.unwrap_or(first_line)
            ));
        }
        let mut orders = DateOrder::ALL.to_vec();
        orders.retain(|order| misfits(*order) <= fewest.max(MAX_SLIPS.min(total / 100)));
        let most_joins = orders.iter().map(|order| self.joins(*order)).max();
        orders.retain(|order| Some(self.joins(*order)) == most_joins);
        // Nobody writes the month first with dots.
        if orders.contains(&DateOrder::Day)
            && self.open.keys().all(|date| matches!(date, RawDate::Ambiguous { has_dots: true, .. }))
        {
            orders.retain(|order| *order != DateOrder::Month);
        }
        let agree = |date: &RawDate| orders.windows(2).all(|pair| date.days(pair[0]) == date.days(pair[1]));
        match self.open.iter().filter(|(date, _)| !agree(date)).map(|(_, rows)| rows.first_line).min() {
            None => Ok(orders.first().copied()),
            Some(line) => Err(format!(
                "nothing shows whether the date in line {line} starts with the {}; give --date-order {}, or --time-format",
                orders.iter().map(|order| order.first_part()).collect::<Vec<_>>().join(" or the "),
                orders.iter().map(|order| order.letters()).collect::<Vec<_>>().join(" or "),
            )),
        }
    }

    fn impossible(&self, order: DateOrder) -> impl Iterator<Item = &Rows> {
        self.open.iter().filter(move |(date, _)| date.days(order).is_none()).map(|(_, rows)| rows)
    }

    /// The midnights that the rows run through in `order`.
    fn joins(&self, order: DateOrder) -> usize {
        let days: HashMap<_, _> =
            self.open.iter().filter_map(|(date, rows)| Some((date.days(order)?, rows))).collect();
        let runs_on = |(day, rows): &(&i32, &&Rows)| {
            days.get(&(**day + 1))
                .is_some_and(|next| DAY_MILLIS - rows.latest + next.earliest <= NEAR_MIDNIGHT_MILLIS)
        };
        days.iter().filter(runs_on).count()
    }
}
