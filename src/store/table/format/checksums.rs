//! The checksums in a file's footer. Parquet has its own for pages, but our library cannot write them.
//!
//! Each column of each row group has one, so a reader verifies just what it reads. One more covers the
//! part of the footer by which a reader decides what to read. Files of release 0.1.0 have none.

use std::hash::Hasher;

use parquet::file::metadata::RowGroupMetaData;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::footer::byte_range;
use crate::store::table::definition::Table;

pub(super) const CHECKSUMS_KEY: &str = "windspell.checksums";

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Checksums {
    footer: u64,
    /// These are by row group, and then by column.
    chunks: Vec<Vec<u64>>,
}

impl Checksums {
    /// `file` holds the bytes that `groups` point to.
    pub(super) fn of<T: Table>(groups: &[RowGroupMetaData], file: &[u8]) -> Option<Self> {
        let mut chunks = Vec::new();
        for group in groups {
            let mut of_group = Vec::new();
            for chunk in group.columns() {
                let range = byte_range(chunk)?;
                of_group.push(XxHash3_64::oneshot(file.get(range.start as usize..range.end as usize)?));
            }
            chunks.push(of_group);
        }
        Some(Self { footer: checksum_of_footer::<T>(groups), chunks })
    }

    pub(super) fn match_footer<T: Table>(&self, groups: &[RowGroupMetaData]) -> bool {
        self.footer == checksum_of_footer::<T>(groups)
    }

    pub(super) fn match_chunk(&self, group: usize, column: usize, bytes: &[u8]) -> bool {
        let expected = self.chunks.get(group).and_then(|of_group| of_group.get(column));
        expected == Some(&XxHash3_64::oneshot(bytes))
    }
}

fn checksum_of_footer<T: Table>(groups: &[RowGroupMetaData]) -> u64 {
    let mut hasher = XxHash3_64::new();
    for group in groups {
        hasher.write(&group.num_rows().to_le_bytes());
        for chunk in group.columns() {
            let column = chunk.column_descr();
            hasher.write(column.name().as_bytes());
            hasher.write(&column.max_def_level().to_le_bytes());
            if let Some(statistics) = chunk.statistics().filter(|_| T::KEY_COLUMNS.contains(&column.name())) {
                hasher.write(statistics.min_bytes_opt().unwrap_or_default());
                hasher.write(statistics.max_bytes_opt().unwrap_or_default());
            }
        }
    }
    hasher.finish()
}
