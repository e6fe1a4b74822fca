//! The format of one history file.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, TimestampMicrosecondType, TimestampMillisecondType};
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, StringArray};
use arrow_array::{TimestampMicrosecondArray, TimestampMillisecondArray};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use bytes::{Buf, Bytes};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::statistics::Statistics;

use super::rows::{Row, WriteTime};
use crate::codec::{check_version, unwind};
use crate::store::bucket::{Bucket, Object};
use crate::store::{Result, StoreError};
use crate::wind::{Reading, Slot, TurbineId};

const FORMAT_VERSION: u32 = 1;
const VERSION_KEY: &str = "windspell.format_version";
/// Small enough that reading one turbine skips most of a fleet's file.
const ROW_GROUP_ROWS: usize = 32_768;
/// Most footers fit in one read of this size, and so do the small files whole.
const TAIL_BYTES: u64 = 16 * 1024;
const TURBINE: usize = 0;
const TIMESTAMP: usize = 1;

fn schema() -> Schema {
    let time = |unit| DataType::Timestamp(unit, Some("UTC".into()));
    Schema::new(vec![
        Field::new("turbine_id", DataType::Utf8, false),
        Field::new("timestamp", time(TimeUnit::Millisecond), false),
        Field::new("wind_speed", DataType::Float64, true),
        Field::new("power_kw", DataType::Float64, true),
        Field::new("written_at", time(TimeUnit::Microsecond), false),
    ])
}

/// `turbines` is sorted, and so are the rows of each.
pub(super) fn encode(turbines: &[(&TurbineId, &[Row])]) -> std::result::Result<Vec<u8>, ParquetError> {
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_max_row_group_row_count(Some(ROW_GROUP_ROWS))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_statistics_truncate_length(None)
        .set_column_dictionary_enabled("timestamp".into(), false)
        .set_column_encoding("timestamp".into(), Encoding::DELTA_BINARY_PACKED)
        .set_key_value_metadata(Some(vec![KeyValue::new(VERSION_KEY.into(), FORMAT_VERSION.to_string())]))
        .build();
    let schema = Arc::new(schema());
    let mut writer = ArrowWriter::try_new(Vec::new(), Arc::clone(&schema), Some(properties))?;
    let mut all = turbines.iter().flat_map(|(turbine, rows)| rows.iter().map(|row| (turbine.as_str(), row)));
    loop {
        let (ids, rows): (Vec<&str>, Vec<&Row>) = all.by_ref().take(ROW_GROUP_ROWS).unzip();
        if rows.is_empty() {
            return writer.into_inner();
        }
        let starts = rows.iter().map(|row| row.reading.slot.start_millis());
        let written = rows.iter().map(|row| row.written.0);
        let columns: Vec<ArrayRef> = vec![
            Arc::new(StringArray::from(ids)),
            Arc::new(TimestampMillisecondArray::from_iter_values(starts).with_timezone("UTC")),
            Arc::new(rows.iter().map(|row| row.reading.wind_speed).collect::<Float64Array>()),
            Arc::new(rows.iter().map(|row| row.reading.power_kw).collect::<Float64Array>()),
            Arc::new(TimestampMicrosecondArray::from_iter_values(written).with_timezone("UTC")),
        ];
        writer.write(&RecordBatch::try_new(Arc::clone(&schema), columns)?)?;
    }
}

/// A file whose footer has been read.
pub(super) struct HistoryFile {
    key: String,
    metadata: ArrowReaderMetadata,
}

impl HistoryFile {
    pub(super) fn open(bucket: &Bucket, object: &Object) -> Result<Self> {
        let corrupt = |cause: &dyn std::fmt::Display| bucket.corrupt(&object.key, cause);
        let footer = read_footer(bucket, object)?;
        let mut pairs = footer.file_metadata().key_value_metadata().into_iter().flatten();
        let version =
            pairs.find(|pair| pair.key == VERSION_KEY).and_then(|pair| pair.value.as_ref()?.parse().ok());
        let version =
            version.ok_or_else(|| corrupt(&"windspell did not write it; add such a file with `import`"))?;
        check_version("history", version, FORMAT_VERSION)
            .map_err(|cause| StoreError::Newer { place: bucket.place(&object.key), cause })?;
        let options = ArrowReaderOptions::new().with_schema(Arc::new(schema()));
        let metadata = ArrowReaderMetadata::try_new(Arc::new(footer), options).map_err(|e| corrupt(&e))?;
        if !metadata.metadata().row_groups().iter().all(|group| {
            byte_range(group, 0..group.num_columns()).is_some_and(|bytes| bytes.end <= object.size)
        }) {
            return Err(corrupt(&"its footer points outside the file"));
        }
        Ok(Self { key: object.key.clone(), metadata })
    }

    pub(super) fn rows(&self) -> usize {
        self.metadata.metadata().file_metadata().num_rows() as usize
    }

    /// Calls `visit` with each run of one turbine's rows in the row groups that may hold `turbines`
    /// (sorted) and `slots`.
    pub(super) fn scan(
        &self,
        bucket: &Bucket,
        turbines: &[TurbineId],
        slots: &Range<Slot>,
        mut visit: impl FnMut(&str, &mut dyn Iterator<Item = Row>),
    ) -> Result<()> {
        let wanted =
            |group: &RowGroupMetaData| may_hold_turbines(group, turbines) && may_hold_slots(group, slots);
        self.for_each_batch(bucket, schema().fields().len(), wanted, |batch| {
            let starts = batch.column(TIMESTAMP).as_primitive::<TimestampMillisecondType>();
            let [speeds, powers] = [2, 3].map(|n| batch.column(n).as_primitive::<Float64Type>());
            let written = batch.column(4).as_primitive::<TimestampMicrosecondType>();
            let value = |column: &Float64Array, n| column.is_valid(n).then(|| column.value(n));
            let row = |n| Row {
                reading: Reading {
                    slot: Slot::containing_millis(starts.value(n)),
                    wind_speed: value(speeds, n),
                    power_kw: value(powers, n),
                },
                written: WriteTime(written.value(n)),
            };
            for (turbine, run) in runs(batch) {
                visit(turbine, &mut run.map(row).filter(|row| slots.contains(&row.reading.slot)));
            }
        })
    }

    /// Calls `visit` with the length and last interval of each run of one turbine's rows.
    pub(super) fn count(&self, bucket: &Bucket, mut visit: impl FnMut(&str, usize, Slot)) -> Result<()> {
        self.for_each_batch(
            bucket,
            TIMESTAMP + 1,
            |_| true,
            |batch| {
                let starts = batch.column(TIMESTAMP).as_primitive::<TimestampMillisecondType>();
                for (turbine, run) in runs(batch) {
                    visit(turbine, run.len(), Slot::containing_millis(starts.value(run.end - 1)));
                }
            },
        )
    }

    fn for_each_batch(
        &self,
        bucket: &Bucket,
        first_columns: usize,
        wanted: impl Fn(&RowGroupMetaData) -> bool,
        mut visit: impl FnMut(&RecordBatch),
    ) -> Result<()> {
        for (n, group) in
            self.metadata.metadata().row_groups().iter().enumerate().filter(|(_, group)| wanted(group))
        {
            let range = byte_range(group, 0..first_columns).unwrap_or_default();
            let window = Window { start: range.start, bytes: bucket.get_range(&self.key, range)? };
            let decode = || {
                ParquetRecordBatchReaderBuilder::new_with_metadata(window, self.metadata.clone())
                    .with_projection(ProjectionMask::roots(self.metadata.parquet_schema(), 0..first_columns))
                    .with_row_groups(vec![n])
                    .with_batch_size(ROW_GROUP_ROWS)
                    .build()?
                    .collect::<std::result::Result<Vec<_>, _>>()
            };
            // The decoder can panic on damaged pages.
            let decoded =
                unwind::catch(decode).ok_or_else(|| bucket.corrupt(&self.key, "a page is damaged"))?;
            decoded.map_err(|cause| bucket.corrupt(&self.key, cause))?.iter().for_each(&mut visit);
        }
        Ok(())
    }
}

fn read_footer(bucket: &Bucket, object: &Object) -> Result<ParquetMetaData> {
    let (mut reader, mut tail) = (ParquetMetaDataReader::new(), TAIL_BYTES.min(object.size));
    loop {
        let bytes = if tail == 0 {
            Bytes::new()
        } else {
            bucket.get_range(&object.key, object.size - tail..object.size)?
        };
        match reader.try_parse_sized(&bytes, object.size) {
            Err(ParquetError::NeedMoreData(needed))
                if (tail + 1..=object.size).contains(&(needed as u64)) =>
            {
                tail = needed as u64;
            }
            parsed => {
                return parsed
                    .and_then(|()| reader.finish())
                    .map_err(|cause| bucket.corrupt(&object.key, cause));
            }
        }
    }
}

fn byte_range(group: &RowGroupMetaData, columns: Range<usize>) -> Option<Range<u64>> {
    let mut whole: Option<Range<u64>> = None;
    for column in group.columns().get(columns)? {
        let start =
            u64::try_from(column.dictionary_page_offset().unwrap_or(column.data_page_offset())).ok()?;
        let end =
            start.checked_add(u64::try_from(column.compressed_size()).ok().filter(|size| *size > 0)?)?;
        whole = Some(whole.map_or(start..end, |whole| whole.start.min(start)..whole.end.max(end)));
    }
    whole
}

fn may_hold_turbines(group: &RowGroupMetaData, sorted: &[TurbineId]) -> bool {
    let bounds =
        group.column(TURBINE).statistics().and_then(|ids| ids.min_bytes_opt().zip(ids.max_bytes_opt()));
    bounds.is_none_or(|(min, max)| {
        let first_within = sorted.partition_point(|id| id.as_str().as_bytes() < min);
        sorted.get(first_within).is_some_and(|id| id.as_str().as_bytes() <= max)
    })
}

fn may_hold_slots(group: &RowGroupMetaData, slots: &Range<Slot>) -> bool {
    let Some(Statistics::Int64(starts)) = group.column(TIMESTAMP).statistics() else { return true };
    starts.min_opt().is_none_or(|min| *min < slots.end.start_millis())
        && starts.max_opt().is_none_or(|max| *max >= slots.start.start_millis())
}

/// Each turbine in a batch, and its rows.
fn runs(batch: &RecordBatch) -> impl Iterator<Item = (&str, Range<usize>)> {
    let (ids, mut start) = (batch.column(TURBINE).as_string::<i32>(), 0);
    std::iter::from_fn(move || {
        let id = (start < ids.len()).then(|| ids.value(start))?;
        let end = (start..ids.len()).find(|n| ids.value(*n) != id).unwrap_or(ids.len());
        Some((id, std::mem::replace(&mut start, end)..end))
    })
}

/// Part of a file, addressed by offsets in the whole.
struct Window {
    start: u64,
    bytes: Bytes,
}

impl Length for Window {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for Window {
    type T = bytes::buf::Reader<Bytes>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(self.get_bytes(start, self.len().saturating_sub(start) as usize)?.reader())
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        let offset =
            start.checked_sub(self.start).ok_or_else(|| ParquetError::EOF("before the row group".into()))?;
        self.bytes.get_bytes(offset, length)
    }
}
