//! Finds the order of day, month and year in dates like `01/02/03`.

use hashbrown::HashMap;

use crate::codec::values::{DAY_MILLIS, DateOrder, RawDate, RawTime};
use crate::import::error::{FileError, refuse};

/// Rows this near to each other across a midnight show that two dates are neighbours.
const NEAR_MIDNIGHT_MILLIS: i64 = 3_600_000;
/// So few rows may be slips of the hand, and do not decide alone.
const MAX_SLIPS: u64 = 5;

/// What the times of a file show.
#[derive(Default)]
pub(crate) struct DateSniffer {
    ambiguous: HashMap<RawDate, RowsOfDate>,
    /// Some row has a time of day.
    pub has_clock: bool,
    /// Some row has no offset from UTC.
    pub has_local_time: bool,
}

struct RowsOfDate {
    first_line: u64,
    count: u64,
    earliest_clock: i64,
    latest_clock: i64,
}

impl DateSniffer {
    pub(crate) fn observe(&mut self, line: u64, time: &RawTime) {
        self.has_clock |= time.clock_millis.is_some();
        self.has_local_time |= time.offset_seconds.is_none();

        let exists_in = |order| time.date.days(order).is_some();
        if matches!(time.date, RawDate::Known(_)) || !DateOrder::ALL.into_iter().any(exists_in) {
            return;
        }

        let clock = time.clock_millis.unwrap_or(0).into();
        let no_rows = RowsOfDate { first_line: line, count: 0, earliest_clock: clock, latest_clock: clock };
        let rows = self.ambiguous.entry(time.date).or_insert(no_rows);
        rows.count += 1;
        rows.earliest_clock = rows.earliest_clock.min(clock);
        rows.latest_clock = rows.latest_clock.max(clock);
    }

    /// Returns the order of the file's dates, or `None` if no date depends on it.
    pub(crate) fn order(&self) -> Result<Option<DateOrder>, FileError> {
        if self.ambiguous.is_empty() {
            return Ok(None);
        }

        let mut orders = self.possible_orders()?;
        let most_midnights = orders.iter().map(|order| self.midnights_crossed(*order)).max();
        orders.retain(|order| Some(self.midnights_crossed(*order)) == most_midnights);

        // Nobody writes the month first with dots.
        let has_dots = |date: &RawDate| matches!(date, RawDate::Ambiguous { has_dots: true, .. });
        if orders.contains(&DateOrder::Day) && self.ambiguous.keys().all(has_dots) {
            orders.retain(|order| *order != DateOrder::Month);
        }

        let is_in_doubt =
            |date: RawDate| orders.windows(2).any(|pair| date.days(pair[0]) != date.days(pair[1]));
        let Some(line) = self.first_line_where(is_in_doubt) else {
            return Ok(orders.first().copied());
        };

        let parts: Vec<_> = orders.iter().map(|order| order.first_part()).collect();
        let letters: Vec<_> = orders.iter().map(|order| order.letters()).collect();
        refuse!(
            "nothing shows whether the date in line {line} starts with the {}; \
             give --date-order {}, or --time-format",
            parts.join(" or the "),
            letters.join(" or "),
        )
    }

    /// Returns the orders in which all the dates exist, but for a few slips.
    fn possible_orders(&self) -> Result<Vec<DateOrder>, FileError> {
        let one_percent = self.count_where(|_| true) / 100;
        let misfits = |order| self.count_where(|date| date.days(order).is_none());
        let fewest = DateOrder::ALL.into_iter().map(misfits).min().unwrap_or(0);

        if fewest > one_percent.max(1) {
            let first_misfit = |order| {
                let misfit = self.first_line_where(|date| date.days(order).is_none());
                misfit.or(self.first_line_where(|_| true)).unwrap_or(0)
            };
            refuse!(
                "the date in line {} has the day first, and that in line {} the month; \
                 mend them, or give --date-order to skip one kind",
                first_misfit(DateOrder::Month),
                first_misfit(DateOrder::Day),
            );
        }

        let tolerated = fewest.max(MAX_SLIPS.min(one_percent));
        Ok(DateOrder::ALL.into_iter().filter(|order| misfits(*order) <= tolerated).collect())
    }

    /// Counts the midnights that the rows run through if their dates are in `order`.
    fn midnights_crossed(&self, order: DateOrder) -> usize {
        let by_day: HashMap<_, _> =
            self.ambiguous.iter().filter_map(|(date, rows)| Some((date.days(order)?, rows))).collect();

        let gaps = by_day.iter().filter_map(|(day, rows)| {
            let next_day = by_day.get(&(day + 1))?;
            Some(DAY_MILLIS - rows.latest_clock + next_day.earliest_clock)
        });
        gaps.filter(|gap| *gap <= NEAR_MIDNIGHT_MILLIS).count()
    }

    fn count_where(&self, is_wanted: impl Fn(RawDate) -> bool) -> u64 {
        self.ambiguous.iter().filter(|(date, _)| is_wanted(**date)).map(|(_, rows)| rows.count).sum()
    }

    fn first_line_where(&self, is_wanted: impl Fn(RawDate) -> bool) -> Option<u64> {
        self.ambiguous.iter().filter(|(date, _)| is_wanted(**date)).map(|(_, rows)| rows.first_line).min()
    }
}
