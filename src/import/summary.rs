use std::collections::BTreeMap;

use crate::wind::{Reading, Rejection, Slot};

/// How many bad rows are reported one by one. The rest are only counted.
const MAX_REPORTED_ROWS: usize = 20;

/// What was made of one file.
#[derive(Debug, Default)]
pub(crate) struct FileSummary {
    /// The format, columns, units and zone that were chosen, in words.
    pub choices: Vec<String>,
    /// What the file left open and was assumed, each with the option that changes it.
    pub assumptions: Vec<String>,
    /// The turbine that the file names, if an option gives it another name.
    pub renamed: Option<String>,
    pub kept: u64,
    pub without_speed: u64,
    /// Rows that are kept without their power.
    pub with_bad_power: u64,
    /// Left out because a turbine was named.
    pub of_other_turbines: u64,
    pub rejected: BTreeMap<&'static str, u64>,
    /// The first bad rows, with their lines.
    pub bad_rows: Vec<(u64, Rejection)>,
    pub span: Option<(Slot, Slot)>,
}

impl FileSummary {
    pub(super) fn keep(&mut self, reading: &Reading) {
        self.kept += 1;
        self.without_speed += u64::from(reading.wind_speed.is_none());
        let (first, last) = self.span.unwrap_or((reading.slot, reading.slot));
        self.span = Some((first.min(reading.slot), last.max(reading.slot)));
    }

    pub(super) fn reject(&mut self, line: u64, why: Rejection) {
        *self.rejected.entry(why.code()).or_default() += 1;
        self.bad_rows.insert(self.bad_rows.partition_point(|(earlier, _)| *earlier <= line), (line, why));
        self.bad_rows.truncate(MAX_REPORTED_ROWS);
    }
}
