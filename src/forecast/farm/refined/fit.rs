//! Fits a farm's refinements.

use super::curve::LevelCurve;
use super::head::{Features, Head, LevelHead, Present, root_of};
use crate::forecast::farm::examples::StepTable;
use crate::forecast::refinement::{Case, Fit, MeasuredWind, Refinement, Refinements, Trust};
use crate::wind::Runs;

const TRUST: Trust = Trust { decay: 0.04, most: 0.95, half_lead: 4.0 };

pub(crate) fn has_enough_weather(table: &StepTable, runs: &Runs) -> bool {
    Fit::has_enough_weather(&[measured_wind(table)], runs)
}

/// The residuals of whole periods are left for the caller to fill in.
pub(crate) fn fit_refinements(table: &StepTable, runs: &Runs) -> Refinements<LevelHead> {
    let measured = [measured_wind(table)];
    let curve = LevelCurve::learn(table.aggregates.iter().flatten().map(|step| (root_of(*step), step.level)));
    let train = |(fit, cases): (Fit, Vec<Case>)| train(fit, &cases, table, &curve);
    Refinements {
        daily_cycle: Fit::of_daily_cycle(&measured).and_then(train),
        weather: Fit::of_weather(&measured, runs, TRUST).and_then(train),
    }
}

fn measured_wind(table: &StepTable) -> MeasuredWind {
    let roots = table.aggregates.iter().map(|step| step.map(root_of));
    MeasuredWind { first: table.span.start, roots: roots.collect() }
}

fn train(
    fit: Fit,
    cases: &[Case],
    table: &StepTable,
    curve: &LevelCurve,
) -> Option<Box<Refinement<LevelHead>>> {
    let mut inputs = Vec::new();
    let mut targets = Vec::new();
    for of_one_step in cases.chunk_by(|a, b| a.step == b.step) {
        let step = of_one_step[0].step;
        let Some(present) = Present::of(table.past(step), curve) else { continue };
        for case in of_one_step {
            let Some(level) = table.level_after(step, case.guided.lead.steps) else { continue };
            let (head, features) = Head::new(&case.guided, &present, curve);
            inputs.push(features);
            targets.push((head, level));
        }
    }

    let slopes = |n: usize, outputs: &_| targets[n].0.slopes(outputs, targets[n].1);
    fit.train(
        &inputs,
        &Features::GROUPS,
        slopes,
        LevelHead { curve: curve.clone(), residual_quantiles: None },
    )
}
