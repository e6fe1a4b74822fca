//! The weather's columns, and how rows go into them and come back.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, Float32Array, Float64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
    TimestampMillisecondArray,
};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef, TimeUnit};
use chrono::{DateTime, Utc};

use super::rows::{Row, keep_newest};
use crate::store::table::{Table, WriteTime, time_column};
use crate::wind::{Direction, FarmId, Slot, SourceId, Speed, WeatherStep};

const SITE: &str = "site";
const SOURCE: &str = "source";
const ISSUED: &str = "issued";
const VALID: &str = "valid";
const SPEED: &str = "wind_speed";
const DIRECTION: &str = "wind_direction";
const HEIGHT: &str = "height_m";
const WRITTEN: &str = "written_at";

pub(in crate::store) struct WeatherTable;

impl Table for WeatherTable {
    type Id = FarmId;
    type Row = Row;

    const NAME: &str = "weather";
    const FORMAT_VERSION: u32 = 1;
    const ID_COLUMN: &str = SITE;
    const TIME_COLUMN: &str = ISSUED;

    fn schema() -> SchemaRef {
        Arc::new(Schema::new(vec![
            Field::new(SITE, DataType::Utf8, false),
            Field::new(SOURCE, DataType::Utf8, true),
            time_column(ISSUED, TimeUnit::Millisecond),
            time_column(VALID, TimeUnit::Millisecond),
            Field::new(SPEED, DataType::Float64, false),
            Field::new(DIRECTION, DataType::Float64, true),
            Field::new(HEIGHT, DataType::Float32, true),
            time_column(WRITTEN, TimeUnit::Microsecond),
        ]))
    }

    fn batch_of(sites: Vec<&str>, rows: &[&Row]) -> Result<RecordBatch, ArrowError> {
        let times = |time: fn(&Row) -> DateTime<Utc>| {
            let millis = rows.iter().map(|row| time(row).timestamp_millis());
            TimestampMillisecondArray::from_iter_values(millis).with_timezone("UTC")
        };
        let sources = rows.iter().map(|row| row.source.as_ref().map(SourceId::as_str));
        let directions = rows.iter().map(|row| row.step.direction.map(Direction::degrees));
        let written = rows.iter().map(|row| row.written.0);
        let columns: Vec<ArrayRef> = vec![
            Arc::new(StringArray::from(sites)),
            Arc::new(sources.collect::<StringArray>()),
            Arc::new(times(|row| row.issued)),
            Arc::new(times(|row| row.step.valid)),
            Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row.step.speed.mps()))),
            Arc::new(directions.collect::<Float64Array>()),
            Arc::new(rows.iter().map(|row| row.height_m).collect::<Float32Array>()),
            Arc::new(TimestampMicrosecondArray::from_iter_values(written).with_timezone("UTC")),
        ];
        RecordBatch::try_new(Self::schema(), columns)
    }

    fn rows_in(batch: &RecordBatch) -> Option<impl FnMut(usize) -> Row> {
        let mut columns = Columns::of(batch)?;
        Some(move |row| columns.row(row))
    }

    fn slot(row: &Row) -> Slot {
        Slot::containing(row.issued)
    }

    fn keep_newest(rows: &mut Vec<Row>) {
        keep_newest(rows);
    }
}

/// The columns of a batch, apart from the site.
struct Columns<'a> {
    sources: Option<&'a StringArray>,
    issued: &'a TimestampMillisecondArray,
    valid: &'a TimestampMillisecondArray,
    speeds: &'a Float64Array,
    directions: Option<&'a Float64Array>,
    heights: Option<&'a Float32Array>,
    written: &'a TimestampMicrosecondArray,
    /// The rows of a run follow each other, so they can share one copy of its source.
    last_source: Option<SourceId>,
}

impl<'a> Columns<'a> {
    fn of(batch: &'a RecordBatch) -> Option<Self> {
        Some(Self {
            sources: batch.column_by_name(SOURCE).and_then(AsArray::as_string_opt),
            issued: batch.column_by_name(ISSUED)?.as_primitive_opt()?,
            valid: batch.column_by_name(VALID)?.as_primitive_opt()?,
            speeds: batch.column_by_name(SPEED)?.as_primitive_opt()?,
            directions: batch.column_by_name(DIRECTION).and_then(AsArray::as_primitive_opt),
            heights: batch.column_by_name(HEIGHT).and_then(AsArray::as_primitive_opt),
            written: batch.column_by_name(WRITTEN)?.as_primitive_opt()?,
            last_source: None,
        })
    }

    fn row(&mut self, row: usize) -> Row {
        let source = self.sources.filter(|column| column.is_valid(row)).map(|column| column.value(row));
        if source != self.last_source.as_ref().map(SourceId::as_str) {
            self.last_source = source.and_then(|source| source.parse().ok());
        }
        let time = |millis| DateTime::from_timestamp_millis(millis).unwrap_or_default();
        let degrees = self.directions.filter(|column| column.is_valid(row)).map(|column| column.value(row));
        Row {
            issued: time(self.issued.value(row)),
            source: self.last_source.clone(),
            height_m: self.heights.filter(|column| column.is_valid(row)).map(|column| column.value(row)),
            step: WeatherStep {
                valid: time(self.valid.value(row)),
                speed: Speed::clamped(self.speeds.value(row)),
                direction: degrees.and_then(Direction::from_degrees),
            },
            written: WriteTime(self.written.value(row)),
        }
    }
}
