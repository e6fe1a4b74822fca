//! Reads the row groups and columns of a file that are asked for, and no others.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use arrow_array::RecordBatch;
use bytes::{Buf, Bytes};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::statistics::Statistics;

use super::checksums::{CHECKSUMS_KEY, Checksums};
use super::columns::{ALL_COLUMNS, Columns, KEY_COLUMNS, Keys, TIMESTAMP, TURBINE, misfit_column};
use super::footer::{FORMAT_VERSION, VERSION_KEY, byte_range, read_footer, value_of};
use super::write::ROW_GROUP_ROWS;
use crate::codec::{check_version, unwind};
use crate::store::bucket::{Bucket, Object};
use crate::store::error::{Result, StoreError};
use crate::store::history::rows::Row;
use crate::wind::{Slot, TurbineId};

/// A file whose footer has been read.
pub(in crate::store::history) struct HistoryFile {
    key: String,
    metadata: ArrowReaderMetadata,
    checksums: Option<Checksums>,
}

impl HistoryFile {
    pub(in crate::store::history) fn open(bucket: &Bucket, object: &Object) -> Result<Self> {
        let key = &object.key;
        let footer = read_footer(bucket, object)?;
        let Some(version) = value_of(&footer, VERSION_KEY).and_then(|version| version.parse().ok()) else {
            return Err(bucket.corrupt(key, "windspell did not write it; add such a file with `import`"));
        };
        check_version("history", version, FORMAT_VERSION)
            .map_err(|cause| StoreError::Newer { place: bucket.place(key), cause })?;
        Self::with_footer(object, footer).map_err(|cause| bucket.corrupt(key, cause))
    }

    fn with_footer(object: &Object, footer: ParquetMetaData) -> anyhow::Result<Self> {
        let checksums = value_of(&footer, CHECKSUMS_KEY).map(serde_json::from_str::<Checksums>);
        let checksums = checksums.transpose().context("its checksums are damaged")?;
        let is_sound = checksums.as_ref().is_none_or(|checksums| checksums.match_footer(footer.row_groups()));
        ensure!(is_sound, "the checksum of its footer is wrong");
        for chunk in footer.row_groups().iter().flat_map(RowGroupMetaData::columns) {
            let is_inside = byte_range(chunk).is_some_and(|bytes| bytes.end <= object.size);
            ensure!(is_inside, "its footer points outside the file");
        }

        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = ArrowReaderMetadata::try_new(Arc::new(footer), options)?;
        if let Some(column) = misfit_column(metadata.schema()) {
            bail!("its column {column} is missing or of another type");
        }
        Ok(Self { key: object.key.clone(), metadata, checksums })
    }

    pub(in crate::store::history) fn rows(&self) -> usize {
        self.row_groups().iter().map(|group| group.num_rows() as usize).fold(0, usize::saturating_add)
    }

    /// Calls `visit` with each run of one turbine's rows within `slots`, in the row groups that may hold
    /// `turbines`, which are sorted.
    pub(in crate::store::history) fn scan(
        &self,
        bucket: &Bucket,
        turbines: &[TurbineId],
        slots: &Range<Slot>,
        mut visit: impl FnMut(&str, &mut dyn Iterator<Item = Row>),
    ) -> Result<()> {
        for (n, group) in self.row_groups().iter().enumerate() {
            if !may_hold_turbines(group, turbines) || !may_hold_slots(group, slots) {
                continue;
            }
            for batch in self.read_group(bucket, n, &ALL_COLUMNS)? {
                let columns = Columns::of(&batch).ok_or_else(|| self.lacks_column(bucket))?;
                for (turbine, run) in columns.keys.runs() {
                    let rows = run.map(|row| columns.row(row));
                    visit(turbine, &mut rows.filter(|row| slots.contains(&row.reading.slot)));
                }
            }
        }
        Ok(())
    }

    /// Calls `visit` with the length and last interval of each run of one turbine's rows.
    pub(in crate::store::history) fn count(
        &self,
        bucket: &Bucket,
        mut visit: impl FnMut(&str, usize, Slot),
    ) -> Result<()> {
        for n in 0..self.row_groups().len() {
            for batch in self.read_group(bucket, n, &KEY_COLUMNS)? {
                let keys = Keys::of(&batch).ok_or_else(|| self.lacks_column(bucket))?;
                for (turbine, run) in keys.runs() {
                    visit(turbine, run.len(), keys.slot(run.end - 1));
                }
            }
        }
        Ok(())
    }

    fn row_groups(&self) -> &[RowGroupMetaData] {
        self.metadata.metadata().row_groups()
    }

    /// Reads the columns with these `names` of one row group, in one request.
    fn read_group(&self, bucket: &Bucket, group: usize, names: &[&str]) -> Result<Vec<RecordBatch>> {
        let mut chunks = Vec::new();
        for (column, chunk) in self.row_groups()[group].columns().iter().enumerate() {
            if names.contains(&chunk.column_descr().name()) {
                chunks.extend(byte_range(chunk).map(|range| (column, range)));
            }
        }
        let ranges = chunks.iter().map(|(_, range)| range.clone());
        let whole = ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let whole = whole.ok_or_else(|| self.lacks_column(bucket))?;
        let part = FilePart { start: whole.start, bytes: bucket.get_range(&self.key, whole)? };

        if let Some(checksums) = &self.checksums {
            for (column, range) in &chunks {
                let bytes = part.get_bytes(range.start, (range.end - range.start) as usize);
                if !bytes.is_ok_and(|bytes| checksums.match_chunk(group, *column, &bytes)) {
                    return Err(bucket.corrupt(&self.key, "the checksum of a column is wrong"));
                }
            }
        }

        let columns = chunks.iter().map(|(column, _)| *column);
        let projection = ProjectionMask::leaves(self.metadata.parquet_schema(), columns);
        let decode = || -> anyhow::Result<Vec<RecordBatch>> {
            let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(part, self.metadata.clone())
                .with_projection(projection)
                .with_row_groups(vec![group])
                .with_batch_size(ROW_GROUP_ROWS)
                .build()?;
            Ok(reader.collect::<std::result::Result<_, _>>()?)
        };
        // The decoder can panic on a damaged page of a file without checksums.
        let decoded = unwind::catch(decode).ok_or_else(|| bucket.corrupt(&self.key, "a page is damaged"))?;
        decoded.map_err(|cause| bucket.corrupt(&self.key, cause))
    }

    fn lacks_column(&self, bucket: &Bucket) -> StoreError {
        bucket.corrupt(&self.key, "it lacks a column")
    }
}

fn statistics_of<'a>(group: &'a RowGroupMetaData, column: &str) -> Option<&'a Statistics> {
    group.columns().iter().find(|chunk| chunk.column_descr().name() == column)?.statistics()
}

fn may_hold_turbines(group: &RowGroupMetaData, sorted: &[TurbineId]) -> bool {
    let bounds = statistics_of(group, TURBINE).and_then(|ids| ids.min_bytes_opt().zip(ids.max_bytes_opt()));
    bounds.is_none_or(|(min, max)| {
        let first_within = sorted.partition_point(|id| id.as_str().as_bytes() < min);
        sorted.get(first_within).is_some_and(|id| id.as_str().as_bytes() <= max)
    })
}

fn may_hold_slots(group: &RowGroupMetaData, slots: &Range<Slot>) -> bool {
    let Some(Statistics::Int64(starts)) = statistics_of(group, TIMESTAMP) else { return true };
    starts.min_opt().is_none_or(|min| *min < slots.end.start_millis())
        && starts.max_opt().is_none_or(|max| *max >= slots.start.start_millis())
}

/// A part of a file, which is addressed by offsets in the whole.
struct FilePart {
    start: u64,
    bytes: Bytes,
}

impl Length for FilePart {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for FilePart {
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
