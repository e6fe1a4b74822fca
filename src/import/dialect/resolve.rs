//! Settles the questions about a file one after another, in the order of the summary.

use super::encoding::check_guessed_encoding;
use super::series::{SeriesShape, resolve_shapes};
use super::time::{resolve_stamp, resolve_zone};
use crate::codec::values::{DateOrder, DecimalMark, quoted};
use crate::import::columns::{Columns, StatedUnits, column_option};
use crate::import::error::{FileError, refuse};
use crate::import::options::FileOptions;
use crate::import::raw::RawRows;
use crate::import::signal::{PerSignal, Signal};
use crate::import::sniff::{FileSniffer, SeriesSniffer, sniff_series};
use crate::import::summary::FileSummary;
use crate::import::table::Header;
use crate::wind::{Stamp, TurbineId, Units, Zone};

/// All that is needed to give a file's raw rows their meaning.
pub(crate) struct Dialect {
    pub decimal_marks: PerSignal<Option<DecimalMark>>,
    pub units: Units,
    pub date_order: DateOrder,
    /// Times without an offset are in this zone.
    pub zone: Zone,
    pub stamp: Stamp,
    /// There is one for each turbine, in the order of their numbers.
    pub series: Vec<SeriesShape>,
}

impl Dialect {
    pub(crate) fn resolve(
        header: &Header,
        columns: &Columns,
        raw: &RawRows,
        sniffer: &FileSniffer,
        options: &FileOptions,
        summary: &mut FileSummary,
    ) -> Result<Self, FileError> {
        if raw.rows.len() > 1 && !sniffer.dates.has_clock {
            refuse!(
                "its times are whole days; the model needs 10-minute data. If the time of day has a column \
                 of its own, give --time-column DATE,TIME"
            );
        }

        summary.add_choice(header.format);
        let ids_are_from_file = columns.turbine.is_some() || options.turbine.is_none();
        if raw.has_guessed_encoding && ids_are_from_file {
            check_guessed_encoding(raw.turbines.ids().iter().map(TurbineId::as_str), "turbine", summary)?;
        }
        describe_columns(header, columns, raw, summary);

        let decimal_marks = resolve_decimal_marks(header, sniffer, options, summary)?;
        let units = resolve_units(columns.units, sniffer, decimal_marks[Signal::Power])?;
        let date_order = resolve_date_order(sniffer, options, summary)?;

        let series = sniff_series(raw, date_order)?;
        let zone = if sniffer.dates.has_local_time {
            let put_back_line = series.iter().find_map(SeriesSniffer::put_back_line);
            resolve_zone(header, &columns.time, put_back_line, options, summary)?
        } else {
            summary.add_choice("times carry their own zone");
            Zone::UTC
        };
        let stamp = resolve_stamp(header, columns, options, summary);
        let series = resolve_shapes(&series, raw.turbines.ids(), columns, summary)?;

        Ok(Self { decimal_marks, units, date_order, zone, stamp, series })
    }
}

fn describe_columns(header: &Header, columns: &Columns, raw: &RawRows, summary: &mut FileSummary) {
    let name = |column: &usize| quoted(&header.columns[*column].name);

    match (&columns.turbine, raw.turbines.ids().first()) {
        (Some(column), _) => summary.add_choice(format!("turbine from {}", name(column))),
        (None, Some(id)) => summary.add_choice(format!("turbine {}", quoted(id.as_str()))),
        (None, None) => {}
    }

    let time_names: Vec<_> = columns.time.indices.iter().map(name).collect();
    summary.add_choice(format!("time from {}", time_names.join(" and ")));

    for (signal, column) in columns.signals.iter() {
        summary.add_choice(match column {
            Some(column) => format!("{signal} from {}, in {}", name(column), columns.units.describe(signal)),
            None => format!("no {signal}; {} names a column of it", column_option(signal)),
        });
    }
}

pub(super) fn resolve_decimal_marks(
    header: &Header,
    sniffer: &FileSniffer,
    options: &FileOptions,
    summary: &mut FileSummary,
) -> Result<PerSignal<Option<DecimalMark>>, FileError> {
    let marks = match options.decimal {
        Some(given) => PerSignal::from_fn(|_| Some(given)),
        None => sniffer.decimal_marks.marks(header.default_decimal_mark)?,
    };

    if marks.iter().any(|(_, mark)| *mark == Some(DecimalMark::Comma)) {
        summary.add_choice("numbers have a decimal comma");
    }
    Ok(marks)
}

/// A unit that is not stated is the standard one, if the values can be in that.
pub(super) fn resolve_units(
    stated: StatedUnits,
    sniffer: &FileSniffer,
    power_mark: Option<DecimalMark>,
) -> Result<Units, FileError> {
    if stated.speed.is_none() {
        sniffer.units.check_metres_per_second()?;
    }
    if stated.power.is_none() {
        sniffer.units.check_kilowatts(sniffer.decimal_marks.has_thousands(Signal::Power, power_mark))?;
    }
    Ok(Units { speed: stated.speed.unwrap_or_default(), power: stated.power.unwrap_or_default() })
}

pub(super) fn resolve_date_order(
    sniffer: &FileSniffer,
    options: &FileOptions,
    summary: &mut FileSummary,
) -> Result<DateOrder, FileError> {
    let order = match options.date_order {
        Some(given) => Some(given),
        None => sniffer.dates.order()?,
    };

    // Where no date depends on the order, any will do.
    let Some(order) = order else { return Ok(DateOrder::Day) };
    summary.add_choice(format!("dates start with the {}", order.first_part()));
    Ok(order)
}
