//! Reads the row groups and columns of a file that are asked for, and no others.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema};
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
use super::footer::{VERSION_KEY, byte_range, read_footer, value_of};
use super::keys::Keys;
use super::write::ROW_GROUP_ROWS;
use crate::codec::{check_version, unwind};
use crate::store::bucket::{Bucket, Object};
use crate::store::error::{Result, StoreError};
use crate::store::table::definition::Table;
use crate::wind::Slot;

/// A file whose footer has been read.
pub(in crate::store::table) struct File<T> {
    key: String,
    metadata: ArrowReaderMetadata,
    checksums: Option<Checksums>,
    table: PhantomData<fn() -> T>,
}

impl<T: Table> File<T> {
    pub(in crate::store::table) fn open(bucket: &Bucket, object: &Object) -> Result<Self> {
        let key = &object.key;
        let footer = read_footer(bucket, object)?;
        let Some(version) = value_of(&footer, VERSION_KEY).and_then(|version| version.parse().ok()) else {
            return Err(bucket.corrupt(key, "windspell did not write it; add such a file with `import`"));
        };
        check_version(T::NAME, version, T::FORMAT_VERSION)
            .map_err(|cause| StoreError::Newer { place: bucket.place(key), cause })?;
        Self::with_footer(object, footer).map_err(|cause| bucket.corrupt(key, cause))
    }

    fn with_footer(object: &Object, footer: ParquetMetaData) -> anyhow::Result<Self> {
        let checksums = value_of(&footer, CHECKSUMS_KEY).map(serde_json::from_str::<Checksums>);
        let checksums = checksums.transpose().context("its checksums are damaged")?;
        let is_sound =
            checksums.as_ref().is_none_or(|checksums| checksums.match_footer::<T>(footer.row_groups()));
        ensure!(is_sound, "the checksum of its footer is wrong");
        for chunk in footer.row_groups().iter().flat_map(RowGroupMetaData::columns) {
            let is_inside = byte_range(chunk).is_some_and(|bytes| bytes.end <= object.size);
            ensure!(is_inside, "its footer points outside the file");
        }

        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = ArrowReaderMetadata::try_new(Arc::new(footer), options)?;
        if let Some(column) = misfit_column(&T::schema(), metadata.schema()) {
            bail!("its column {column} is missing or of another type");
        }
        Ok(Self { key: object.key.clone(), metadata, checksums, table: PhantomData })
    }

    pub(in crate::store::table) fn rows(&self) -> usize {
        self.row_groups().iter().map(|group| group.num_rows() as usize).fold(0, usize::saturating_add)
    }

    /// Calls `visit` with each stretch of one id's rows within `slots`, in the row groups that may hold
    /// `ids`, which are sorted.
    pub(in crate::store::table) fn scan(
        &self,
        bucket: &Bucket,
        ids: &[&str],
        slots: &Range<Slot>,
        mut visit: impl FnMut(&str, &mut dyn Iterator<Item = T::Row>),
    ) -> Result<()> {
        let schema = T::schema();
        let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
        for (n, group) in self.row_groups().iter().enumerate() {
            if !may_hold_ids::<T>(group, ids) || !may_hold_slots::<T>(group, slots) {
                continue;
            }
            for batch in self.read_group(bucket, n, &names)? {
                let keys = Keys::of::<T>(&batch).ok_or_else(|| self.lacks_column(bucket))?;
                let mut row_at = T::rows_in(&batch).ok_or_else(|| self.lacks_column(bucket))?;
                for (id, stretch) in keys.stretches() {
                    let within = stretch.filter(|row| slots.contains(&keys.slot(*row)));
                    visit(id, &mut within.map(&mut row_at));
                }
            }
        }
        Ok(())
    }

    /// Calls `visit` with the length and last interval of each stretch of one id's rows.
    pub(in crate::store::table) fn count(
        &self,
        bucket: &Bucket,
        mut visit: impl FnMut(&str, usize, Slot),
    ) -> Result<()> {
        for n in 0..self.row_groups().len() {
            for batch in self.read_group(bucket, n, &T::KEY_COLUMNS)? {
                let keys = Keys::of::<T>(&batch).ok_or_else(|| self.lacks_column(bucket))?;
                for (id, stretch) in keys.stretches() {
                    visit(id, stretch.len(), keys.slot(stretch.end - 1));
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

/// Returns the name of a column that a file with the columns `found` lacks, or has in another type.
fn misfit_column(expected: &Schema, found: &Schema) -> Option<String> {
    let is_misfit = |field: &Field| match found.field_with_name(field.name()) {
        Ok(other) => other.data_type() != field.data_type(),
        Err(_) => !field.is_nullable(),
    };
    expected.fields().iter().find(|field| is_misfit(field)).map(|field| field.name().clone())
}

fn statistics_of<'a>(group: &'a RowGroupMetaData, column: &str) -> Option<&'a Statistics> {
    group.columns().iter().find(|chunk| chunk.column_descr().name() == column)?.statistics()
}

fn may_hold_ids<T: Table>(group: &RowGroupMetaData, sorted: &[&str]) -> bool {
    let bounds =
        statistics_of(group, T::ID_COLUMN).and_then(|ids| ids.min_bytes_opt().zip(ids.max_bytes_opt()));
    bounds.is_none_or(|(min, max)| {
        let first_within = sorted.partition_point(|id| id.as_bytes() < min);
        sorted.get(first_within).is_some_and(|id| id.as_bytes() <= max)
    })
}

fn may_hold_slots<T: Table>(group: &RowGroupMetaData, slots: &Range<Slot>) -> bool {
    let Some(Statistics::Int64(times)) = statistics_of(group, T::TIME_COLUMN) else { return true };
    times.min_opt().is_none_or(|min| *min < slots.end.start_millis())
        && times.max_opt().is_none_or(|max| *max >= slots.start.start_millis())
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
