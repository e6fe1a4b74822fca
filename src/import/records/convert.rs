//! Takes each raw row to UTC and the standard units, and then onto the 10-minute grid.

use std::io;

use chrono::{DateTime, MappedLocalTime, Utc};

use super::ambiguous_hour::AmbiguousHours;
use super::join::join;
use super::measurement::Measurement;
use super::resample::Resampler;
use crate::import::buffers::{BLOCK_ITEMS, SendBatch, pipe};
use crate::import::dialect::Dialect;
use crate::import::ordered::TimeOrdered;
use crate::import::raw::{RawRow, RawRows};
use crate::import::signal::{Signal, Values};
use crate::import::sniff::Spacing;
use crate::import::summary::FileSummary;
use crate::import::turbines::TurbineNumber;
use crate::wind::{Reading, Record, Rejection, Slot, Stamp, quality};

/// A function that takes each record of a file.
pub(crate) type RecordSink<'a> = dyn FnMut(Record) -> io::Result<()> + Send + 'a;

/// Hands the records to `sink`, and counts them and the bad rows in the `summary`.
pub(crate) fn convert(
    raw: &RawRows,
    dialect: &Dialect,
    now: DateTime<Utc>,
    summary: &mut FileSummary,
    sink: &mut RecordSink,
) -> io::Result<()> {
    // Records that each have one signal wait here to be joined.
    let mut parts = dialect.is_tagged.then(TimeOrdered::default);
    let take = |&(turbine, reading): &Converted| {
        let record = Record { turbine: raw.turbines[turbine].clone(), reading };
        match &mut parts {
            Some(parts) => parts.push(record),
            None => sink(record),
        }
    };
    pipe(|send| convert_rows(raw, Output { dialect, now, summary, converted: Vec::new(), send }), take)?;

    let Some(parts) = parts else { return Ok(()) };
    join(parts, |record| {
        summary.count_kept(&record.reading);
        sink(record)
    })
}

fn convert_rows(raw: &RawRows, mut output: Output) -> io::Result<()> {
    let dialect = output.dialect;
    let mut ambiguous = AmbiguousHours::default();
    let mut resampler = Resampler::new(raw.rows.len(), dialect.stamp);

    let mut place = |measurement: Measurement, output: &mut Output| match dialect.series
        [measurement.turbine.index()]
    .spacing
    {
        Spacing::TenMinutes => output.emit(measurement, dialect.stamp),
        Spacing::Faster { every_millis } => resampler.add(measurement, every_millis),
    };

    let are_short_rows_usual = raw.are_short_rows_usual();
    raw.rows.try_for_each(|row| {
        if row.is_short && !are_short_rows_usual {
            return output
                .reject(row.line, Rejection::Malformed("it has fewer cells than the other rows".into()));
        }
        match measure(row, dialect, &mut ambiguous, output.summary) {
            Ok(Some(measurement)) => place(measurement, &mut output),
            Ok(None) => Ok(()),
            Err(why) => output.reject(row.line, why),
        }
    })?;

    for resolved in ambiguous.resolve(|turbine| dialect.series[turbine.index()].order) {
        match resolved {
            Ok(measurement) => place(measurement, &mut output)?,
            Err(line) => output.reject(line, unknown_turn(dialect))?,
        }
    }

    resampler.finish(|line, mean| match mean {
        Ok(mean) => output.emit(mean, Stamp::Start),
        Err(why) => output.reject(line, why),
    })?;
    (output.send)(&output.converted)
}

/// Gives a row its meaning. Returns `None` for one that must wait among the `ambiguous`.
fn measure(
    row: &RawRow,
    dialect: &Dialect,
    ambiguous: &mut AmbiguousHours,
    summary: &mut FileSummary,
) -> Result<Option<Measurement>, Rejection> {
    let written_millis = row.time.millis_or_rejection(dialect.date_order)?;
    let values = standard_values(row, dialect, summary)?;
    let at = |millis| Measurement { line: row.line, turbine: row.turbine, millis, values };

    if row.time.offset_seconds.is_some() {
        return Ok(Some(at(written_millis)));
    }
    match dialect.zone.instants(written_millis) {
        MappedLocalTime::Single(instant) => Ok(Some(at(instant))),
        MappedLocalTime::Ambiguous(first_turn, second_turn) => {
            ambiguous.hold(at(first_turn), written_millis, second_turn);
            Ok(None)
        }
        MappedLocalTime::None => Err(dialect.zone.skipped(written_millis)),
    }
}

fn standard_values(row: &RawRow, dialect: &Dialect, summary: &mut FileSummary) -> Result<Values, Rejection> {
    let mut values = row.values.written(&dialect.values.decimal_marks);
    for signal in Signal::ALL {
        let value =
            signal.standardised(dialect.values.unless_marker(signal, values[signal]), dialect.values.units);
        values[signal] = if signal.is_required() { value? } else { summary.tolerate(signal, value) };
    }
    Ok(values)
}

fn unknown_turn(dialect: &Dialect) -> Rejection {
    Rejection::BadTimestamp(format!(
        "its hour comes twice in {}, and the order of the rows does not tell which turn it is",
        dialect.zone
    ))
}

/// A record whose turbine still goes by its number.
type Converted = (TurbineNumber, Reading);

/// Where the records and the bad rows go.
struct Output<'a, 'send> {
    dialect: &'a Dialect,
    now: DateTime<Utc>,
    summary: &'a mut FileSummary,
    converted: Vec<Converted>,
    send: &'a mut SendBatch<'send, Converted>,
}

impl Output<'_, '_> {
    /// Makes a record of a measurement that is on the grid and not in the future.
    fn emit(&mut self, measurement: Measurement, stamp: Stamp) -> io::Result<()> {
        let on_grid = Slot::stamped(measurement.millis, stamp);
        let slot = match on_grid.and_then(|slot| quality::not_in_future(slot, self.now)) {
            Ok(slot) => slot,
            Err(why) => return self.reject(measurement.line, why),
        };

        let reading = measurement.values.into_reading(slot);
        // The records of tags are counted once they are joined.
        if !self.dialect.is_tagged {
            self.summary.count_kept(&reading);
        }
        self.converted.push((measurement.turbine, reading));
        if self.converted.len() < BLOCK_ITEMS {
            return Ok(());
        }
        (self.send)(&self.converted)?;
        self.converted.clear();
        Ok(())
    }

    /// Counts a bad row. That cannot fail, but it stands wherever `emit` could.
    fn reject(&mut self, line: u64, why: Rejection) -> io::Result<()> {
        self.summary.reject(line, why);
        Ok(())
    }
}
