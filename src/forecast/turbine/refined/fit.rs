//! Fits a turbine's refinements on top of its chain.

use super::head::{Features, Head, Outcome, Present};
use crate::forecast::inputs::{TurbineState, WindHistory};
use crate::forecast::knots::{ByKnot, DENSE_KNOTS, LONGEST_LEAD, SPARSE};
use crate::forecast::quantiles::{UNADJUSTED_RESIDUALS, quantiles_of};
use crate::forecast::refinement::{Case, Fit, MeasuredWind, Refinement, Refinements, SpeedResiduals, Trust};
use crate::forecast::turbine::solved_chain::{Kept, SolvedChain};
use crate::model::WindChain;
use crate::wind::{Series, Slot};

/// The speed is nearly linear in its first guess, so the network is held back more than a farm's.
const TRUST: Trust = Trust { decay: 0.2, most: 0.98, half_lead: 3.0 };
const EXAMPLES_FOR_RESIDUALS: usize = 30_000;

pub(crate) fn has_enough_weather(history: &WindHistory) -> bool {
    if history.weather.is_empty() {
        return false;
    }
    let measured: Vec<_> = history.turbines.iter().map(measured_wind).collect();
    Fit::has_enough_weather(&measured, &history.weather)
}

pub(crate) fn has_enough_days(history: &WindHistory) -> bool {
    Fit::has_enough_days(&history.turbines.iter().map(measured_wind).collect::<Vec<_>>())
}

/// A daily cycle takes longer to fit than all else in a model, so it is left out unless it `is_needed`.
pub(crate) fn fit_refinements(
    chain: &WindChain,
    history: &WindHistory,
    is_needed: bool,
) -> Refinements<SpeedResiduals> {
    let measured: Vec<_> = history.turbines.iter().map(measured_wind).collect();
    let daily_cycle = is_needed.then(|| Fit::of_daily_cycle(&measured)).flatten();
    let weather = Fit::of_weather(&measured, &history.weather, TRUST);
    if daily_cycle.is_none() && weather.is_none() {
        return Refinements::default();
    }

    let chain = SolvedChain::new(chain, None, LONGEST_LEAD, Kept::DenseKnots, |_| false);
    let steps: Vec<_> = history.turbines.iter().map(|series| steps_of(series, &chain)).collect();
    let train = |(fit, cases): (Fit, Vec<Case>)| train(fit, &cases, &steps, &chain);
    Refinements { daily_cycle: daily_cycle.and_then(train), weather: weather.and_then(train) }
}

fn measured_wind(series: &Series) -> MeasuredWind {
    let span = series.span().unwrap_or(Slot::EVER.start..Slot::EVER.start);
    let mut roots = vec![None; (span.end - span.start) as usize];
    for sample in series.samples() {
        roots[(sample.slot - span.start) as usize] = Some(sample.speed.root());
    }
    MeasuredWind { first: span.start, roots }
}

/// One step of a turbine's history.
#[derive(Clone, Copy)]
struct Step {
    present: Present,
    /// How many further steps are on the same side, with no gap.
    steps_unchanged: usize,
}

/// Runs the series through the code that keeps a turbine's state when it is served.
fn steps_of(series: &Series, chain: &SolvedChain) -> Vec<Option<Step>> {
    let scheme = &chain.scheme;
    let Some(first) = series.samples().first() else { return Vec::new() };
    let mut state = TurbineState::first(first.slot, first.speed, scheme);
    let mut steps = Vec::new();
    for sample in series.samples() {
        if sample.slot > state.slot() {
            state.advance(sample.slot, sample.speed, scheme);
        }
        steps.resize((sample.slot - first.slot) as usize, None);
        steps.push(Some(Step { present: Present::of(&state, chain), steps_unchanged: 0 }));
    }

    for later in (1..steps.len()).rev() {
        if let [Some(step), Some(next)] = &mut steps[later - 1..=later]
            && step.present.is_up == next.present.is_up
        {
            step.steps_unchanged = next.steps_unchanged + 1;
        }
    }
    steps
}

fn outcome_of(case: &Case, steps: &[Option<Step>]) -> Option<Outcome> {
    let lead = case.guided.lead;
    let unchanged = steps[case.step]?.steps_unchanged;
    let knot_before = lead.knot.checked_sub(1).map_or(0, |knot| DENSE_KNOTS[knot]);
    let stayed = if unchanged >= lead.steps {
        Some(true)
    } else {
        let ends_in_change = steps[case.step + unchanged + 1].is_some();
        (unchanged >= knot_before && ends_in_change).then_some(false)
    };
    Some(Outcome { root: case.outcome, is_up: steps[case.step + lead.steps]?.present.is_up, stayed })
}

fn train(
    fit: Fit,
    cases: &[Case],
    steps: &[Vec<Option<Step>>],
    chain: &SolvedChain,
) -> Option<Box<Refinement<SpeedResiduals>>> {
    let mut inputs = Vec::new();
    let mut targets = Vec::new();
    for case in cases {
        let steps = &steps[case.series];
        let Some((step, outcome)) = steps[case.step].zip(outcome_of(case, steps)) else { continue };
        let head = Head::new(&case.guided, step.present.footing(chain));
        inputs.push(head.inputs(&case.guided));
        targets.push((head, outcome, &case.guided));
    }
    let slopes = |n: usize, outputs: &_| targets[n].0.slopes(outputs, &targets[n].1);
    let mut refinement = fit.train(&inputs, &Features::GROUPS, slopes, [UNADJUSTED_RESIDUALS; _])?;

    let mut residuals = ByKnot::<Vec<f32>>::default();
    let every = inputs.len().div_ceil(EXAMPLES_FOR_RESIDUALS);
    let (inputs, targets): (Vec<_>, Vec<_>) = inputs.into_iter().zip(targets).step_by(every).unzip();
    let outputs = refinement.outputs(targets.iter().map(|(.., guided)| *guided), &inputs);
    for ((head, outcome, guided), outputs) in targets.iter().zip(outputs) {
        let residual = head.residual_of(&outputs, outcome.root);
        residuals[SPARSE.position_at(guided.lead.steps)].push(residual);
    }
    refinement.head = residuals.map(|residuals| quantiles_of(residuals).unwrap_or(UNADJUSTED_RESIDUALS));
    Some(refinement)
}
