//! What a file's footer says: its format version, and where each column's bytes lie.

use std::ops::Range;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};

use crate::codec::unwind;
use crate::store::bucket::{Bucket, Object};
use crate::store::error::Result;

pub(super) const VERSION_KEY: &str = "windspell.format_version";
/// Most footers fit in one read of this size, and so do the small files whole.
const TAIL_BYTES: u64 = 16 * 1024;

pub(super) fn read_footer(bucket: &Bucket, object: &Object) -> Result<ParquetMetaData> {
    let mut tail = TAIL_BYTES.min(object.size);
    loop {
        let bytes = match tail {
            0 => Bytes::new(),
            _ => bucket.get_range(&object.key, object.size - tail..object.size)?,
        };
        let parse = || {
            let mut reader = ParquetMetaDataReader::new();
            reader.try_parse_sized(&bytes, object.size)?;
            reader.finish()
        };
        match unwind::catch(parse) {
            Some(Ok(footer)) => return Ok(footer),
            Some(Err(ParquetError::NeedMoreData(more)))
                if (tail + 1..=object.size).contains(&(more as u64)) =>
            {
                tail = more as u64;
            }
            Some(Err(cause)) => return Err(bucket.corrupt(&object.key, cause)),
            None => return Err(bucket.corrupt(&object.key, "its footer is damaged")),
        }
    }
}

/// Returns the value that the writer gave to `key`.
pub(super) fn value_of<'a>(footer: &'a ParquetMetaData, key: &str) -> Option<&'a str> {
    let pairs = footer.file_metadata().key_value_metadata()?;
    pairs.iter().find(|pair| pair.key == key)?.value.as_deref()
}

/// Returns where in the file one row group's part of a column lies, or `None` if it can lie nowhere.
pub(super) fn byte_range(chunk: &ColumnChunkMetaData) -> Option<Range<u64>> {
    let start = u64::try_from(chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset())).ok()?;
    let size = u64::try_from(chunk.compressed_size()).ok().filter(|size| *size > 0)?;
    Some(start..start.checked_add(size)?)
}
