//! What a farm remembers of each turbine, and how their reports add up to one moment.

use serde::{Deserialize, Serialize};

use super::report::{Condition, OnCurve, Report};
use crate::wind::{Slot, Speed};

/// The weight of a value that counts only when there is no better one.
const LAST_RESORT: f32 = 1e-4;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Member {
    /// Of its latest report.
    pub slot: Slot,
    /// A stop lasts through a calm, until the turbine gives power again.
    pub stopped_since: Option<Slot>,
    pub capacity_kw: Option<f32>,
    /// For a turbine without a curve: fading sums of its power, and of the typical share in that wind.
    made_and_typical: (f32, f32),
}

impl Member {
    pub(super) fn new(slot: Slot) -> Self {
        Self { slot, stopped_since: None, capacity_kw: None, made_and_typical: (0.0, 0.0) }
    }

    pub(super) fn observe(&mut self, report: &Report) {
        self.slot = report.slot;
        match report.condition {
            Condition::Running => self.stopped_since = None,
            Condition::Stopped => _ = self.stopped_since.get_or_insert(report.slot),
            Condition::Idle | Condition::StormStop => {}
        }
        match (report.curve, report.measured_kw) {
            (Some(curve), _) => self.capacity_kw = Some(curve.rated_kw),
            (None, Some(kw)) if report.condition == Condition::Running => {
                const FADING: f32 = 0.99;
                let (made, typical) = &mut self.made_and_typical;
                (*made, *typical) =
                    (FADING * *made + kw, FADING * *typical + typical_share(report.speed).max(0.005));
                self.capacity_kw = Some(kw.max(*made / *typical));
            }
            (None, _) => {}
        }
    }

    /// How many steps it has been stopped at `now`, from 1.
    pub(super) fn stop_age(&self, now: Slot) -> Option<i32> {
        self.stopped_since.map(|since| (now - since + 1).max(1))
    }

    /// What it gave in the interval of `report`: as measured, or else by its curve.
    pub(super) fn output_kw(&self, report: &Report) -> Option<f32> {
        let by_wind = || {
            if report.condition == Condition::StormStop {
                Some(0.0)
            } else {
                self.on_curve(report).map(|curve| curve.kw)
            }
        };
        report.measured_kw.or_else(by_wind)
    }

    fn on_curve(&self, report: &Report) -> Option<OnCurve> {
        let typical = |rated_kw| OnCurve { kw: rated_kw * typical_share(report.speed), rated_kw };
        report.curve.or(self.capacity_kw.map(typical))
    }
}

/// The share of its rating that a modern turbine gives, roughly.
fn typical_share(speed: Speed) -> f32 {
    let along = ((speed.mps() as f32 - 3.3) / 10.0).clamp(0.0, 1.0);
    along * along * (3.0 - 2.0 * along)
}

/// A farm in one interval, as if all its turbines ran.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Moment {
    /// The output as a share of the capacity.
    pub level: f32,
    /// The same by the power curves.
    pub level_by_curve: f32,
    /// In m/s: the turbines' mean, and their standard deviation.
    pub wind: f32,
    pub wind_spread: f32,
}

/// Weighted sums over the turbines that reported.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    capacity_kw: f32,
    output_kw: f32,
    by_curve_kw: f32,
    anemometers: f32,
    wind: f32,
    wind_squared: f32,
}

impl Tally {
    /// `member` has just observed `report`.
    pub(super) fn add(&mut self, member: &Member, report: &Report) {
        // Running neighbours tell more of a stopped turbine than its own anemometer does, which sits
        // behind a rotor that no longer turns.
        let is_held = member.stopped_since.is_some() || report.condition == Condition::StormStop;
        let trust = |is_doubtful| if is_doubtful { LAST_RESORT } else { 1.0 };
        if let Some(curve) = member.on_curve(report) {
            let measured = report.measured_kw.filter(|_| !is_held);
            let weight = trust(is_held) * trust(report.is_frozen && measured.is_none());
            self.capacity_kw += weight * curve.rated_kw;
            self.output_kw += weight * measured.unwrap_or(curve.kw);
            self.by_curve_kw += weight * measured.filter(|_| report.is_frozen).unwrap_or(curve.kw);
        }
        let (weight, wind) = (trust(is_held) * trust(report.is_frozen), report.speed.mps() as f32);
        self.anemometers += weight;
        self.wind += weight * wind;
        self.wind_squared += weight * wind * wind;
    }

    /// `None` if no turbine has a known capacity.
    pub(super) fn moment(&self) -> Option<Moment> {
        let wind = self.wind / self.anemometers;
        (self.capacity_kw > 0.0).then(|| Moment {
            level: (self.output_kw / self.capacity_kw).clamp(0.0, 1.0),
            level_by_curve: (self.by_curve_kw / self.capacity_kw).clamp(0.0, 1.0),
            wind,
            wind_spread: (self.wind_squared / self.anemometers - wind * wind).max(0.0).sqrt(),
        })
    }
}
