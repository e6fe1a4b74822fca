//! What really happened after each record.

use crate::wind::{Limits, Operation, PowerCurve, Sample, Series, Slot};

/// What a forecast at one lead was about.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Outcome {
    pub up: bool,
    /// Whether the wind stayed on its side, up or down, all the way.
    pub unchanged: bool,
    /// The available power, whether or not the turbine took it. It is `None` without a curve.
    pub power_kw: Option<f32>,
}

/// The outcomes of one turbine's series, by position in it.
pub(crate) struct Truth<'a> {
    samples: &'a [Sample],
    curve: Option<&'a PowerCurve>,
    up: Vec<bool>,
    /// How often the side had changed by each sample.
    changes: Vec<u32>,
}

impl<'a> Truth<'a> {
    pub(crate) fn new(series: &'a Series, limits: Limits, curve: Option<&'a PowerCurve>) -> Self {
        let mut up = Vec::with_capacity(series.len());
        let mut changes = Vec::with_capacity(series.len());
        let mut operation = Operation::Calm;
        let mut changes_so_far = 0;

        for sample in series.samples() {
            let was_up = operation == Operation::Running;
            operation = limits.operation(sample.speed, operation);
            let is_up = operation == Operation::Running;
            changes_so_far += u32::from(was_up != is_up);
            up.push(is_up);
            changes.push(changes_so_far);
        }
        Self { samples: series.samples(), curve, up, changes }
    }

    /// Returns the position of `slot` in the series.
    pub(crate) fn position(&self, slot: Slot) -> Option<usize> {
        self.samples.binary_search_by_key(&slot, |sample| sample.slot).ok()
    }

    pub(crate) fn at(&self, position: usize) -> Outcome {
        let up = self.up[position];
        let speed = self.samples[position].speed;
        Outcome {
            up,
            unchanged: true,
            power_kw: self.curve.map(|curve| if up { curve.kw(speed) } else { 0.0 }),
        }
    }

    /// Returns `None` if a gap, or the end of the series, comes within `lead` steps after `position`.
    pub(crate) fn after(&self, position: usize, lead: usize) -> Option<Outcome> {
        let then = position + lead;
        let is_unbroken = self.samples.get(then)?.slot - self.samples[position].slot == lead as i32;
        is_unbroken
            .then(|| Outcome { unchanged: self.changes[then] == self.changes[position], ..self.at(then) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wind::Reading;

    #[test]
    fn outcomes_follow_the_storm_latch_and_stop_at_a_gap() {
        let series = Series::screened(&Reading::sequence([8.0, 26.0, 23.0, 8.0, f64::NAN, 8.0]));
        let curve = PowerCurve::new(&[[3.0, 0.0], [13.0, 2000.0]]).unwrap();
        let truth = Truth::new(&series, Limits::new(3.0, 22.0, 25.0).unwrap(), Some(&curve));
        assert_eq!(truth.after(0, 2), Some(Outcome { up: false, unchanged: false, power_kw: Some(0.0) }));
        assert_eq!(truth.after(0, 3), Some(Outcome { up: true, unchanged: false, power_kw: Some(1000.0) }));
        assert!(truth.after(1, 1).unwrap().unchanged);
        assert_eq!(truth.after(3, 1), None);
    }
}
