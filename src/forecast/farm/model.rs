//! A farm's energy model, and the forecasts that it gives.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::features::{self, Features, looseness};
use super::member::Member;
use super::outages::{Outage, Outages};
use super::periods::Window;
use super::stops::Stops;
use super::{Condition, DeliveryPeriod, FarmState, Reports, Roster};
use crate::forecast::ForecastSpec;
use crate::forecast::leads::{ByKnot, KNOTS, at_lead, between_knots};
use crate::forecast::network::{Network, Spread};
use crate::forecast::power::LEVELS;
use crate::wind::{STEPS_PER_HOUR, Slot};

/// The mean change of the level, and three quantiles of it.
pub(super) const OUTPUTS_PER_KNOT: usize = 4;
pub(super) const HIDDEN_UNITS: usize = 40;
pub(super) const OUTPUTS: usize = KNOTS.len() * OUTPUTS_PER_KNOT;
/// With fewer steps in the last day, variability is mostly assumed.
const FULL_HISTORY_STEPS: usize = 3 * STEPS_PER_HOUR as usize;

/// By length of period and the knot at which it starts: its errors at [`LEVELS`], in units of the
/// network's spread.
pub(super) type Shapes = [ByKnot<[f32; LEVELS.len()]>; DeliveryPeriod::ALL.len()];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct EnergyModel {
    pub(super) network: Network,
    pub(super) has_daily_cycle: bool,
    pub(super) shapes: Shapes,
    pub(super) stops: Stops,
    pub trained_on: Range<Slot>,
    /// The farm's own steps.
    pub records: u64,
}

/// Something that weakens or shapes an energy forecast.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EnergyFlag {
    SilentTurbines,
    StoppedTurbines,
    StormStop,
    FrozenSensor,
    /// A turbine has no power curve, so its rating is a guess.
    EstimatedCapacity,
    ShortHistory,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct EnergyForecast {
    pub slot: Slot,
    pub period: DeliveryPeriod,
    pub expected: usize,
    pub reporting: usize,
    pub stopped: usize,
    pub flags: Vec<EnergyFlag>,
    pub capacity_mw: f32,
    /// In the interval of `slot`. Known only if every turbine has reported.
    pub output_mw: Option<f32>,
    pub periods: Vec<PeriodEnergy>,
}

/// In MWh.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PeriodEnergy {
    pub window: Window,
    pub mean: f32,
    /// In the order of the outlook's quantiles.
    pub quantiles: Vec<f32>,
}

impl EnergyModel {
    /// The forecast after `reports`, which `state` has just advanced to. `None` if none of those
    /// turbines has a power curve or has ever given power.
    pub(crate) fn forecast(
        &self,
        state: &FarmState,
        reports: &Reports,
        roster: &Roster,
        forecast_spec: &ForecastSpec,
        period: DeliveryPeriod,
    ) -> Option<EnergyForecast> {
        let (slot, members, now) = (state.slot(), state.members(), state.recent().next_back()??);
        let mut inputs = features::of(slot, now, state.recent().rev());
        if !self.has_daily_cycle {
            inputs[features::TIME_OF_DAY].fill(0.0);
        }
        let course = Course::of(&self.network, &inputs, now.level, forecast_spec.leads);

        // The level holds for silent turbines too, so all that they need is a capacity.
        let unheard = || roster.listed.iter().filter(|(turbine, _)| !members.contains_key(*turbine));
        let ratings =
            || members.values().map(|member| member.capacity_kw).chain(unheard().map(|(_, kw)| *kw));
        let (expected, usual_kw) =
            (ratings().count(), ratings().flatten().sum::<f32>() / ratings().flatten().count() as f32);
        let capacity_mw = usual_kw * expected as f32 / 1000.0;
        let share_of = |member: &Member| member.capacity_kw.unwrap_or(usual_kw) / 1000.0 / capacity_mw;
        let outages = self.outages(state, reports, forecast_spec.leads, share_of);

        let energy = |window: Window| {
            let (spread, shapes) = (course.spread(window), &self.shapes[period as usize]);
            let error = |n: usize| at_lead(window.first_lead(), |knot| shapes[knot][n]);
            let running = std::array::from_fn(|n| spread.value_at(error(n)).clamp(0.0, 1.0));
            let (at_level, full) = (outages.mixed_into(running, window), capacity_mw * period.hours());
            PeriodEnergy {
                window,
                mean: full * window.mean(|lead| course.mean[lead - 1] * outages.expected_running(lead)),
                quantiles: forecast_spec
                    .quantiles
                    .iter()
                    .map(|quantile| full * at_level(quantile.level))
                    .collect(),
            }
        };
        let stopped = members.values().filter(|member| member.stopped_since.is_some()).count();
        let raised = [
            (EnergyFlag::SilentTurbines, reports.len() < expected),
            (EnergyFlag::StoppedTurbines, stopped > 0),
            (EnergyFlag::StormStop, reports.values().any(|report| report.condition == Condition::StormStop)),
            (EnergyFlag::FrozenSensor, reports.values().any(|report| report.is_frozen)),
            (
                EnergyFlag::EstimatedCapacity,
                ratings().any(|kw| kw.is_none()) || reports.values().any(|report| report.curve.is_none()),
            ),
            (EnergyFlag::ShortHistory, state.recent().flatten().count() < FULL_HISTORY_STEPS),
        ];
        let output_kw: Option<f32> =
            reports.iter().map(|(turbine, report)| members.get(turbine)?.output_kw(report)).sum();
        Some(EnergyForecast {
            slot,
            period,
            expected,
            reporting: reports.len(),
            stopped,
            flags: raised.into_iter().filter_map(|(flag, is_raised)| is_raised.then_some(flag)).collect(),
            capacity_mw,
            output_mw: output_kw.filter(|_| reports.len() == expected).map(|kw| kw / 1000.0),
            periods: period.windows(slot, forecast_spec.leads).map(energy).collect(),
        })
    }

    /// The chance that a turbine that has been stopped for `age` steps is stopped `lead` steps later.
    pub(crate) fn still_stopped(&self, age: i32, lead: usize) -> f32 {
        self.stops.still_stopped(age, lead)
    }

    fn outages(
        &self,
        state: &FarmState,
        reports: &Reports,
        leads: usize,
        share_of: impl Fn(&Member) -> f32,
    ) -> Outages {
        let (mut outages, mut by_age, mut silent, mut reporting) =
            (Outages::default(), BTreeMap::new(), 0.0, 0.0);
        for (turbine, member) in state.members() {
            match (member.stop_age(state.slot()), reports.get(turbine)) {
                (Some(age), _) => *by_age.entry(age).or_default() += share_of(member),
                (None, None) => silent += share_of(member),
                (None, Some(report)) => {
                    reporting += share_of(member);
                    let chances =
                        report.storm_stop.as_ref().map(|by_knot| between_knots(leads, |knot| by_knot[knot]));
                    // Reports from the history have no forecast, and their storms are taken to fade.
                    let fading = || (1..=leads).map(|lead| 0.5_f32.powf(lead as f32 / 12.0)).collect();
                    let chances = chances.or_else(|| (report.condition == Condition::StormStop).then(fading));
                    outages.0.extend(chances.map(|chances| Outage { share: share_of(member), chances }));
                }
            }
        }
        // Silent turbines are in the same storm as their neighbours.
        outages.0.iter_mut().for_each(|outage| outage.share *= 1.0 + silent / reporting);
        let stop = |(age, share)| Outage {
            share,
            chances: (1..=leads).map(|lead| self.still_stopped(age, lead)).collect(),
        };
        outages.0.extend(by_age.into_iter().map(stop));
        outages
    }
}

/// What the network expects of the level, by lead from 1.
pub(super) struct Course {
    mean: Vec<f32>,
    quantiles: [Vec<f32>; 3],
}

impl Course {
    pub(super) fn of(network: &Network, features: &Features, level: f32, leads: usize) -> Self {
        let outputs = network.outputs::<_, HIDDEN_UNITS, OUTPUTS>(features);
        let at = |which: usize, knot: usize| {
            level + typical_change(level, knot) * outputs[knot * OUTPUTS_PER_KNOT + which]
        };
        Self {
            mean: between_knots(leads, |knot| at(0, knot).clamp(0.0, 1.0)),
            quantiles: [1, 2, 3].map(|which| between_knots(leads, |knot| at(which, knot))),
        }
    }

    pub(super) fn spread(&self, window: Window) -> Spread {
        const NARROWEST: f32 = 0.002;
        Spread::new(self.quantiles.each_ref().map(|by_lead| window.mean(|lead| by_lead[lead - 1])), NARROWEST)
    }
}

/// Roughly how far the level moves by a knot. It only scales the network's outputs.
pub(super) fn typical_change(level: f32, knot: usize) -> f32 {
    // 0.128 times the lead to the power of 3/8, up to a day.
    const BY_KNOT: ByKnot<f32> =
        [0.128, 0.166, 0.193, 0.251, 0.325, 0.378, 0.441, 0.491, 0.571, 0.636, 0.741, 0.825, 0.825, 0.825];
    BY_KNOT[knot] * (looseness(level) + (0.04 + 0.004 * KNOTS[knot] as f32).min(0.5))
}
