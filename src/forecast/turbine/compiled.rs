//! A model of the wind that is solved for a horizon, and the forecast that it gives.

use super::correction::{Corrected, Correction};
use super::forecast::{Flag, Forecast};
use super::markov_baseline::MarkovBaseline;
use super::model::WindModel;
use super::power::{WindAtKnot, forecast_power};
use super::solved_chain::{SUMMED_LEADS, SolvedChain};
use crate::forecast::boundary::Predictor;
use crate::forecast::inputs::{Condition, StateScheme, TurbineInputs, TurbineState};
use crate::forecast::knots::{ByKnot, KNOTS, between_knots, knots_for};
use crate::forecast::min_max::{greater, lesser};
use crate::forecast::model_id::ModelId;
use crate::forecast::model_key::Source;
use crate::forecast::part::Part;
use crate::forecast::spec::ForecastSpec;
use crate::model::WindChain;
use crate::wind::{Limits, PowerCurve, STEPS_PER_DAY, Sample, Speed};

/// A longer mean time only says that the model has seen next to no such change.
const LONGEST_MEAN_STEPS: f32 = 365.0 * STEPS_PER_DAY as f32;

/// A model of the wind that is ready to predict.
#[derive(Debug)]
pub(crate) struct CompiledModel {
    id: ModelId,
    source: Source,
    chain: SolvedChain,
    correction: Option<Correction>,
    power_curve: Option<Part<PowerCurve>>,
    baseline: Option<MarkovBaseline>,
}

impl CompiledModel {
    /// Solves `model` for `leads` steps. Its correction is used only if `calibrate` is set.
    pub(crate) fn new(model: &WindModel, leads: usize, calibrate: bool) -> Self {
        let correction = model.correction.clone().filter(|_| calibrate);
        let needs_speeds_at = |knot| !correction.as_ref().is_some_and(|it| it.gives_speeds_at(knot));
        Self {
            id: ModelId::UNSTORED,
            source: Source::Turbine,
            chain: SolvedChain::new(&model.chain, leads, needs_speeds_at),
            correction,
            power_curve: model.power_curve.clone(),
            baseline: Some(MarkovBaseline::solve(&model.baseline)),
        }
    }

    /// Solves a bare chain for `leads` steps, to compare a model with.
    pub(crate) fn of_chain(chain: &WindChain, leads: usize) -> Self {
        Self {
            id: ModelId::UNSTORED,
            source: Source::Turbine,
            chain: SolvedChain::new(chain, leads, |_| true),
            correction: None,
            power_curve: None,
            baseline: None,
        }
    }

    /// Sets what its forecasts say of the model that made them.
    pub(crate) fn labelled(self, id: ModelId, source: Source) -> Self {
        Self { id, source, ..self }
    }

    /// Returns the states that a turbine's past must be in for this model.
    pub(crate) fn scheme(&self) -> &StateScheme {
        &self.chain.scheme
    }

    fn flags(&self, past: &TurbineState, condition: Condition, curve: Option<&PowerCurve>) -> Vec<Flag> {
        let is_short = !past.process().has_full_history(&self.scheme().layout);
        let flags = [
            (Flag::ShortHistory, is_short),
            (Flag::Gap, is_short && past.began_after_gap()),
            (Flag::FrozenSensor, past.has_frozen_sensor()),
            (Flag::Stopped, condition == Condition::Stopped),
            (Flag::BeyondPowerCurve, curve.is_some_and(|curve| curve.understates(past.speed()))),
        ];
        flags.into_iter().filter_map(|(flag, is_raised)| is_raised.then_some(flag)).collect()
    }
}

impl Predictor for CompiledModel {
    /// The turbine's past must be in this model's [`CompiledModel::scheme`].
    type Inputs<'a> = TurbineInputs<'a>;
    /// The horizon must be no longer than the one that the model was compiled for.
    type Spec = ForecastSpec;
    type Output = Forecast;

    fn predict(&self, inputs: TurbineInputs, spec: &ForecastSpec) -> Forecast {
        let TurbineInputs { reading, past, profile } = inputs;
        let process = past.process();
        let speed = past.speed();
        let limits = self.scheme().bins.limits();
        let up = self.scheme().is_up(process);

        // The chain gives the curves, and the correction shifts them.
        let row = self.chain.row_of(process);
        let corrected = self.correction.as_ref().map(|correction| correction.apply(inputs, &self.chain));
        let mut curves = Curves::new(&self.chain, row, corrected.as_ref());
        curves.make_coherent(up);
        let mean_steps = curves.mean_steps_to_change(self.chain.steps_beyond(row));

        // At each knot the speeds come from whichever of the two won there.
        let wind_at = |knot| {
            let from_chain = self.chain.speeds(row, knot).copied();
            let speeds = from_chain.or_else(|| corrected.as_ref().map(|corrected| corrected.speeds(knot)));
            WindAtKnot {
                speeds: speeds.unwrap_or([speed; _]),
                availability: curves.availability[KNOTS[knot] - 1],
            }
        };
        let curve = profile.power_curve.as_ref().or(self.power_curve.as_deref());
        let power = curve.map(|curve| {
            let now_kw = if up { curve.kw(speed) } else { 0.0 };
            forecast_power(spec, curve, limits, now_kw, wind_at)
        });
        let storm_stop = chances_of_storm_stop(speed, limits, spec, wind_at);

        let operation = self.scheme().bins.operation(process.state());
        let condition = match Sample::of(reading) {
            Some(sample) => Condition::of(sample, operation, limits, curve),
            None => Condition::Running,
        };
        let baseline = self.baseline.as_ref().map(|baseline| baseline.forecast(speed, up));
        let (availability, first_passage) = curves.into_measures(up, spec.leads);
        Forecast {
            slot: past.slot(),
            model: self.id,
            source: self.source,
            wind_speed: reading.wind_speed.unwrap_or(speed.mps()),
            up,
            operation,
            condition,
            state: process.state(),
            index: process.index(),
            backward_steps: process.backward(),
            flags: self.flags(past, condition, curve),
            availability,
            first_passage,
            mean_steps_to_change: (mean_steps < LONGEST_MEAN_STEPS).then_some(mean_steps),
            power,
            storm_stop,
            baseline: baseline.unwrap_or_default(),
        }
    }
}

/// The two probabilities that the three measures come from, by lead.
struct Curves {
    availability: Vec<f32>,
    /// The chance of not having left the present side, up or down.
    unchanged: Vec<f32>,
}

impl Curves {
    fn new(chain: &SolvedChain, row: usize, corrected: Option<&Corrected>) -> Self {
        let mut availability = chain.availability(row).to_vec();
        let mut unchanged = chain.unchanged(row).to_vec();
        if let Some(corrected) = corrected {
            shift(&mut availability, |knot| corrected.availability_shift(knot));
            shift(&mut unchanged, |knot| corrected.unchanged_shift(knot));
        }
        Self { availability, unchanged }
    }

    /// Never having left a side is at most as likely as being on it, and gets no likelier with the
    /// lead. One step ahead the two are the same event.
    fn make_coherent(&mut self, up: bool) {
        let as_same_side = |p: f32| if up { p } else { 1.0 - p };
        let mut ceiling = 1.0_f32;

        for (n, (available, unchanged)) in self.availability.iter_mut().zip(&mut self.unchanged).enumerate() {
            let same_side = as_same_side(*available);
            if n == 0 || *unchanged > same_side {
                *unchanged = (*unchanged + same_side) / 2.0;
                *available = as_same_side(*unchanged);
            }
            ceiling = lesser(ceiling, *unchanged);
            *unchanged = ceiling;
        }
    }

    /// `steps_beyond` is the mean further time, given no change up to [`SUMMED_LEADS`].
    fn mean_steps_to_change(&self, steps_beyond: f32) -> f32 {
        let beyond = self.unchanged[SUMMED_LEADS - 1] * steps_beyond;
        1.0 + self.unchanged[..SUMMED_LEADS].iter().sum::<f32>() + beyond
    }

    /// Returns availability and first passage, up to `leads`.
    fn into_measures(mut self, up: bool, leads: usize) -> (Vec<f32>, Vec<f32>) {
        self.availability.truncate(leads);
        self.unchanged.truncate(leads);

        let mut first_passage = self.unchanged;
        if !up {
            // Subtraction rounds, so the order of the curves is restored after it.
            let mut floor = 0.0_f32;
            for (p, available) in first_passage.iter_mut().zip(&self.availability) {
                floor = greater(floor, (1.0 - *p).max(*available));
                *p = floor;
            }
        }
        (self.availability, first_passage)
    }
}

fn shift(curve: &mut [f32], shift_at_knot: impl Fn(usize) -> f32) {
    let shifts = between_knots(curve.len(), shift_at_knot);
    for (p, shift) in curve.iter_mut().zip(shifts) {
        *p = (*p + shift).clamp(0.0, 1.0);
    }
}

/// Returns `None` if the chance is negligible at every knot.
fn chances_of_storm_stop(
    speed: Speed,
    limits: Limits,
    spec: &ForecastSpec,
    wind_at: impl Fn(usize) -> WindAtKnot,
) -> Option<Box<ByKnot<f32>>> {
    const NEGLIGIBLE: f32 = 0.005;

    // From lighter wind a storm is no likelier than on any other day.
    if speed.millimetres() < limits.restart().millimetres() / 2 {
        return None;
    }
    let mut chances = ByKnot::default();
    for (knot, chance) in chances.iter_mut().enumerate().take(knots_for(spec.leads).len()) {
        *chance = wind_at(knot).chance_of_storm_stop(limits);
    }
    chances.iter().any(|chance| *chance > NEGLIGIBLE).then(|| Box::new(chances))
}
