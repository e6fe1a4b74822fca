//! Parquet as pandas, Spark and DuckDB write it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Type;
use parquet::file::reader::ChunkReader;

use super::{Cell, FileError, Head, Table, Visit};
use crate::codec::values::RawTime;

const BATCH_ROWS: usize = 8192;

pub(in crate::import) struct ParquetTable<R: ChunkReader> {
    builder: Option<ParquetRecordBatchReaderBuilder<R>>,
    head: Head,
}

impl<R: ChunkReader + 'static> ParquetTable<R> {
    pub(in crate::import) fn open(source: R) -> Result<Self, FileError> {
        let builder = guarded(|| ParquetRecordBatchReaderBuilder::try_new(source))?;
        let head = Head::of("Parquet", builder.schema().fields().iter().map(|field| field.name().clone()))?;
        Ok(Self { builder: Some(builder), head })
    }
}

impl<R: ChunkReader + 'static> Table for ParquetTable<R> {
    fn head(&self) -> &Head {
        &self.head
    }

    fn for_each_row(&mut self, wanted: &[usize], visit: &mut Visit) -> Result<(), FileError> {
        let Some(builder) = self.builder.take() else { return Ok(()) };
        let mut wanted = wanted.to_vec();
        wanted.sort_unstable();
        wanted.dedup();
        // Spark's INT96 is an instant, though it carries no zone.
        let fields = builder.parquet_schema().root_schema().get_fields();
        let is_int96 = |n: &usize| {
            fields.get(*n).is_some_and(|it| it.is_primitive() && it.get_physical_type() == Type::INT96)
        };
        let are_instants: Vec<_> = wanted.iter().map(is_int96).collect();
        let mask = ProjectionMask::roots(builder.parquet_schema(), wanted.iter().copied());
        let mut batches = guarded(|| builder.with_projection(mask).with_batch_size(BATCH_ROWS).build())?;
        let mut row_number = 0;
        while let Some(batch) = guarded(|| batches.next().transpose())? {
            let read = |(array, is_instant): (&ArrayRef, &bool)| guarded(|| Column::of(array, *is_instant));
            let columns =
                batch.columns().iter().zip(&are_instants).map(read).collect::<Result<Vec<_>, _>>()?;
            for row in 0..batch.num_rows() {
                row_number += 1;
                let column = |n| columns.get(wanted.binary_search(&n).ok()?);
                visit(row_number, Ok(&|n| column(n).map_or(Cell::Empty, |column| column.cell(row))))?;
            }
        }
        Ok(())
    }
}

/// The decoder can panic on a damaged file.
fn guarded<T, E: ToString>(read: impl FnOnce() -> Result<T, E>) -> Result<T, FileError> {
    let result = catch_unwind(AssertUnwindSafe(read))
        .map_or(Err("it is damaged".into()), |r| r.map_err(|e| e.to_string()));
    result.map_err(|cause| match cause.contains("Disabled feature") {
        true => FileError::Refused(
            "its compression is not supported; write it with Snappy, zstd, gzip or LZ4".into(),
        ),
        false => FileError::Refused(format!("cannot read it as Parquet: {cause}")),
    })
}

enum Column {
    Text(StringArray),
    Number(Float64Array),
    Time { since_epoch: Int64Array, per_second: i64, has_zone: bool },
}

impl Column {
    fn of(array: &ArrayRef, is_instant: bool) -> Result<Self, ArrowError> {
        Ok(match array.data_type() {
            DataType::Timestamp(unit, zone) => Self::Time {
                since_epoch: cast(array, &DataType::Int64)?.as_primitive::<Int64Type>().clone(),
                per_second: match unit {
                    TimeUnit::Second => 1,
                    TimeUnit::Millisecond => 1_000,
                    TimeUnit::Microsecond => 1_000_000,
                    TimeUnit::Nanosecond => 1_000_000_000,
                },
                has_zone: is_instant || zone.is_some(),
            },
            DataType::Float32 => Self::Number(array.as_primitive::<Float32Type>().unary(widened)),
            DataType::Float64 => Self::Number(array.as_primitive::<Float64Type>().clone()),
            DataType::FixedSizeBinary(16) => {
                let uuid = |bytes: Option<&[u8]>| Some(uuid::Uuid::from_slice(bytes?).ok()?.to_string());
                Self::Text(array.as_fixed_size_binary().iter().map(uuid).collect())
            }
            nested if nested.is_nested() => {
                return Err(ArrowError::SchemaError(
                    "a chosen column is nested; write its fields as columns".into(),
                ));
            }
            _ => Self::Text(cast(array, &DataType::Utf8)?.as_string().clone()),
        })
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Text(texts) if texts.is_valid(row) => Cell::Text(texts.value(row).into()),
            Self::Number(numbers) if numbers.is_valid(row) => Cell::Number(numbers.value(row)),
            Self::Time { since_epoch, per_second, has_zone } if since_epoch.is_valid(row) => {
                let millis = i128::from(since_epoch.value(row)) * 1000 / i128::from(*per_second);
                let written = millis
                    .try_into()
                    .ok()
                    .and_then(|millis| RawTime::from_millis(millis, has_zone.then_some(0)));
                written.map_or(Cell::Empty, Cell::Time)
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
