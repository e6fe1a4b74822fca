//! Settles how a file of weather runs is read, by the same rules as for records.

use super::resolve::{resolve_date_order, resolve_decimal_marks, resolve_units};
use super::time::resolve_zone;
use crate::codec::values::{DateOrder, DecimalMark, quoted};
use crate::import::columns::{TimeColumns, WeatherColumns};
use crate::import::error::FileError;
use crate::import::options::FileOptions;
use crate::import::signal::Signal;
use crate::import::sniff::FileSniffer;
use crate::import::summary::FileSummary;
use crate::import::table::Header;
use crate::wind::{SpeedUnit, Zone};

/// All that is needed to give the raw rows of runs their meaning.
pub(crate) struct WeatherDialect {
    pub decimal_mark: Option<DecimalMark>,
    pub speed_unit: SpeedUnit,
    pub date_order: DateOrder,
    /// Each heading may state a zone of its own.
    pub zone_of_issued: Zone,
    pub zone_of_valid: Zone,
}

impl WeatherDialect {
    pub(crate) fn resolve(
        header: &Header,
        columns: &WeatherColumns,
        sniffer: &FileSniffer,
        options: &FileOptions,
        summary: &mut FileSummary,
    ) -> Result<Self, FileError> {
        summary.add_choice(header.format);
        describe_columns(header, columns, summary);

        let decimal_mark = resolve_decimal_marks(header, sniffer, options, summary)?[Signal::WindSpeed];
        let speed_unit = resolve_units(columns.units, sniffer, None)?.speed;
        let date_order = resolve_date_order(sniffer, options, summary)?;

        let mut zone_of = |column: &TimeColumns| {
            if sniffer.dates.has_local_time {
                return resolve_zone(header, column, None, options, summary);
            }
            summary.add_choice("times carry their own zone");
            Ok(Zone::UTC)
        };
        let zone_of_issued = zone_of(&columns.issued)?;
        let zone_of_valid = zone_of(&columns.valid)?;
        summary.choices.dedup();
        summary.assumptions.dedup();
        Ok(Self { decimal_mark, speed_unit, date_order, zone_of_issued, zone_of_valid })
    }
}

fn describe_columns(header: &Header, columns: &WeatherColumns, summary: &mut FileSummary) {
    for (noun, column) in columns.by_noun() {
        let Some(column) = column else { continue };
        let mut choice = format!("{noun} from {}", quoted(&header.columns[column].name));
        if column == columns.speed {
            choice.push_str(&format!(", in {}", columns.units.describe(Signal::WindSpeed)));
        }
        summary.add_choice(choice);
    }
}
