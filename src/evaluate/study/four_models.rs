//! Compares the Markov, semi-Markov, second-order and indexed chains with the real measures of each cell.

use serde::Serialize;

use super::cells::{self, RealCells};
use super::events::{LEADS, Probabilities, REPORTED_LEADS, SlidingWindow, Window};
use super::layouts::Layouts;
use super::ratio::ratio;
use crate::evaluate::{Mean, Measure};
use crate::model::{Chain, Layout, State};
use crate::wind::Series;

const TRAINING_SHARE: f64 = 0.6;

/// The paper's table of four models, and the same on wind that the models have not seen.
#[derive(Debug, Serialize)]
pub(crate) struct FourModels {
    /// The models are fitted to all the data and compared on it, as in the paper.
    pub in_sample: Comparison,
    /// The models are fitted to the first 60 %, and compared on the rest.
    pub out_of_sample: Comparison,
}

/// The errors of each model in each measure, on one set of cells.
#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    /// The cells are those with at least this many cases in the data that is compared on.
    pub min_cases: u32,
    pub errors: Vec<ModelErrors>,
}

/// How far one model is from the real wind in one measure.
#[derive(Debug, Serialize)]
pub(crate) struct ModelErrors {
    pub model: &'static str,
    pub measure: Measure,
    pub cells: u64,
    /// The RMSE over the cells, between the real value and the model's, at 10, 50 and 100 minutes.
    pub rmse: [Option<f64>; REPORTED_LEADS.len()],
    /// The RMSE over all leads, as a percentage of the mean real value.
    pub rmse_percent: Option<f64>,
    /// The Brier score over all records and leads, whatever their cell.
    pub brier: Option<f64>,
}

impl FourModels {
    pub(super) fn of(series: &Series, layouts: &Layouts) -> Self {
        let split = series.samples()[(series.len() as f64 * TRAINING_SHARE) as usize].slot;
        let early = series.filtered(|slot| *slot < split);
        let late = series.filtered(|slot| *slot >= split);
        Self { in_sample: compare(layouts, series, series), out_of_sample: compare(layouts, &early, &late) }
    }
}

fn compare(layouts: &Layouts, training: &Series, test: &Series) -> Comparison {
    let paths = cells::paths(test, &layouts.bins);
    let real = RealCells::of(&paths, &layouts.bins, &layouts.indexed);
    let models = [
        ("Markov", &layouts.markov),
        ("semi-Markov", &layouts.semi_markov),
        ("second order", &layouts.second_order),
        ("indexed", &layouts.indexed),
    ];

    let mut errors = Vec::new();
    for (name, layout) in models {
        let chain = layouts.fit(layout, training).chain;
        let predictions = Predictions::of(&chain, &paths, &layouts.indexed, &real);
        errors.extend(Measure::ALL.map(|measure| predictions.errors(name, measure, &real)));
    }
    Comparison { min_cases: real.min_cases, errors }
}

/// What one model predicted from each record of the test wind, added up.
struct Predictions {
    /// The sums by real cell and lead. A model that tells the cases of one cell apart is judged by its
    /// mean over them.
    sums: Vec<[Probabilities; LEADS]>,
    brier: [Mean; Measure::ALL.len()],
}

impl Predictions {
    /// `indexed` is the layout that the `real` cells belong to, and may differ from the chain's own.
    fn of(chain: &Chain, paths: &[Vec<State>], indexed: &Layout, real: &RealCells) -> Self {
        let tables: Vec<_> = chain.by_lead().take(LEADS).collect();
        let predict = |row: usize| -> [Probabilities; LEADS] {
            std::array::from_fn(|n| Probabilities {
                up: tables[n].availability[row],
                unchanged: tables[n].unchanged[row],
            })
        };

        let mut predictions =
            Self { sums: vec![Default::default(); real.cells.len()], brier: Default::default() };
        for path in paths {
            let indexed_rows = cells::map_process(indexed, path, cells::known_row);
            let own_rows =
                cells::map_process(chain.layout(), path, |own, process| own.row(own.cell_of(process)));
            let mut windows = SlidingWindow::new();
            for (step, state) in path.iter().enumerate() {
                let rows = indexed_rows[step].map(|indexed_row| (indexed_row, own_rows[step]));
                if let Some(((indexed_row, own_row), window)) =
                    windows.push(indexed.states().is_up(*state), rows)
                {
                    predictions.add(&predict(own_row), window, real.place_of_row[indexed_row]);
                }
            }
        }
        predictions
    }

    /// Adds the prediction from one record. `place` is that of its cell, if the cell is compared.
    fn add(&mut self, by_lead: &[Probabilities; LEADS], window: Window, place: Option<usize>) {
        if let Some(place) = place {
            for (sum, predicted) in self.sums[place].iter_mut().zip(by_lead) {
                sum.up += predicted.up;
                sum.unchanged += predicted.unchanged;
            }
        }
        for (lead, predicted) in (1..).zip(by_lead) {
            for measure in Measure::ALL {
                if let Some(predicted) = predicted.measure(measure, window.starts_up)
                    && let Some(observed) = window.outcome(lead).measure(measure, window.starts_up)
                {
                    self.brier[measure as usize].add((predicted - observed).powi(2));
                }
            }
        }
    }

    fn errors(&self, model: &'static str, measure: Measure, real: &RealCells) -> ModelErrors {
        let mut squared_errors = [Mean::default(); LEADS];
        let mut real_values = Mean::default();
        for (cell, sums) in real.cells.iter().zip(&self.sums) {
            let cases = f64::from(cell.counts.cases);
            for (lead, sum) in (1..).zip(sums) {
                let mean = Probabilities { up: sum.up / cases, unchanged: sum.unchanged / cases };
                if let Some(predicted) = mean.measure(measure, cell.is_up)
                    && let Some(observed) = cell.counts.frequencies(lead).measure(measure, cell.is_up)
                {
                    squared_errors[lead - 1].add((predicted - observed).powi(2));
                    real_values.add(observed);
                }
            }
        }

        let sum_over_leads: f64 = squared_errors.iter().filter_map(|mean| mean.value()).sum();
        let overall_rmse = (sum_over_leads / LEADS as f64).sqrt();
        ModelErrors {
            model,
            measure,
            cells: squared_errors[0].count,
            rmse: REPORTED_LEADS.map(|lead| squared_errors[lead - 1].value().map(f64::sqrt)),
            rmse_percent: real_values.value().and_then(|mean| ratio(100.0 * overall_rmse, mean)),
            brier: self.brier[measure as usize].value(),
        }
    }
}
