//! A model that is ready to forecast.

use super::baseline::Baseline;
use super::correction::{Corrected, Correction};
use super::leads::{ByKnot, KNOTS, between_knots, greater, knots_for, lesser};
use super::power::WindAtKnot;
use super::tables::{ChainTables, SUMMED_LEADS};
use super::{
    Condition, FittedModel, Flag, Forecast, ForecastSpec, ModelId, Profile, Source, TurbineState, power,
};
use crate::model::{Layout, SpeedBins, WindChain};
use crate::wind::{PowerCurve, Reading, STEPS_PER_DAY, Sample};

/// A longer mean time only says that the model has seen next to no such change.
const LONGEST_MEAN_STEPS: f32 = 365.0 * STEPS_PER_DAY as f32;

#[derive(Debug)]
pub(crate) struct CompiledModel {
    id: ModelId,
    bins: SpeedBins,
    layout: Layout,
    process_key: u64,
    tables: ChainTables,
    correction: Option<Correction>,
    power_curve: Option<PowerCurve>,
    baseline: Option<Baseline>,
}

impl CompiledModel {
    /// Solves `model` for `leads` steps. Its correction is used only if `calibrate` is set.
    pub(crate) fn new(id: ModelId, model: &FittedModel, leads: usize, calibrate: bool) -> Self {
        let correction = model.correction.clone().filter(|_| calibrate);
        Self {
            power_curve: model.power_curve.clone(),
            baseline: Some(Baseline::solve(&model.baseline)),
            ..Self::of_chain(id, &model.chain, leads, correction)
        }
    }

    pub(super) fn of_chain(
        id: ModelId,
        wind: &WindChain,
        leads: usize,
        correction: Option<Correction>,
    ) -> Self {
        // At least to where the mean time is summed, so that it does not depend on the horizon.
        let solved_leads = knots_for(leads.max(SUMMED_LEADS)).last().map_or(leads, |knot| *knot);
        let from_chain =
            |knot| !correction.as_ref().is_some_and(|correction| correction.gives_speeds_at(knot));
        Self {
            id,
            bins: wind.bins.clone(),
            layout: wind.layout().clone(),
            process_key: process_key(wind),
            tables: ChainTables::solve(wind, solved_leads, from_chain),
            correction,
            power_curve: None,
            baseline: None,
        }
    }

    pub(crate) fn bins(&self) -> &SpeedBins {
        &self.bins
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(super) fn process_key(&self) -> u64 {
        self.process_key
    }

    pub(super) fn tables(&self) -> &ChainTables {
        &self.tables
    }

    pub(super) fn row_of(&self, state: &TurbineState) -> usize {
        self.layout.row(self.layout.cell_of(state.process()))
    }

    /// The forecast for `reading`, which `state` has just observed with this model.
    pub(crate) fn forecast(
        &self,
        state: &TurbineState,
        reading: &Reading,
        source: Source,
        profile: &Profile,
        forecast_spec: &ForecastSpec,
    ) -> Forecast {
        let (process, row) = (state.process(), self.row_of(state));
        let up = self.bins.states().is_up(process.state());
        let corrected = self.correction.as_ref().map(|correction| correction.apply(state, self));

        let (mut availability, mut unchanged) = self.probabilities(row, up, corrected.as_ref());
        let beyond = unchanged[SUMMED_LEADS - 1] * self.tables.steps_beyond(row);
        let mean_steps = 1.0 + unchanged[..SUMMED_LEADS].iter().sum::<f32>() + beyond;
        unchanged.truncate(forecast_spec.leads);
        if !up {
            // Subtraction rounds, so the order of the curves is restored after it.
            unchanged
                .iter_mut()
                .zip(&availability)
                .for_each(|(p, available)| *p = (1.0 - *p).max(*available));
            never_falling(&mut unchanged);
        }

        let wind_at = |knot| {
            let speeds =
                self.tables.speeds(row, knot).copied().or_else(|| corrected.as_ref().map(|c| c.speeds(knot)));
            WindAtKnot {
                speeds: speeds.unwrap_or([state.speed(); _]),
                availability: availability[KNOTS[knot] - 1],
            }
        };
        let curve = profile.power_curve.as_ref().or(self.power_curve.as_ref());
        let now_kw = |curve: &PowerCurve| if up { curve.kw(state.speed()) } else { 0.0 };
        let power = curve
            .map(|curve| power::forecast(forecast_spec, curve, self.bins.limits(), now_kw(curve), wind_at));
        let storm_stop = self.storm_stop(state, forecast_spec, wind_at);
        availability.truncate(forecast_spec.leads);
        let (operation, mut flags) = (self.bins.operation(process.state()), state.flags(self));
        let condition = Sample::of(reading)
            .map_or(Condition::Running, |sample| Condition::of(sample, operation, self.bins.limits(), curve));
        flags.extend((condition == Condition::Stopped).then_some(Flag::Stopped));
        flags.extend(curve.filter(|curve| curve.understates(state.speed())).map(|_| Flag::BeyondPowerCurve));
        Forecast {
            slot: state.slot(),
            model: self.id,
            source,
            wind_speed: reading.wind_speed.unwrap_or(state.speed().mps()),
            up,
            operation,
            condition,
            storm_stop,
            state: process.state(),
            index: process.index(),
            backward_steps: process.backward(),
            flags,
            availability,
            first_passage: unchanged,
            mean_steps_to_change: (mean_steps < LONGEST_MEAN_STEPS).then_some(mean_steps),
            power,
            baseline: self
                .baseline
                .as_ref()
                .map(|baseline| baseline.at(state.speed(), up))
                .unwrap_or_default(),
        }
    }

    fn storm_stop(
        &self,
        state: &TurbineState,
        forecast_spec: &ForecastSpec,
        wind_at: impl Fn(usize) -> WindAtKnot,
    ) -> Option<Box<ByKnot<f32>>> {
        const NEGLIGIBLE: f32 = 0.005;
        let limits = self.bins.limits();
        // From lighter wind a storm is no likelier than on any other day.
        if state.speed().millimetres() < limits.restart().millimetres() / 2 {
            return None;
        }
        let mut chances = ByKnot::default();
        (0..knots_for(forecast_spec.leads).len())
            .for_each(|knot| chances[knot] = wind_at(knot).chance_of_storm_stop(limits));
        chances.iter().any(|chance| *chance > NEGLIGIBLE).then(|| Box::new(chances))
    }

    /// Availability, and the probability of no change of side, coherent with each other.
    fn probabilities(&self, row: usize, up: bool, corrected: Option<&Corrected>) -> (Vec<f32>, Vec<f32>) {
        let mut availability = self.tables.availability(row).to_vec();
        let mut unchanged = self.tables.unchanged(row).to_vec();
        if let Some(corrected) = corrected {
            let shift = |curve: &mut [f32], at_knot: &dyn Fn(usize) -> f32| {
                let shifts = between_knots(curve.len(), at_knot);
                curve.iter_mut().zip(shifts).for_each(|(p, shift)| *p = (*p + shift).clamp(0.0, 1.0));
            };
            shift(&mut availability, &|knot| corrected.availability_shift(knot));
            shift(&mut unchanged, &|knot| corrected.unchanged_shift(knot));
        }
        make_coherent(up, &mut availability, &mut unchanged);
        (availability, unchanged)
    }
}

/// Never having left a side is at most as likely as being on it, and gets no likelier with the lead.
/// One step ahead the two are the same event.
fn make_coherent(up: bool, availability: &mut [f32], unchanged: &mut [f32]) {
    let as_same_side = |p: f32| if up { p } else { 1.0 - p };
    let mut ceiling = 1.0_f32;
    for (n, (available, unchanged)) in availability.iter_mut().zip(unchanged).enumerate() {
        let same_side = as_same_side(*available);
        if n == 0 || *unchanged > same_side {
            *unchanged = (*unchanged + same_side) / 2.0;
            *available = as_same_side(*unchanged);
        }
        ceiling = lesser(ceiling, *unchanged);
        *unchanged = ceiling;
    }
}

fn never_falling(curve: &mut [f32]) {
    let mut floor = 0.0_f32;
    for p in curve {
        floor = greater(floor, *p);
        *p = floor;
    }
}

/// Equal for two chains only if their index processes are the same.
fn process_key(wind: &WindChain) -> u64 {
    let limits = wind.bins.limits();
    let speeds = [limits.cut_in(), limits.restart(), limits.cut_out()]
        .into_iter()
        .chain(wind.bins.edges().iter().copied());
    let bytes: Vec<u8> = speeds.flat_map(|speed| speed.millimetres().to_le_bytes()).collect();
    twox_hash::XxHash3_64::oneshot_with_seed(wind.layout().memory() as u64, &bytes)
}
