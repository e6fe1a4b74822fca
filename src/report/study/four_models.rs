//! The section that compares the paper's four chains.

use maud::{Markup, html};

use crate::evaluate::Measure;
use crate::evaluate::study::{Comparison, FourModels};
use crate::html::{number, table};

const HEADINGS: [&str; 8] = [
    "measure",
    "model",
    "cells",
    "RMSE at 10 min",
    "50 min",
    "100 min",
    "RMSE, % of the mean",
    "Brier score",
];

pub(super) fn section(models: &FourModels) -> Markup {
    html! {
        p {
            "Each model’s curves against the real ones, over the cells near cut-in. Lower is better. "
            "The cells are the indexed chain’s own, which favours it. "
            "The Brier score is over every record, and is the fairer test of a forecast."
        }
        h3 { "In sample, as in the paper" }
        (errors_table(&models.in_sample))
        p.note { "Over the cells with at least " (models.in_sample.min_cases) " cases." }
        h3 { "Out of sample: fitted to the first 60 %, compared on the rest" }
        (errors_table(&models.out_of_sample))
        p.note {
            "Over the cells with at least " (models.out_of_sample.min_cases) " cases in the last 40 %. "
            "They are other and noisier cells, "
            "so compare the models within this table, and not with the one above."
        }
    }
}

fn errors_table(comparison: &Comparison) -> Markup {
    let mut rows = Vec::new();
    for measure in Measure::ALL {
        for errors in comparison.errors.iter().filter(|errors| errors.measure == measure) {
            let mut row = vec![measure.name().to_owned(), errors.model.to_owned(), errors.cells.to_string()];
            row.extend(errors.rmse.map(|rmse| number(rmse, 3)));
            row.push(number(errors.rmse_percent, 1));
            row.push(number(errors.brier, 4));
            rows.push(row);
        }
    }
    table(&HEADINGS, rows)
}
