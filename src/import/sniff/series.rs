//! The sniffers that follow each turbine through time, and so need the date order settled first.

use std::io;

use super::clock_change::ClockChangeSniffer;
use super::order::{OrderSniffer, RowOrder};
use super::spacing::{Spacing, SpacingSniffer};
use crate::codec::values::DateOrder;
use crate::import::raw::RawRows;
use crate::import::signal::Signal;

/// What the rows of one turbine show.
#[derive(Default)]
pub(crate) struct SeriesSniffer {
    previous_millis: Option<i64>,
    order: OrderSniffer,
    spacing: SpacingSniffer,
    clock_change: ClockChangeSniffer,
}

/// Passes over the rows, and returns a sniffer for each turbine in the order of their numbers.
pub(crate) fn sniff_series(raw: &RawRows, date_order: DateOrder) -> io::Result<Vec<SeriesSniffer>> {
    let mut sniffers: Vec<_> = raw.turbines.ids().iter().map(|_| SeriesSniffer::default()).collect();

    raw.rows.for_each(|row| {
        if let Some(millis) = row.time.millis(date_order) {
            let speed = row.values[Signal::WindSpeed].map(|speed| speed.value);
            sniffers[row.turbine.index()].observe(row.line, millis, speed.filter(|speed| !speed.is_nan()));
        }
        Ok(())
    })?;
    Ok(sniffers)
}

impl SeriesSniffer {
    fn observe(&mut self, line: u64, millis: i64, speed: Option<f64>) {
        if let Some(previous) = self.previous_millis.replace(millis)
            && previous != millis
        {
            self.order.observe_step(millis - previous);
            self.spacing.observe_step(line, previous, millis);
            self.clock_change.observe_step(line, previous, millis);
        }

        self.spacing.observe_row(millis, speed);
        if let Some(speed) = speed {
            self.clock_change.observe_speed(line, millis, speed);
        }
    }

    pub(crate) fn order(&self) -> RowOrder {
        self.order.order()
    }

    /// Returns the spacing of the rows, or why it cannot be read.
    pub(crate) fn spacing(&self) -> Result<Spacing, String> {
        self.spacing.spacing()
    }

    /// Returns a line in a stretch of slower rows.
    pub(crate) fn slower_from_line(&self) -> Option<u64> {
        self.spacing.slower_from_line
    }

    /// Tells whether most times have several speeds, as when the rows are really of several turbines.
    pub(crate) fn is_several_series(&self) -> bool {
        self.spacing.is_several_series()
    }

    /// Returns the line at which the clock is put back an hour.
    pub(crate) fn put_back_line(&self) -> Option<u64> {
        let put_back = match self.order() {
            RowOrder::Forward => self.clock_change.put_back_if_forward,
            RowOrder::Backward => self.clock_change.put_back_if_backward,
            RowOrder::Unsorted => None,
        };
        put_back.or(self.clock_change.repeated_hour.filter(|_| !self.is_several_series()))
    }
}
