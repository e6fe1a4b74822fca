//! Collects what the user is told about one file.

use std::collections::BTreeMap;

use super::signal::{PerSignal, Signal};
use super::table::Header;
use crate::wind::{Reading, Rejection, Slot};

/// This many bad rows are reported one by one. The rest are only counted.
const MAX_REPORTED_ROWS: usize = 20;

/// How one file was read, and what became of its rows.
#[derive(Debug, Default)]
pub(crate) struct FileSummary {
    /// These give the format, the columns, the units and the zone that were chosen, in words.
    pub choices: Vec<String>,
    /// These say what the file left open and was assumed, each with the option that changes it.
    pub assumptions: Vec<String>,
    /// This is the turbine that the file or its sheet names, if `--turbine` names one too.
    pub renamed: Option<String>,
    /// Whether only `--turbine` says whose rows they are.
    pub is_named_by_option: bool,
    pub has_assumed_utc: bool,
    pub kept: u64,
    pub without_speed: u64,
    /// These count the bad values of optional signals, which are left out of their rows.
    pub bad_values: PerSignal<u64>,
    /// These rows are left out because `--turbine` picks another.
    pub of_other_turbines: u64,
    /// These rows of a historian's export are of signals that are not read.
    pub of_other_tags: u64,
    /// This counts the bad rows by the code of their reason.
    pub rejected: BTreeMap<&'static str, u64>,
    /// These are the first bad rows, with their lines.
    pub bad_rows: Vec<(u64, Rejection)>,
    /// These are the earliest and the latest interval that were kept.
    pub span: Option<(Slot, Slot)>,
}

impl FileSummary {
    pub(super) fn add_choice(&mut self, choice: impl Into<String>) {
        self.choices.push(choice.into());
    }

    pub(super) fn add_format(&mut self, header: &Header) {
        self.add_choice(header.format);
        match header.footer_lines {
            0 => {}
            1 => self.add_choice("its last line is a footer"),
            lines => self.add_choice(format!("its last {lines} lines of text are a footer")),
        }
    }

    pub(super) fn add_assumption(&mut self, assumption: impl Into<String>) {
        self.assumptions.push(assumption.into());
    }

    pub(super) fn count_kept(&mut self, reading: &Reading) {
        self.kept += 1;
        self.without_speed += u64::from(reading.wind_speed.is_none());

        let (first, last) = self.span.unwrap_or((reading.slot, reading.slot));
        self.span = Some((first.min(reading.slot), last.max(reading.slot)));
    }

    /// Counts bad rows that are not reported one by one.
    pub(super) fn count_rejected(&mut self, why: &Rejection, rows: u64) {
        *self.rejected.entry(why.code()).or_default() += rows;
    }

    pub(super) fn reject(&mut self, line: u64, why: Rejection) {
        self.count_rejected(&why, 1);

        // Each pass over the rows finds its own bad ones, so they do not come in the order of lines.
        let position = self.bad_rows.partition_point(|(other_line, _)| *other_line <= line);
        self.bad_rows.insert(position, (line, why));
        self.bad_rows.truncate(MAX_REPORTED_ROWS);
    }

    /// Counts a bad value of an optional signal, and makes it a missing one.
    #[inline(always)]
    pub(super) fn tolerate<T>(&mut self, signal: Signal, value: Result<Option<T>, Rejection>) -> Option<T> {
        value.unwrap_or_else(|_| {
            self.bad_values[signal] += 1;
            None
        })
    }
}
