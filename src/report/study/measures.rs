//! The section with the real and the simulated curves of availability, reliability and maintainability.

use maud::{Markup, html};

use crate::evaluate::Measure;
use crate::evaluate::study::{CellCurves, Trajectories};
use crate::html::chart::{Chart, Point};
use crate::html::{number, table};
use crate::wind::STEP_MINUTES;

const HEADINGS: [&str; 7] =
    ["state", "index", "backward time", "real cases", "RMSE at 10 min", "50 min", "100 min"];

pub(super) fn section(trajectories: &Trajectories) -> Markup {
    html! {
        p {
            "Each curve starts from a state, an index (the recent mean speed, in m/s) "
            "and a backward time (the steps already spent in the state). "
            "The RMSE is between the real curve and that of each of " (trajectories.trajectories)
            " simulated trajectories of " (trajectories.steps_each) " steps. "
            "Only cells near cut-in with at least " (trajectories.min_cases) " real cases are compared."
        }
        @for measure in Measure::ALL {
            (chart_and_tables(trajectories, measure))
        }
    }
}

fn chart_and_tables(trajectories: &Trajectories, measure: Measure) -> Markup {
    let cells: Vec<&CellCurves> = trajectories.cells.iter().filter(|cell| cell.measure == measure).collect();
    let shown = contrasting_cells(&cells, measure);
    html! {
        div.grid {
            (curves_chart(&shown, measure))
            div {
                h3 { "RMSE of " (measure.name()) }
                (errors_table(&shown))
                details {
                    summary { "All " (cells.len()) " cells" }
                    (errors_table(&cells))
                }
            }
        }
    }
}

/// Picks up to four cells of the state next to cut-in: those of its lowest and its highest index, each
/// early and late in the sojourn.
fn contrasting_cells<'a>(cells: &[&'a CellCurves], measure: Measure) -> Vec<&'a CellCurves> {
    // Maintainability has only cells below cut-in.
    let state = if measure == Measure::Maintainability {
        cells.iter().map(|cell| cell.state).max()
    } else {
        cells.iter().filter(|cell| cell.starts_up).map(|cell| cell.state).min()
    };
    let of_state: Vec<_> = cells.iter().copied().filter(|cell| Some(cell.state) == state).collect();

    // An index with one backward time shows no contrast, so it is left out if two others do.
    let mut by_index: Vec<_> = of_state.chunk_by(|a, b| a.index == b.index).collect();
    if by_index.iter().filter(|of_index| of_index.len() > 1).count() > 1 {
        by_index.retain(|of_index| of_index.len() > 1);
    }
    first_and_last(&by_index).into_iter().flat_map(first_and_last).collect()
}

fn first_and_last<T: Copy>(items: &[T]) -> Vec<T> {
    match items {
        [first, .., last] => vec![*first, *last],
        _ => items.to_vec(),
    }
}

fn curves_chart(cells: &[&CellCurves], measure: Measure) -> Markup {
    let title = match cells.first() {
        Some(cell) => format!("The {} from state {}", measure.name(), cell.state),
        None => measure.name().to_owned(),
    };
    let mut chart = Chart::new(title, "lead, minutes", "probability").y_range(0.0..1.0);
    for (colour, cell) in cells.iter().enumerate() {
        let name = format!("index {}, backward time {}", cell.index, cell.backward_steps);
        chart = chart.line(colour, name, by_lead(&cell.real)).dashed(colour, by_lead(&cell.simulated));
    }

    let meaning = match measure {
        Measure::Availability => "The chance of usable wind at that lead.",
        Measure::Reliability => "The chance that the wind stays usable until that lead.",
        Measure::Maintainability => "The chance that usable wind has returned by that lead.",
    };
    let key = "Solid lines are real and dashed ones simulated. A Markov chain would draw one line for all.";
    chart.figure(&format!("{meaning} {key}"))
}

fn by_lead(probabilities: &[f64]) -> impl Iterator<Item = Point> {
    (1..).zip(probabilities).map(|(lead, probability)| (f64::from(lead * STEP_MINUTES), *probability))
}

fn errors_table(cells: &[&CellCurves]) -> Markup {
    let mut rows = Vec::new();
    for cell in cells {
        let mut row = vec![
            cell.state.to_string(),
            cell.index.to_string(),
            cell.backward_steps.to_string(),
            cell.cases.to_string(),
        ];
        row.extend(cell.rmse.map(|rmse| number(rmse, 4)));
        rows.push(row);
    }
    table(&HEADINGS, rows)
}
