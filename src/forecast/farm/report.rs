//! What a farm is told of one turbine's interval.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::forecast::leads::ByKnot;
use crate::forecast::{Flag, Forecast};
use crate::wind::{
    FrozenWatch, Limits, Operation, PowerCurve, Reading, Sample, Series, Slot, Speed, TurbineId,
};

/// This far above cut-in, a turbine that is free to run always gives power.
const GOOD_WIND_MARGIN_MM: u16 = 2000;
/// Less than this share of the curve's power is a meter's noise.
const NEGLIGIBLE: f32 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Condition {
    /// It gives power, or its power is not measured.
    Running,
    /// No power, in wind so light that this says nothing of the turbine.
    Idle,
    /// No power in good wind.
    Stopped,
    StormStop,
}

impl Condition {
    pub(crate) fn of(sample: Sample, by_wind: Operation, limits: Limits, curve: Option<&PowerCurve>) -> Self {
        let noise = || curve.map_or(0.0, |curve| NEGLIGIBLE * curve.kw(sample.speed));
        let is_good_wind =
            sample.speed.millimetres() >= limits.cut_in().millimetres().saturating_add(GOOD_WIND_MARGIN_MM);
        match (sample.power_kw.map(|kw| kw > noise()), by_wind) {
            (Some(true), _) => Self::Running,
            (_, Operation::StormStop) => Self::StormStop,
            (None, _) => Self::Running,
            (Some(false), _) if is_good_wind => Self::Stopped,
            (Some(false), _) => Self::Idle,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct OnCurve {
    /// What the wind is good for, but for a storm stop.
    pub kw: f32,
    pub rated_kw: f32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    pub slot: Slot,
    pub(super) speed: Speed,
    /// What an idle turbine draws is not counted.
    pub(super) measured_kw: Option<f32>,
    pub(super) curve: Option<OnCurve>,
    pub(super) condition: Condition,
    pub(super) is_frozen: bool,
    /// The chance of a storm stop, if the turbine's forecast sees any.
    pub(super) storm_stop: Option<Box<ByKnot<f32>>>,
}

/// One step of a farm. The order makes its sums the same wherever they are taken.
pub(crate) type Reports = BTreeMap<TurbineId, Report>;

impl Report {
    pub(crate) fn of(sample: Sample, forecast: &Forecast) -> Self {
        let curve = forecast.power.as_ref().map(|power| (power.now_kw, power.rated_kw));
        let is_in_storm = forecast.operation == Operation::StormStop;
        // A turbine that gives power above its cut-out speed has other limits than the settings say.
        let is_contradicted = is_in_storm && forecast.condition == Condition::Running;
        Self {
            storm_stop: forecast.storm_stop.clone().filter(|_| !is_contradicted),
            ..Self::new(
                sample,
                forecast.operation,
                forecast.condition,
                curve,
                forecast.flags.contains(&Flag::FrozenSensor),
            )
        }
    }

    /// The reports of `readings`, which are in time order. They have no forecast of storms.
    pub(crate) fn of_past<'a>(
        readings: impl IntoIterator<Item = Reading> + 'a,
        limits: Limits,
        curve: Option<&'a PowerCurve>,
    ) -> impl Iterator<Item = Self> + 'a {
        let (mut operation, mut sensor) = (Operation::Calm, FrozenWatch::default());
        readings.into_iter().filter_map(|reading| Sample::of(&reading)).map(move |sample| {
            operation = limits.operation(sample.speed, operation);
            sensor.observe(sample.speed);
            let kw = |curve: &PowerCurve| {
                if operation == Operation::Running { curve.kw(sample.speed) } else { 0.0 }
            };
            let on_curve = curve.map(|curve| (kw(curve), curve.rated_kw()));
            Self::new(
                sample,
                operation,
                Condition::of(sample, operation, limits, curve),
                on_curve,
                sensor.is_frozen(),
            )
        })
    }

    fn new(
        sample: Sample,
        by_wind: Operation,
        condition: Condition,
        curve: Option<(f32, f32)>,
        is_frozen: bool,
    ) -> Self {
        let on_curve = |(kw, rated_kw)| OnCurve {
            kw: if by_wind == Operation::StormStop { rated_kw } else { kw },
            rated_kw,
        };
        Self {
            slot: sample.slot,
            speed: sample.speed,
            measured_kw: sample.power_kw.map(|kw| kw.max(0.0)),
            curve: curve.map(on_curve),
            condition,
            is_frozen,
            storm_stop: None,
        }
    }
}

/// One turbine's history, for fitting and scoring its farm's model.
#[derive(Debug, Clone)]
pub(crate) struct Track {
    pub turbine: TurbineId,
    pub series: Series,
    pub limits: Limits,
    pub curve: Option<PowerCurve>,
}

impl Track {
    /// Without a `configured` curve, one is learned from `series`.
    pub(crate) fn new(
        turbine: TurbineId,
        series: Series,
        limits: Limits,
        configured: Option<&PowerCurve>,
    ) -> Self {
        let curve = configured.cloned().or_else(|| PowerCurve::learn(series.samples().iter()));
        Self { turbine, series, limits, curve }
    }

    /// The same turbine and curve, with only the intervals to `keep`.
    pub(crate) fn filtered(&self, keep: impl Fn(&Slot) -> bool) -> Self {
        Self {
            series: self.series.filtered(keep),
            turbine: self.turbine.clone(),
            limits: self.limits,
            curve: self.curve.clone(),
        }
    }

    pub(crate) fn reports(&self) -> impl Iterator<Item = Report> {
        Report::of_past(self.series.samples().iter().map(Sample::reading), self.limits, self.curve.as_ref())
    }
}
