//! One row whose cells have been parsed, but not yet given their meaning.

use serde::{Deserialize, Serialize};

use crate::codec::values::{RawNumber, RawTime};
use crate::import::signal::{PerSignal, Signal};
use crate::import::summary::FileSummary;
use crate::import::table::{Cell, Row};
use crate::import::turbines::TurbineNumber;
use crate::wind::Rejection;

/// A row whose zone, date order, decimal mark and units are still open.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RawRow {
    pub line: u64,
    pub turbine: TurbineNumber,
    pub time: RawTime,
    pub values: PerSignal<Option<RawNumber>>,
    /// It ends before its speed or its power. That is a habit of some files, and damage in others.
    pub is_short: bool,
}

impl RawRow {
    /// Makes a row that has no values yet.
    pub(super) fn new(line: u64, turbine: TurbineNumber, time: RawTime) -> Self {
        Self { line, turbine, time, values: PerSignal::default(), is_short: false }
    }

    /// Fails just if [`Self::fill_into`] would.
    pub(super) fn check(row: Row, columns: &PerSignal<Option<usize>>) -> Result<(), Rejection> {
        let required = columns.iter().filter_map(|(signal, column)| column.filter(|_| signal.is_required()));
        required.map(row).try_for_each(|cell| cell.number().map(drop))
    }

    /// Adds it to `parsed`, with the values in the cells of `row` that are in the `columns` of the signals.
    #[inline(always)]
    pub(super) fn fill_into(
        self,
        parsed: &mut Vec<Self>,
        row: Row,
        columns: &PerSignal<Option<usize>>,
        summary: &mut FileSummary,
    ) -> Result<(), Rejection> {
        // It is filled where it lies, since moving it afterwards takes as long as parsing its numbers.
        let place = parsed.len();
        parsed.push(self);
        parsed[place].fill(row, columns, summary).inspect_err(|_| parsed.truncate(place))
    }

    fn fill(
        &mut self,
        row: Row,
        columns: &PerSignal<Option<usize>>,
        summary: &mut FileSummary,
    ) -> Result<(), Rejection> {
        for signal in Signal::ALL {
            let Some(column) = columns[signal] else { continue };
            let cell = row(column);
            self.is_short |= matches!(cell, Cell::LeftOff) && signal != Signal::Direction;
            let number = cell.number();
            self.values[signal] =
                if signal.is_required() { number? } else { summary.tolerate(signal, number) };
        }
        Ok(())
    }
}
