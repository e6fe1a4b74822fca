//! The history's columns, and how rows go into them and come back.
//!
//! A reader finds each column by its name. It ignores one that it does not know, and takes an absent
//! measurement as missing, so a further measurement needs no new format.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, Float64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
    TimestampMillisecondArray,
};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef, TimeUnit};

use crate::store::history::rows::{Row, WriteTime};
use crate::wind::{Reading, Slot};

pub(super) const TURBINE: &str = "turbine_id";
pub(super) const TIMESTAMP: &str = "timestamp";
const SPEED: &str = "wind_speed";
const POWER: &str = "power_kw";
const WRITTEN: &str = "written_at";

pub(super) const KEY_COLUMNS: [&str; 2] = [TURBINE, TIMESTAMP];
pub(super) const ALL_COLUMNS: [&str; 5] = [TURBINE, TIMESTAMP, SPEED, POWER, WRITTEN];

pub(super) fn schema() -> SchemaRef {
    let time = |unit| DataType::Timestamp(unit, Some("UTC".into()));
    Arc::new(Schema::new(vec![
        Field::new(TURBINE, DataType::Utf8, false),
        Field::new(TIMESTAMP, time(TimeUnit::Millisecond), false),
        Field::new(SPEED, DataType::Float64, true),
        Field::new(POWER, DataType::Float64, true),
        Field::new(WRITTEN, time(TimeUnit::Microsecond), false),
    ]))
}

/// Returns the name of a column that a file with the columns `found` lacks, or has in another type.
pub(super) fn misfit_column(found: &Schema) -> Option<String> {
    let is_misfit = |field: &Field| match found.field_with_name(field.name()) {
        Ok(other) => other.data_type() != field.data_type(),
        Err(_) => !field.is_nullable(),
    };
    schema().fields().iter().find(|field| is_misfit(field)).map(|field| field.name().clone())
}

/// `turbines` has one id for each of `rows`.
pub(super) fn batch_of(turbines: Vec<&str>, rows: &[&Row]) -> Result<RecordBatch, ArrowError> {
    let starts = rows.iter().map(|row| row.reading.slot.start_millis());
    let written = rows.iter().map(|row| row.written.0);
    let columns: Vec<ArrayRef> = vec![
        Arc::new(StringArray::from(turbines)),
        Arc::new(TimestampMillisecondArray::from_iter_values(starts).with_timezone("UTC")),
        Arc::new(rows.iter().map(|row| row.reading.wind_speed).collect::<Float64Array>()),
        Arc::new(rows.iter().map(|row| row.reading.power_kw).collect::<Float64Array>()),
        Arc::new(TimestampMicrosecondArray::from_iter_values(written).with_timezone("UTC")),
    ];
    RecordBatch::try_new(schema(), columns)
}

/// The columns of a batch that say whose each row is, and of when.
pub(super) struct Keys<'a> {
    turbines: &'a StringArray,
    starts: &'a TimestampMillisecondArray,
}

impl<'a> Keys<'a> {
    pub(super) fn of(batch: &'a RecordBatch) -> Option<Self> {
        Some(Self {
            turbines: batch.column_by_name(TURBINE)?.as_string_opt()?,
            starts: batch.column_by_name(TIMESTAMP)?.as_primitive_opt()?,
        })
    }

    pub(super) fn slot(&self, row: usize) -> Slot {
        Slot::containing_millis(self.starts.value(row))
    }

    /// Returns each turbine, with its run of rows.
    pub(super) fn runs(&self) -> impl Iterator<Item = (&'a str, Range<usize>)> {
        let ids = self.turbines;
        let mut start = 0;
        std::iter::from_fn(move || {
            let id = (start < ids.len()).then(|| ids.value(start))?;
            let end = (start..ids.len()).find(|row| ids.value(*row) != id).unwrap_or(ids.len());
            Some((id, std::mem::replace(&mut start, end)..end))
        })
    }
}

/// All the columns of a batch.
pub(super) struct Columns<'a> {
    pub keys: Keys<'a>,
    speeds: Option<&'a Float64Array>,
    powers: Option<&'a Float64Array>,
    written: &'a TimestampMicrosecondArray,
}

impl<'a> Columns<'a> {
    pub(super) fn of(batch: &'a RecordBatch) -> Option<Self> {
        let measurement = |name| batch.column_by_name(name)?.as_primitive_opt();
        Some(Self {
            keys: Keys::of(batch)?,
            speeds: measurement(SPEED),
            powers: measurement(POWER),
            written: batch.column_by_name(WRITTEN)?.as_primitive_opt()?,
        })
    }

    pub(super) fn row(&self, row: usize) -> Row {
        let value = |column: &Float64Array| column.is_valid(row).then(|| column.value(row));
        let reading = Reading {
            slot: self.keys.slot(row),
            wind_speed: self.speeds.and_then(value),
            power_kw: self.powers.and_then(value),
        };
        Row { reading, written: WriteTime(self.written.value(row)) }
    }
}
