//! The Markov, semi-Markov, second-order and indexed chains, against the real measures of each cell.

use serde::Serialize;

use super::Layouts;
use super::cells::{self, LEADS, REPORTED_LEADS, RealCells};
use crate::evaluate::{Mean, Measure};
use crate::model::Layout;
use crate::wind::Series;

const TRAINING_SHARE: f64 = 0.6;

#[derive(Debug, Serialize)]
pub(crate) struct FourModels {
    /// Fitted to all the data and compared on it, as in the paper.
    pub in_sample: Comparison,
    /// Fitted to the first 60 %, and compared on the rest.
    pub out_of_sample: Comparison,
}

#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    /// The cells are those with at least this many cases in the data that is compared on.
    pub min_cases: u32,
    pub errors: Vec<ModelErrors>,
}

#[derive(Debug, Serialize)]
pub(crate) struct ModelErrors {
    pub model: &'static str,
    pub measure: Measure,
    pub cells: u64,
    /// Over the cells, between the real value and the model's, at 10, 50 and 100 minutes.
    pub rmse: [Option<f64>; REPORTED_LEADS.len()],
    /// Over all leads, as a percentage of the mean real value.
    pub rmse_percent: Option<f64>,
    /// Over all records and leads, whatever their cell.
    pub brier: Option<f64>,
}

impl FourModels {
    pub(super) fn of(series: &Series, layouts: &Layouts) -> Self {
        let split = series.samples()[(series.len() as f64 * TRAINING_SHARE) as usize].slot;
        let (early, late) = (series.filtered(|slot| *slot < split), series.filtered(|slot| *slot >= split));
        Self { in_sample: compare(layouts, series, series), out_of_sample: compare(layouts, &early, &late) }
    }
}

fn compare(layouts: &Layouts, training: &Series, test: &Series) -> Comparison {
    let paths = cells::paths(test, &layouts.bins);
    let (real, states) = (RealCells::of(&paths, &layouts.bins, &layouts.indexed), layouts.bins.states());
    let of_model = |(model, layout): (&'static str, &Layout)| {
        let leads: Vec<_> = layouts.fit(layout, training).chain.by_lead().take(LEADS).collect();
        // A model that tells the cases of one cell apart is judged by its mean over them.
        let mut sums = vec![[[0.0; 2]; LEADS]; real.cells.len()];
        let mut brier = [Mean::default(); Measure::ALL.len()];
        for path in &paths {
            let own_rows = cells::along(layout, path, |process| layout.row(layout.cell_of(process)));
            let rows =
                cells::along(&layouts.indexed, path, |process| cells::row_of(&layouts.indexed, process));
            let steps = path.iter().map(|state| states.is_up(*state)).zip(rows.zip(own_rows));
            cells::with_futures(
                steps.map(|(up, (row, own))| (up, row.map(|row| (up, row, own)))),
                |(up, row, own), future| {
                    for (n, lead) in leads.iter().enumerate() {
                        let said = [lead.availability[own], lead.unchanged[own]];
                        if let Some(place) = real.place_of_row[row] {
                            sums[usize::from(place)][n]
                                .iter_mut()
                                .zip(said)
                                .for_each(|(sum, said)| *sum += said);
                        }
                        for (measure, brier) in Measure::ALL.into_iter().zip(&mut brier) {
                            let both = measure
                                .value(up, said)
                                .zip(measure.value(up, future.at(n + 1).map(f64::from)));
                            both.into_iter()
                                .for_each(|(said, happened)| brier.add((said - happened).powi(2)));
                        }
                    }
                },
            );
        }
        Measure::ALL.map(|measure| {
            let (mut squares, mut level) = ([Mean::default(); LEADS], Mean::default());
            for (((cell, tally), sums), n) in
                real.cells.iter().zip(&sums).flat_map(|cell| (0..LEADS).map(move |n| (cell, n)))
            {
                let (up, said) = (states.is_up(cell.state), sums[n].map(|sum| sum / f64::from(tally.cases)));
                if let Some((said, real)) =
                    measure.value(up, said).zip(measure.value(up, tally.shares(n + 1)))
                {
                    squares[n].add((said - real).powi(2));
                    level.add(real);
                }
            }
            let overall = (squares.iter().filter_map(|mean| mean.value()).sum::<f64>() / LEADS as f64).sqrt();
            ModelErrors {
                model,
                measure,
                cells: squares[0].count,
                rmse: REPORTED_LEADS.map(|lead| squares[lead - 1].value().map(f64::sqrt)),
                rmse_percent: level.value().and_then(|level| super::ratio(100.0 * overall, level)),
                brier: brier[measure as usize].value(),
            }
        })
    };
    let models = [
        ("Markov", &layouts.markov),
        ("semi-Markov", &layouts.semi_markov),
        ("second order", &layouts.second_order),
        ("indexed", &layouts.indexed),
    ];
    Comparison { min_cases: real.min_cases, errors: models.into_iter().flat_map(of_model).collect() }
}
