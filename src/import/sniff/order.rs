//! Finds whether one turbine's rows run forward or backward in time.

/// The way in which time runs from row to row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowOrder {
    Forward,
    Backward,
    Unsorted,
}

/// Counts the steps in each direction.
#[derive(Default)]
pub(super) struct OrderSniffer {
    forward: u64,
    backward: u64,
}

impl OrderSniffer {
    pub(super) fn observe_step(&mut self, step_millis: i64) {
        self.forward += u64::from(step_millis > 0);
        self.backward += u64::from(step_millis < 0);
    }

    pub(super) fn order(&self) -> RowOrder {
        // One step against the rest may be a clock that is put back.
        let prevails = |steps: u64, against: u64| against <= steps.min(1).max(steps / 4);

        if prevails(self.forward, self.backward) {
            RowOrder::Forward
        } else if prevails(self.backward, self.forward) {
            RowOrder::Backward
        } else {
            RowOrder::Unsorted
        }
    }
}
