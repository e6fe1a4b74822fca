//! A table's folders, one for each month.

use std::ops::Range;

use chrono::{Datelike, Months, NaiveDate, NaiveTime};

use crate::wind::Slot;

/// Returns the month that holds `slot`.
pub(super) fn month_of(slot: Slot) -> Range<Slot> {
    let day = slot.start().date_naive();
    let first = day.with_day(1).unwrap_or(day);
    let midnight = |day: NaiveDate| Slot::containing(day.and_time(NaiveTime::MIN).and_utc());
    midnight(first)..midnight(first + Months::new(1))
}

pub(super) fn month_folder(table: &str, slot: Slot) -> String {
    format!("{table}/month={}", slot.start().format("%Y-%m"))
}

/// Returns the month that a file's folder names.
pub(in crate::store) fn month_of_key(key: &str) -> Option<Range<Slot>> {
    let month = key.split_once('/')?.1.strip_prefix("month=")?.get(..7)?;
    Some(month_of(Slot::containing(format!("{month}-01T00:00:00Z").parse().ok()?)))
}
