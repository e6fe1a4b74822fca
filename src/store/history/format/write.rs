//! Writes a file that pyarrow, fastparquet, DuckDB and Polars all read right.

use anyhow::{Context, Result};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::checksums::{CHECKSUMS_KEY, Checksums};
use super::columns::{TIMESTAMP, batch_of, schema};
use super::footer::{FORMAT_VERSION, VERSION_KEY};
use crate::store::history::rows::Row;
use crate::wind::TurbineId;

/// A row group is small enough that reading one turbine skips most of a fleet's file.
pub(super) const ROW_GROUP_ROWS: usize = 32_768;

/// `turbines` is sorted, and so are the rows of each.
pub(in crate::store::history) fn encode(turbines: &[(&TurbineId, &[Row])]) -> Result<Vec<u8>> {
    let mut writer = ArrowWriter::try_new(Vec::new(), schema(), Some(properties()))?;
    let mut all = turbines.iter().flat_map(|(turbine, rows)| rows.iter().map(|row| (turbine.as_str(), row)));
    loop {
        let (ids, rows): (Vec<&str>, Vec<&Row>) = all.by_ref().take(ROW_GROUP_ROWS).unzip();
        if rows.is_empty() {
            return finish(writer);
        }
        writer.write(&batch_of(ids, &rows)?)?;
    }
}

fn properties() -> WriterProperties {
    WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_max_row_group_row_count(Some(ROW_GROUP_ROWS))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_statistics_truncate_length(None)
        // Delta encoding would be smaller, but fastparquet misreads it without a word. Plain times repeat
        // from turbine to turbine, which compresses well.
        .set_column_dictionary_enabled(TIMESTAMP.into(), false)
        .build()
}

fn finish(mut writer: ArrowWriter<Vec<u8>>) -> Result<Vec<u8>> {
    writer.flush()?;
    writer.sync()?;
    let checksums = Checksums::of(writer.flushed_row_groups(), writer.inner());
    let checksums = serde_json::to_string(&checksums.context("a column was not written")?)?;
    writer.append_key_value_metadata(KeyValue::new(VERSION_KEY.into(), FORMAT_VERSION.to_string()));
    writer.append_key_value_metadata(KeyValue::new(CHECKSUMS_KEY.into(), checksums));
    Ok(writer.into_inner()?)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, Float64Array, RecordBatch};

    use super::*;
    use crate::store::Store;
    use crate::store::history::rows::WriteTime;
    use crate::wind::{Reading, Slot};

    #[test]
    fn a_reader_takes_columns_in_any_order_and_with_one_more_or_less() {
        let slot = Slot::at("2015-02-01T00:00:00Z");
        let reading = Reading { slot, wind_speed: Some(7.5), power_kw: Some(800.0) };
        let usual = batch_of(vec!["a"], &[&Row { reading, written: WriteTime(1) }]).unwrap();
        let column = |name| (name, Arc::clone(usual.column_by_name(name).unwrap()));
        let unknown: ArrayRef = Arc::new(Float64Array::from(vec![12.0]));
        let columns = ["written_at", "wind_speed", "timestamp", "turbine_id"].map(column);
        let batch =
            RecordBatch::try_from_iter([("temperature", unknown)].into_iter().chain(columns)).unwrap();
        let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties())).unwrap();
        writer.write(&batch).unwrap();

        let (store, folder) = Store::temporary();
        let month = folder.path().join("history/month=2015-02");
        std::fs::create_dir_all(&month).unwrap();
        std::fs::write(month.join("later.parquet"), finish(writer).unwrap()).unwrap();
        let reader = store.history.reader().unwrap();
        assert_eq!(reader.census().unwrap()["a"].last, slot);
        let found = reader.read(&["a".parse().unwrap()], Slot::EVER).unwrap();
        assert_eq!(found["a"], [Reading { power_kw: None, ..reading }]);
    }
}
