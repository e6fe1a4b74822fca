//! The page of `windspell backtest`.

use maud::{Markup, html};

use crate::evaluate::backtest::{Results, Scored};
use crate::evaluate::{EnergyResults, Measure};
use crate::html::chart::{Chart, GREY};
use crate::html::{page, percent, table};

/// A tenth with fewer forecasts than this says little about calibration.
const WELL_FILLED: u64 = 200;

/// What was tested, in a sentence.
pub(crate) fn backtest_scope(results: &Results) -> String {
    let Results { forecasts, turbines, refits_accepted, refits_rejected, .. } = results;
    let (from, until, plural) =
        (results.from.date_naive(), results.until.date_naive(), if *turbines == 1 { "" } else { "s" });
    format!(
        "{forecasts} forecasts for {turbines} turbine{plural} from {from} to {until}, each from earlier wind only. \
         Refits: {refits_accepted} accepted, {refits_rejected} rejected."
    )
}

pub(crate) fn backtest(results: &Results) -> String {
    let leads = || results.lead_minutes.iter().map(|minutes| format!("{minutes} min"));
    let coverage = results.quantile_coverage.iter().map(|(name, shares)| {
        [name.clone()].into_iter().chain(shares.iter().map(|share| percent(*share))).collect()
    });
    let body = html! {
        p { (backtest_scope(results)) }
        h2 { "Loss by lead" }
        div.grid { @for scored in &results.scores { div { (losses(scored, &results.lead_minutes)) } } }
        h2 { "Calibration" }
        div.grid { @for measure in Measure::ALL { (reliability_diagram(results, measure)) } }
        @if !results.quantile_coverage.is_empty() {
            h3 { "Share of outcomes below each quantile of power" }
            (table(&[String::new()].into_iter().chain(leads()).collect::<Vec<_>>(), coverage))
            p.note { "q10 should be undershot 10 % of the time. Quantiles at zero or at rated power are not counted." }
        }
        @for farm in &results.energy {
            h2 { (farm.title()) }
            (energy(farm))
        }
    };
    page("Backtest", body)
}

fn energy(farm: &EnergyResults) -> Markup {
    let leads = farm.lead_minutes.iter().map(|minutes| format!("{minutes} min"));
    let rows = farm
        .rows()
        .map(|(name, shares)| [name].into_iter().chain(shares.iter().map(|share| percent(*share))).collect());
    table(&[String::new()].into_iter().chain(leads).collect::<Vec<_>>(), rows)
}

fn losses(scored: &Scored, lead_minutes: &[u32]) -> Markup {
    let unit = if scored.quantity == "power" { "pinball loss, kW" } else { "Brier score" };
    let chart = scored.models.iter().enumerate().fold(
        Chart::new(scored.title(), "lead, hours", unit),
        |chart, (n, model)| {
            chart.line(
                n,
                model.model,
                lead_minutes
                    .iter()
                    .zip(&model.loss)
                    .filter_map(|(minutes, loss)| Some((f64::from(*minutes) / 60.0, (*loss)?))),
            )
        },
    );
    let row = |name: &str, cells: Vec<String>| [vec![name.to_owned()], cells].concat();
    let rows = scored.models.iter().map(|model| {
        row(
            model.model,
            model.loss.iter().map(|loss| loss.map_or("–".into(), |loss| scored.show(loss))).collect(),
        )
    });
    let saved =
        row("saved against Markov", scored.models[0].skill.iter().map(|skill| percent(*skill)).collect());
    html! {
        (chart.figure("Lower is better. Where a line meets that of climatology, the present wind no longer helps."))
        (table(&row("", lead_minutes.iter().map(|minutes| format!("{minutes} min")).collect()), rows.chain([saved])))
    }
}

fn reliability_diagram(results: &Results, measure: Measure) -> Markup {
    let deciles =
        results.calibration.iter().filter(|decile| decile.measure == measure && decile.count >= WELL_FILLED);
    Chart::new(format!("Reliability diagram: {}", measure.name()), "forecast probability", "share that came true")
        .y_range(0.0..1.0)
        .dashed(GREY, [(0.0, 0.0), (1.0, 1.0)])
        .line(0, "windspell, all leads", deciles.map(|decile| (decile.mean_probability, decile.came_true)))
        .figure("On the dashed line, forecasts come true as often as they say. Each point has at least 200 forecasts.")
}
