//! From a file's time cells to instants.

use std::collections::HashSet;

use chrono::format::{Item, Parsed, StrftimeItems};
use chrono::{DateTime, MappedLocalTime, NaiveDateTime, Utc};
use chrono_tz::Tz;

use super::table::Cell;
use super::{FileError, FileOptions};
use crate::formats::values::{self, Written, quoted};
use crate::wind::{Rejection, TurbineId};

pub(super) struct TimeReader {
    format: Option<Vec<Item<'static>>>,
    zone: Option<Tz>,
    met_local_time: bool,
    /// Local times of the hour that comes twice, which have had their first turn.
    seen_once: HashSet<(TurbineId, NaiveDateTime)>,
}

impl TimeReader {
    pub(super) fn new(options: &FileOptions) -> Result<Self, FileError> {
        let format = options.time_format.as_deref().map(|format| StrftimeItems::new(format).parse_to_owned());
        Ok(Self {
            format: format
                .transpose()
                .map_err(|_| FileError::Refused("--time-format is not a strftime format".into()))?,
            zone: options.time_zone,
            met_local_time: false,
            seen_once: HashSet::new(),
        })
    }

    pub(super) fn read(&mut self, turbine: &TurbineId, cell: &Cell) -> Result<DateTime<Utc>, Rejection> {
        let written = match cell {
            Cell::Time(written) => Some(*written),
            _ => self.parse(&cell.text()),
        };
        match written {
            Some(Written::Instant(time)) => Ok(time),
            Some(Written::Local(time)) => self.in_zone(turbine, time),
            None => {
                let expected = if self.format.is_some() {
                    "in the --time-format"
                } else {
                    "ISO 8601; give --time-format"
                };
                Err(Rejection::BadTimestamp(format!("the time {} is not {expected}", quoted(&cell.text()))))
            }
        }
    }

    fn parse(&self, text: &str) -> Option<Written> {
        let Some(format) = &self.format else {
            return values::iso_time(text)
                .or_else(|| values::epoch_time(text.parse().ok()?).map(Written::Instant));
        };
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, text, format.iter()).ok()?;
        let instant = parsed.to_datetime().map(|time| Written::Instant(time.to_utc()));
        instant.or_else(|_| parsed.to_naive_datetime_with_offset(0).map(Written::Local)).ok()
    }

    fn in_zone(&mut self, turbine: &TurbineId, time: NaiveDateTime) -> Result<DateTime<Utc>, Rejection> {
        self.met_local_time = true;
        let zone = self.zone.unwrap_or(Tz::UTC);
        match time.and_local_timezone(zone) {
            MappedLocalTime::Single(time) => Ok(time.to_utc()),
            MappedLocalTime::Ambiguous(first, _) if self.seen_once.insert((turbine.clone(), time)) => {
                Ok(first.to_utc())
            }
            MappedLocalTime::Ambiguous(_, second) => Ok(second.to_utc()),
            MappedLocalTime::None => {
                Err(Rejection::BadTimestamp(format!("the clocks of {zone} skipped {time}")))
            }
        }
    }

    pub(super) fn describe(&self) -> Option<String> {
        self.met_local_time.then(|| match self.zone {
            Some(zone) => format!("times in {zone}"),
            None => "times have no offset and are taken as UTC; --time-zone changes that".into(),
        })
    }
}
