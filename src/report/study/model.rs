//! The report's parts that check the model, as the paper does.

use maud::{Markup, html};

use crate::evaluate::Measure;
use crate::evaluate::study::{CellCurves, FourModels, ModelErrors, Study, Trajectories};
use crate::html::chart::Chart;
use crate::html::{number, table};
use crate::wind::STEP_MINUTES;

pub(super) fn likeness(study: &Study) -> Markup {
    let (likeness, setup) = (&study.likeness, &study.setup);
    let by_speed = |shares: &[f64]| {
        (0..).zip(shares).map(|(bin, share)| (f64::from(bin) + 0.5, 100.0 * share)).collect::<Vec<_>>()
    };
    let by_lag = |values: &[f64]| {
        likeness
            .lag_minutes
            .iter()
            .map(|minutes| f64::from(*minutes) / 60.0)
            .zip(values.to_vec())
            .collect::<Vec<_>>()
    };
    html! {
        p {
            "The chains are fitted as in the paper, with m = " (setup.memory) " and states between "
            (setup.state_edges.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")) " m/s."
        }
        div.grid {
            (Chart::new("Speed distribution", "wind speed, m/s", "time in each 1 m/s bin, %")
                .line(0, "real", by_speed(&likeness.real_distribution))
                .line(1, "simulated, indexed", by_speed(&likeness.simulated_distribution))
                .figure("Where the lines coincide, the model spends as much time at that speed as the real wind does."))
            (Chart::new("Autocorrelation", "lag, hours", "correlation")
                .line(0, "real", by_lag(&likeness.real_autocorrelation))
                .line(1, "indexed", by_lag(&likeness.indexed_autocorrelation))
                .line(2, "semi-Markov", by_lag(&likeness.semi_markov_autocorrelation))
                .line(3, "Markov", by_lag(&likeness.markov_autocorrelation))
                .figure("How long the wind remembers its speed. A model below the real line forgets too fast. None has a daily cycle."))
        }
    }
}

pub(super) fn measures(all: &Trajectories) -> Markup {
    let row = |cell: &CellCurves| {
        let place = [cell.state, cell.index, cell.backward_steps, cell.cases as usize].map(|n| n.to_string());
        place.into_iter().chain(cell.rmse.map(|rmse| number(rmse, 4))).collect::<Vec<_>>()
    };
    let headings = ["state", "index", "backward time", "real cases", "RMSE at 10 min", "50 min", "100 min"];
    html! {
        p {
            "Each curve starts from a state, an index (the recent mean speed, in m/s) and a backward time (the steps already "
            "spent in the state). The RMSE is between the real curve and that of each of " (all.trajectories) " simulated trajectories of "
            (all.steps_each) " steps. Only cells near cut-in with at least " (all.min_cases) " real cases are compared."
        }
        @for measure in Measure::ALL {
            @let cells: Vec<&CellCurves> = all.cells.iter().filter(|cell| cell.measure == measure).collect();
            @let shown = contrasting(&cells, measure);
            div.grid {
                (curves(&shown, measure))
                div {
                    h3 { "RMSE of " (measure.name()) }
                    (table(&headings, shown.iter().map(|cell| row(cell))))
                    details { summary { "All " (cells.len()) " cells" } (table(&headings, cells.iter().map(|cell| row(cell)))) }
                }
            }
        }
    }
}

/// Up to four cells of the state next to cut-in: a low and a high index, each early and late in the sojourn.
fn contrasting<'a>(cells: &[&'a CellCurves], measure: Measure) -> Vec<&'a CellCurves> {
    let up_states = cells.iter().filter(|cell| cell.starts_up).map(|cell| cell.state);
    let state = if measure == Measure::Maintainability {
        cells.iter().map(|cell| cell.state).max()
    } else {
        up_states.min()
    };
    let of_state: Vec<_> = cells.iter().copied().filter(|cell| Some(cell.state) == state).collect();
    let mut by_index: Vec<_> = of_state.chunk_by(|a, b| a.index == b.index).collect();
    if by_index.iter().filter(|ages| ages.len() > 1).count() > 1 {
        by_index.retain(|ages| ages.len() > 1);
    }
    fn ends<T: Copy>(items: &[T]) -> impl Iterator<Item = T> {
        items.first().into_iter().chain(items.iter().skip(1).next_back()).copied()
    }
    ends(&by_index).flat_map(ends).collect()
}

fn curves(cells: &[&CellCurves], measure: Measure) -> Markup {
    let by_lead = |values: &[f64]| (1..).map(|lead| f64::from(lead * STEP_MINUTES)).zip(values.to_vec());
    let title = cells.first().map_or(measure.name().to_owned(), |cell| {
        format!("The {} from state {}", measure.name(), cell.state)
    });
    let chart = cells.iter().enumerate().fold(
        Chart::new(title, "lead, minutes", "probability").y_range(0.0..1.0),
        |chart, (n, cell)| {
            chart
                .line(
                    n,
                    format!("index {}, backward time {}", cell.index, cell.backward_steps),
                    by_lead(&cell.real),
                )
                .dashed(n, by_lead(&cell.simulated))
        },
    );
    let meaning = match measure {
        Measure::Availability => "The chance of usable wind at that lead.",
        Measure::Reliability => "The chance that the wind stays usable until that lead.",
        Measure::Maintainability => "The chance that usable wind has returned by that lead.",
    };
    chart.figure(&format!("{meaning} Solid lines are real and dashed ones simulated. A Markov chain would draw one line for all."))
}

pub(super) fn four_models(models: &FourModels) -> Markup {
    let rows = |errors: &[ModelErrors]| {
        let of_measure = |measure| errors.iter().filter(move |errors| errors.measure == measure);
        let row = |errors: &ModelErrors| {
            let names = [errors.measure.name().to_owned(), errors.model.to_owned(), errors.cells.to_string()];
            names
                .into_iter()
                .chain(errors.rmse.map(|rmse| number(rmse, 3)))
                .chain([number(errors.rmse_percent, 1), number(errors.brier, 4)])
                .collect()
        };
        Measure::ALL.into_iter().flat_map(of_measure).map(row).collect::<Vec<_>>()
    };
    let headings = [
        "measure",
        "model",
        "cells",
        "RMSE at 10 min",
        "50 min",
        "100 min",
        "RMSE, % of the mean",
        "Brier score",
    ];
    html! {
        p {
            "Each model’s curves against the real ones, over the cells near cut-in. Lower is better. The cells are the indexed chain’s own, "
            "which favours it. The Brier score is over every record, and is the fairer test of a forecast."
        }
        h3 { "In sample, as in the paper" }
        (table(&headings, rows(&models.in_sample.errors)))
        p.note { "Over the cells with at least " (models.in_sample.min_cases) " cases." }
        h3 { "Out of sample: fitted to the first 60 %, compared on the rest" }
        (table(&headings, rows(&models.out_of_sample.errors)))
        p.note {
            "Over the cells with at least " (models.out_of_sample.min_cases) " cases in the last 40 %. They are other and noisier "
            "cells, so compare the models within this table, and not with the one above."
        }
    }
}
