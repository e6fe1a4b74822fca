//! Joins the machine's stops with the forecast of the wind.

use std::sync::LazyLock;

use super::model::MachineModel;
use super::start::Start;
use crate::forecast::inputs::{Condition, Machine};
use crate::forecast::knots::{KNOTS, Knots, LONGEST_LEAD, SPARSE};
use crate::forecast::outages::{SolvedOutages, Spell};
use crate::forecast::quantiles::{ByLevel, LOGITS, logit_below, sigmoid};
use crate::forecast::turbine::forecast::{Outage, ProducingForecast};
use crate::forecast::turbine::power::WindAtKnot;
use crate::wind::{Limits, Operation, PowerCurve, Sample, Slot, Speed};

/// A turbine without power is late from this margin over its start on, in m/s.
const LATE_MARGIN: f32 = 0.3;
/// This and the next three were fitted to the first 60 % of three farms. A late turbine is as likely stopped
/// as not once it has had this margin, and each further m/s adds the slope to the logit of that.
const STOP_MARGIN: f32 = 0.66;
const STOP_SLOPE: f32 = 7.0;
/// A turbine that runs now tends to run on, and one that stands to stand. This is added to or taken off the logit.
const INERTIA: f32 = 0.6;
/// The power shows the wind on the whole rotor. This is added for each m/s by which that exceeds the anemometer's.
const ROTOR_WIND: f32 = 0.9;

static CUBE_ROOTS: LazyLock<[f32; LONGEST_LEAD + 1]> =
    LazyLock::new(|| std::array::from_fn(|lead| (lead as f32).cbrt()));

/// A model of a machine that is solved for a horizon.
#[derive(Debug)]
pub(crate) struct SolvedMachine {
    start: Start,
    outages: SolvedOutages,
}

/// What one forecast of `producing` is made from, besides the wind ahead.
pub(crate) struct ProducingInputs<'a> {
    pub slot: Slot,
    pub speed: Speed,
    /// Whether the speed is known to be wrong, and no neighbours stand in.
    pub doubts_wind: bool,
    pub condition: Condition,
    pub operation: Operation,
    pub limits: Limits,
    /// There is none if no power is remembered.
    pub machine: Option<&'a Machine>,
    /// This is the learned one, since a configured curve is seldom right in the lightest wind.
    pub curve: Option<&'a PowerCurve>,
}

impl SolvedMachine {
    /// Without a `model`, it takes that of a typical machine.
    pub(crate) fn new(model: Option<&MachineModel>, limits: Limits, leads: usize) -> Self {
        let MachineModel { start, outages } = model.cloned().unwrap_or_else(|| MachineModel::typical(limits));
        let last_knot = KNOTS[SPARSE.position_at(leads)];
        Self { start, outages: SolvedOutages::new(outages, last_knot) }
    }

    /// Returns the machine after `sample`. The speed of a frozen anemometer shows no stop.
    pub(crate) fn after(
        &self,
        before: Option<Machine>,
        sample: Sample,
        condition: Condition,
        is_frozen: bool,
    ) -> Option<Machine> {
        let condition =
            if is_frozen && condition != Condition::Running { Condition::Idle } else { condition };
        let is_late = condition == Condition::Idle && self.start.margin_of(sample.speed) >= LATE_MARGIN;
        Machine::after(before, sample, condition, is_late && !is_frozen)
    }

    /// `wind_at` is given the lead of each of `knots`.
    pub(crate) fn forecast(
        &self,
        inputs: &ProducingInputs,
        leads: usize,
        knots: &Knots,
        wind_at: impl Fn(usize) -> WindAtKnot,
    ) -> ProducingForecast {
        let mut machine = inputs.machine.copied().filter(|machine| machine.is_remembered_at(inputs.slot));
        // The state takes no stop from a frozen anemometer, but the forecast goes by the best speed that it has.
        if let Some(machine) = machine.as_mut().filter(|_| inputs.condition == Condition::Stopped) {
            machine.stopped_since = machine.stopped_since.or(machine.idle_since);
        }
        let machine = machine.as_ref();
        let silence = machine.map_or(0, |machine| (inputs.slot - machine.slot).max(0) as usize);
        let present_kw = machine.filter(|_| silence == 0).map(|machine| machine.power_kw);

        // A turbine that gives power in a storm has other limits than the settings say.
        let runs_through_storm =
            inputs.operation == Operation::StormStop && present_kw.is_some_and(|kw| kw > 0.0);
        let inertia = present_kw.map_or(0.0, |kw| if kw > 0.0 { INERTIA } else { -INERTIA });
        let rotor_wind = present_kw.and_then(|kw| self.rotor_wind_over_anemometer(kw, inputs)).unwrap_or(0.0);

        let knot_leads = knots.covering(leads);
        let steps = silence + knot_leads[knot_leads.len() - 1];
        // Power is seldom missing, and solving for a day of that in advance would cost every model memory.
        let outages = self.outages.reaching(steps);
        let stopped = self.stopped_after(&outages, machine, steps);
        let chance_at = |knot: usize| {
            let lead = knot_leads[knot];
            let wind = wind_at(lead);
            let of_present = inertia / lead as f32 + ROTOR_WIND * rotor_wind / CUBE_ROOTS[lead];
            let enough_wind = match present_kw.filter(|_| inputs.doubts_wind) {
                Some(kw) => enough_wind_by_power_alone(kw, lead),
                None => sigmoid(self.logit_of_enough(&wind.speeds) + of_present),
            };
            let storm = if runs_through_storm { 0.0 } else { wind.chance_of_storm_stop(inputs.limits) };
            (1.0 - stopped(silence + lead)) * enough_wind * (1.0 - storm)
        };

        let outage = machine.and_then(|machine| {
            let since = machine.stopped_since?;
            Some(Outage {
                since,
                mean_steps_left: self.outages.mean_steps_left(Spell::since(true, since, inputs.slot)),
            })
        });
        ProducingForecast { chances: knots.between(leads, chance_at), outage }
    }

    /// Returns a function from the steps after the machine's latest record to the chance of a stop then.
    fn stopped_after(
        &self,
        outages: &SolvedOutages,
        machine: Option<&Machine>,
        steps: usize,
    ) -> impl Fn(usize) -> f32 {
        let spell = machine.map_or(Spell::LONG_RUN, Machine::spell);
        let as_seen = outages.stopped_after(spell, steps);
        let hidden_stop = machine.filter(|_| !spell.is_stop).and_then(|machine| {
            let late = machine.late_start?;
            let chance = sigmoid(STOP_SLOPE * (self.start.margin_of(late.strongest) - STOP_MARGIN));
            Some((chance, outages.stopped_after(Spell::since(true, late.since, machine.slot), steps)))
        });
        move |steps| match &hidden_stop {
            Some((chance, if_stopped)) => chance * if_stopped(steps) + (1.0 - chance) * as_seen(steps),
            None => as_seen(steps),
        }
    }

    /// Returns the logit of the chance that the wind is enough to run in.
    fn logit_of_enough(&self, speeds: &ByLevel<Speed>) -> f32 {
        /// These are the positions of the levels 0.1 and 0.9.
        const DECILES: [usize; 2] = [3, 9];
        /// In a dead calm the deciles both lie at 0, and their distance says nothing.
        const LEAST_UNCERTAINTY: f32 = 0.15;

        // The start's softness adds to the forecast's own uncertainty.
        let [low, high] = DECILES.map(|level| speeds[level].mps() as f32);
        let uncertainty = ((high - low) / (LOGITS[DECILES[1]] - LOGITS[DECILES[0]])).max(LEAST_UNCERTAINTY);
        let sharpness = uncertainty / (uncertainty.powi(2) + self.start.softness.powi(2)).sqrt();
        -sharpness * logit_below(speeds, &LOGITS, self.start.speed, Speed::root)
    }

    /// Returns it in m/s. It counts only in light wind, where less power is not curtailment.
    fn rotor_wind_over_anemometer(&self, power_kw: f32, inputs: &ProducingInputs) -> Option<f32> {
        const LIGHT_MARGIN: f32 = 2.0;

        let speed = inputs.speed;
        let difference = (inputs.curve?.mps_for(power_kw)? - speed.mps() as f32).clamp(-1.0, 1.0);
        Some(difference * sigmoid(2.0 * (LIGHT_MARGIN - self.start.margin_of(speed))))
    }
}

/// Without a speed to trust, the present power holds, and fades toward what is usual at any site.
fn enough_wind_by_power_alone(power_kw: f32, lead: usize) -> f32 {
    const USUAL: f32 = 0.8;
    const FADING_STEPS: f32 = 36.0;

    USUAL + (f32::from(power_kw > 0.0) - USUAL) * (-(lead as f32) / FADING_STEPS).exp()
}
