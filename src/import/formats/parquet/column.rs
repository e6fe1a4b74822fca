//! Turns an Arrow array of any type into cells.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType, TimeUnit};

use crate::codec::values::RawTime;
use crate::import::table::Cell;

/// One column of one batch of rows.
pub(super) enum Column {
    Text(StringArray),
    Number(Float64Array),
    Time { since_epoch: Int64Array, per_second: i64, has_zone: bool },
}

impl Column {
    /// Timestamps without a zone are local times, unless the column `is_instant`.
    pub(super) fn new(array: &ArrayRef, is_instant: bool) -> Result<Self, ArrowError> {
        Ok(match array.data_type() {
            DataType::Timestamp(unit, zone) => Self::Time {
                since_epoch: cast(array, &DataType::Int64)?.as_primitive::<Int64Type>().clone(),
                per_second: counts_per_second(*unit),
                has_zone: is_instant || zone.is_some(),
            },
            DataType::Float32 => Self::Number(array.as_primitive::<Float32Type>().unary(widened)),
            DataType::Float64 => Self::Number(array.as_primitive::<Float64Type>().clone()),
            DataType::FixedSizeBinary(16) => {
                let uuid = |bytes: Option<&[u8]>| Some(uuid::Uuid::from_slice(bytes?).ok()?.to_string());
                Self::Text(array.as_fixed_size_binary().iter().map(uuid).collect())
            }
            other if other.is_nested() => {
                let why = "a chosen column is nested; write its fields as columns";
                return Err(ArrowError::SchemaError(why.into()));
            }
            _ => Self::Text(cast(array, &DataType::Utf8)?.as_string().clone()),
        })
    }

    pub(super) fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Text(texts) if texts.is_valid(row) => Cell::Text(texts.value(row).into()),
            Self::Number(numbers) if numbers.is_valid(row) => Cell::Number(numbers.value(row)),
            Self::Time { since_epoch, per_second, has_zone } if since_epoch.is_valid(row) => {
                let millis = i128::from(since_epoch.value(row)) * 1000 / i128::from(*per_second);
                let Ok(millis) = millis.try_into() else { return Cell::Empty };
                RawTime::from_millis(millis, has_zone.then_some(0)).map_or(Cell::Empty, Cell::Time)
            }
            _ => Cell::Empty,
        }
    }
}

fn counts_per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}

/// Returns the decimal that was stored as `single`, so that 7.31 does not become 7.309999942779541.
fn widened(single: f32) -> f64 {
    let exact = f64::from(single);
    let roundings = [1e2, 1e3, 1e4, 1e5, 1e6, 1e7].map(|scale| (exact * scale).round() / scale);
    roundings.into_iter().find(|rounded| *rounded as f32 == single).unwrap_or(exact)
}
