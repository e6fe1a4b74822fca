//! The sniffers that need nothing settled first, and so can watch the rows as they are parsed.

use super::dates::DateSniffer;
use super::decimal_marks::DecimalMarkSniffer;
use super::units::UnitSniffer;
use crate::import::raw::RawRow;

/// What the rows of all turbines show together.
#[derive(Default)]
pub(crate) struct FileSniffer {
    pub dates: DateSniffer,
    pub decimal_marks: DecimalMarkSniffer,
    pub units: UnitSniffer,
}

impl FileSniffer {
    pub(crate) fn observe(&mut self, row: &RawRow) {
        self.dates.observe(row.line, &row.time);
        self.decimal_marks.observe(row);
        self.units.observe(row);
    }
}
