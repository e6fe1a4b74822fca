//! The sniffers that need a row's meaning, which only the whole file settles.
//!
//! They first take each row as it is written, while the file is parsed. That is right for most files, and
//! spares those another pass.

use std::io;

use super::series::SeriesSniffer;
use super::values::ValueSniffer;
use crate::codec::values::{DateOrder, DecimalMark, RawDate};
use crate::import::raw::{RawRow, RawRows};
use crate::import::signal::{PerSignal, Signal};

const GUESSED_ORDER: DateOrder = DateOrder::Day;

/// What the values and the times of a file show.
#[derive(Default)]
pub(crate) struct RowSniffer {
    pub values: ValueSniffer,
    /// There is one for each turbine, in the order of their numbers.
    pub series: Vec<SeriesSniffer>,
    has_guessed_order: bool,
    /// For each signal and mark: whether it was taken for the decimal one where it may separate thousands.
    has_guessed_mark: PerSignal<[bool; 2]>,
}

impl RowSniffer {
    pub(crate) fn observe_as_written(&mut self, row: &RawRow) {
        self.has_guessed_order |= matches!(row.time.date, RawDate::Ambiguous { .. });
        for (signal, number) in row.values.iter() {
            if let Some(mark) = number.filter(|it| it.may_be_thousands).and_then(|it| it.mark) {
                self.has_guessed_mark[signal][mark as usize] = true;
            }
        }
        self.observe(row, &PerSignal::default(), GUESSED_ORDER);
    }

    /// Returns what the `raw` rows show with these decimal `marks`, and with their dates in `order`.
    pub(crate) fn settled(
        mut self,
        raw: &RawRows,
        marks: &PerSignal<Option<DecimalMark>>,
        order: DateOrder,
    ) -> io::Result<Self> {
        let has_misread_numbers = self.has_guessed_mark.iter().any(|(signal, guessed)| match marks[signal] {
            Some(DecimalMark::Point) => guessed[DecimalMark::Comma as usize],
            Some(DecimalMark::Comma) => guessed[DecimalMark::Point as usize],
            None => false,
        });
        if has_misread_numbers || (self.has_guessed_order && order != GUESSED_ORDER) {
            self = Self::default();
            raw.rows.try_for_each(|row| {
                self.observe(row, marks, order);
                Ok(())
            })?;
        }
        self.series.resize_with(raw.turbines.ids().len(), SeriesSniffer::default);
        Ok(self)
    }

    fn observe(&mut self, row: &RawRow, marks: &PerSignal<Option<DecimalMark>>, order: DateOrder) {
        let written = row.values.written(marks);
        self.values.observe(&written);

        let Some(millis) = row.time.millis(order) else { return };
        let turbine = row.turbine.index();
        if self.series.len() <= turbine {
            self.series.resize_with(turbine + 1, SeriesSniffer::default);
        }
        self.series[turbine].observe(row.line, millis, written[Signal::WindSpeed]);
    }
}
