//! Parquet as pandas, Spark and DuckDB write it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType, TimeUnit};
use chrono::DateTime;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::reader::ChunkReader;

use super::FileError;
use super::table::{Cell, Positions, Table, Visit};
use crate::formats::values::Written;

const BATCH_ROWS: usize = 8192;

pub(super) struct ParquetTable<R: ChunkReader> {
    builder: Option<ParquetRecordBatchReaderBuilder<R>>,
    header: Vec<String>,
}

impl<R: ChunkReader + 'static> ParquetTable<R> {
    pub(super) fn open(source: R) -> Result<Self, FileError> {
        let builder = guarded(|| ParquetRecordBatchReaderBuilder::try_new(source))?;
        let header = builder.schema().fields().iter().map(|field| field.name().clone()).collect();
        Ok(Self { builder: Some(builder), header })
    }
}

impl<R: ChunkReader + 'static> Table for ParquetTable<R> {
    fn header(&self) -> &[String] {
        &self.header
    }

    fn for_each_row(&mut self, columns: Positions, visit: &mut Visit) -> Result<(), FileError> {
        let Some(builder) = self.builder.take() else { return Ok(()) };
        let mut wanted: Vec<usize> = columns.into_iter().flatten().collect();
        wanted.sort_unstable();
        wanted.dedup();
        let mask = ProjectionMask::roots(builder.parquet_schema(), wanted.iter().copied());
        let mut batches = guarded(|| builder.with_projection(mask).with_batch_size(BATCH_ROWS).build())?;
        let mut row_number = 0;
        while let Some(batch) = guarded(|| batches.next().transpose())? {
            let mut read = Vec::new();
            for column in columns {
                let array = column.and_then(|n| wanted.binary_search(&n).ok()).map(|n| batch.column(n));
                read.push(array.map(|array| guarded(|| Column::of(array))).transpose()?);
            }
            for row in 0..batch.num_rows() {
                row_number += 1;
                let cell = |n: usize| read[n].as_ref().map_or(Cell::Empty, |column| column.cell(row));
                visit(row_number, Ok(std::array::from_fn(cell)))?;
            }
        }
        Ok(())
    }
}

/// The decoder can panic on a damaged file.
fn guarded<T, E: ToString>(read: impl FnOnce() -> Result<T, E>) -> Result<T, FileError> {
    let result = catch_unwind(AssertUnwindSafe(read))
        .map_or(Err("it is damaged".into()), |r| r.map_err(|e| e.to_string()));
    result.map_err(|cause| FileError::Refused(format!("cannot read it as Parquet: {cause}")))
}

enum Column {
    Text(StringArray),
    Number(Float64Array),
    Time { since_epoch: Int64Array, per_second: i64, has_zone: bool },
}

impl Column {
    fn of(array: &ArrayRef) -> Result<Self, ArrowError> {
        Ok(match array.data_type() {
            DataType::Timestamp(unit, zone) => Self::Time {
                since_epoch: cast(array, &DataType::Int64)?.as_primitive::<Int64Type>().clone(),
                per_second: match unit {
                    TimeUnit::Second => 1,
                    TimeUnit::Millisecond => 1_000,
                    TimeUnit::Microsecond => 1_000_000,
                    TimeUnit::Nanosecond => 1_000_000_000,
                },
                has_zone: zone.is_some(),
            },
            DataType::Float32 => Self::Number(array.as_primitive::<Float32Type>().unary(widened)),
            DataType::Float64 => Self::Number(array.as_primitive::<Float64Type>().clone()),
            _ => Self::Text(cast(array, &DataType::Utf8)?.as_string().clone()),
        })
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Text(texts) if texts.is_valid(row) => Cell::Text(texts.value(row).into()),
            Self::Number(numbers) if numbers.is_valid(row) => Cell::Number(numbers.value(row)),
            Self::Time { since_epoch, per_second, has_zone } if since_epoch.is_valid(row) => {
                let time = DateTime::from_timestamp(since_epoch.value(row).div_euclid(*per_second), 0);
                let written = |time: DateTime<_>| {
                    if *has_zone { Written::Instant(time) } else { Written::Local(time.naive_utc()) }
                };
                time.map_or(Cell::Empty, |time| Cell::Time(written(time)))
            }
            _ => Cell::Empty,
        }
    }
}

/// The decimal that was stored as `single`, so that 7.31 does not become 7.309999942779541.
fn widened(single: f32) -> f64 {
    let rounded = |scale: f64| (f64::from(single) * scale).round() / scale;
    [1e2, 1e3, 1e4, 1e5, 1e6, 1e7]
        .map(rounded)
        .into_iter()
        .find(|short| *short as f32 == single)
        .unwrap_or(single.into())
}
