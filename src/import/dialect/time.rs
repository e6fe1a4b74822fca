//! Settles the zone of times without an offset, and which end of its interval a time marks.

use crate::codec::values::{TimeFormat, quoted};
use crate::import::columns::{Columns, TimeColumns};
use crate::import::error::{FileError, refuse};
use crate::import::options::FileOptions;
use crate::import::summary::FileSummary;
use crate::import::table::Header;
use crate::wind::{Stamp, Zone};

/// A zone that nobody gives is UTC, unless there is any sign of local time. One sign is a line in which
/// the clock is put back.
pub(super) fn resolve_zone(
    header: &Header,
    columns: &TimeColumns,
    put_back_line: Option<u64>,
    options: &FileOptions,
    summary: &mut FileSummary,
) -> Result<Zone, FileError> {
    if let Some(zone) = options.time_zone {
        summary.add_choice(format!("times are in {zone}, as --time-zone says"));
        return Ok(zone);
    }

    if let Some(stated) = columns.stated_zone(header) {
        let Ok(zone) = stated.parse::<Zone>() else {
            refuse!("it says that its zone is {}; give --time-zone with an IANA name", quoted(&stated));
        };
        summary.add_choice(format!("times are in {zone}, as the file says"));
        return Ok(zone);
    }

    if options.time_format.as_ref().is_some_and(TimeFormat::skips_zone) {
        refuse!("%Z skips a zone's name, since one such as CST has several meanings; give --time-zone");
    }
    if let Some(column) = columns.hint_of_local_time(header) {
        refuse!(
            "its times have no offset, and the column {} suggests that they are local; give --time-zone",
            quoted(column)
        );
    }
    if let Some(line) = put_back_line {
        refuse!("in line {line} the clock is put back an hour, so the times are local; give --time-zone");
    }

    summary.add_assumption("times have no offset and are taken as UTC; --time-zone changes that");
    Ok(Zone::UTC)
}

pub(super) fn resolve_stamp(
    header: &Header,
    columns: &Columns,
    options: &FileOptions,
    summary: &mut FileSummary,
) -> Stamp {
    let known = options.stamp.or(columns.time.stated_stamp(header));
    let stamp = known.unwrap_or(options.default_stamp);

    summary.add_choice(match stamp {
        Stamp::Start => "times mark the start of their interval",
        Stamp::End => "times mark the end of their interval",
    });
    if header.preamble.is_campbell_logger && known.is_none() && stamp == Stamp::Start {
        summary.add_assumption(
            "a Campbell logger stamps the end of an interval, unless the file was shifted; \
             if so, give --stamp end",
        );
    }
    stamp
}
