//! The two columns that every table is sorted by.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, StringArray, TimestampMillisecondArray};

use crate::store::table::definition::Table;
use crate::wind::Slot;

/// The columns of a batch that say whose each row is, and of when.
pub(super) struct Keys<'a> {
    ids: &'a StringArray,
    times: &'a TimestampMillisecondArray,
}

impl<'a> Keys<'a> {
    pub(super) fn of<T: Table>(batch: &'a RecordBatch) -> Option<Self> {
        Some(Self {
            ids: batch.column_by_name(T::ID_COLUMN)?.as_string_opt()?,
            times: batch.column_by_name(T::TIME_COLUMN)?.as_primitive_opt()?,
        })
    }

    pub(super) fn slot(&self, row: usize) -> Slot {
        Slot::containing_millis(self.times.value(row))
    }

    /// Returns each id, with its stretch of rows.
    pub(super) fn stretches(&self) -> impl Iterator<Item = (&'a str, Range<usize>)> {
        let ids = self.ids;
        let mut start = 0;
        std::iter::from_fn(move || {
            let id = (start < ids.len()).then(|| ids.value(start))?;
            let end = (start..ids.len()).find(|row| ids.value(*row) != id).unwrap_or(ids.len());
            Some((id, std::mem::replace(&mut start, end)..end))
        })
    }
}
