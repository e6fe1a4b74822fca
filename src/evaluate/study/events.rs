//! Looks ahead from each step of a path, and counts the events that the three measures are about.

use crate::evaluate::Measure;

/// The paper's curves reach 100 minutes.
pub(super) const LEADS: usize = 10;
/// Its tables are at 10, 50 and 100 minutes.
pub(super) const REPORTED_LEADS: [usize; 3] = [1, 5, 10];

/// The probabilities, at one lead, of the two events that all three measures follow from.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Probabilities {
    /// The wind is up at the lead.
    pub up: f64,
    /// The wind stays on its side, up or down, until the lead.
    pub unchanged: f64,
}

impl Probabilities {
    /// Returns the value of `measure`, or `None` if it is a constant from that side.
    pub(super) fn measure(self, measure: Measure, starts_up: bool) -> Option<f64> {
        measure.value(starts_up, [self.up, self.unchanged])
    }
}

/// Whether the wind was up at one step, and at each of the [`LEADS`] steps after it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    pub starts_up: bool,
    /// Bit `k - 1` is set if the wind was up `k` steps later.
    up_bits: u16,
}

impl Window {
    /// Returns what happened at `lead`, as probabilities of 0 or 1.
    pub(super) fn outcome(self, lead: usize) -> Probabilities {
        Probabilities { up: self.is_up(lead).into(), unchanged: self.is_unchanged(lead).into() }
    }

    fn is_up(self, lead: usize) -> bool {
        self.up_bits & (1 << (lead - 1)) != 0
    }

    fn is_unchanged(self, lead: usize) -> bool {
        let steps = if self.starts_up { self.up_bits.trailing_ones() } else { self.up_bits.trailing_zeros() };
        steps as usize >= lead
    }
}

/// Holds each step of a path back until the [`LEADS`] steps after it are known.
///
/// A step may carry a label, such as its cell. Steps without one get no window.
pub(super) struct SlidingWindow<Label> {
    /// A ring of the last steps, each with whether it was up and its label.
    waiting: [(bool, Option<Label>); LEADS],
    oldest: usize,
    up_bits: u16,
}

impl<Label: Copy> SlidingWindow<Label> {
    pub(super) fn new() -> Self {
        Self { waiting: [(false, None); LEADS], oldest: 0, up_bits: 0 }
    }

    /// Takes the next step, and returns the label and the window of the step that it completes.
    pub(super) fn push(&mut self, is_up: bool, label: Option<Label>) -> Option<(Label, Window)> {
        self.up_bits = (self.up_bits >> 1) | (u16::from(is_up) << (LEADS - 1));
        let (starts_up, oldest_label) = std::mem::replace(&mut self.waiting[self.oldest], (is_up, label));
        self.oldest = (self.oldest + 1) % LEADS;
        Some((oldest_label?, Window { starts_up, up_bits: self.up_bits }))
    }
}

/// How often each event happened at each lead, in the windows that start from one cell.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EventCounts {
    /// The number of windows.
    pub cases: u32,
    up: [u32; LEADS],
    unchanged: [u32; LEADS],
}

impl EventCounts {
    pub(super) fn add(&mut self, window: Window) {
        self.cases += 1;
        for n in 0..LEADS {
            self.up[n] += u32::from(window.is_up(n + 1));
            self.unchanged[n] += u32::from(window.is_unchanged(n + 1));
        }
    }

    /// Returns the share of the windows in which each event happened at `lead`.
    pub(super) fn frequencies(&self, lead: usize) -> Probabilities {
        let share = |count: u32| f64::from(count) / f64::from(self.cases);
        Probabilities { up: share(self.up[lead - 1]), unchanged: share(self.unchanged[lead - 1]) }
    }
}
