//! The view of one turbine.

use chrono::{DateTime, Utc};
use maud::{Markup, html};

use super::parts::{badge, chance, in_url, in_words, page};
use crate::forecast::{Forecast, ForecastSpec, PowerForecast};
use crate::html::chart::{Chart, GREY};
use crate::html::number;
use crate::telemetry::{Exporter, LatestForecast, Row};
use crate::wind::{Limits, STEP_MINUTES, STEPS_PER_HOUR, Speed};

fn hours(steps: usize) -> f64 {
    steps as f64 / f64::from(STEPS_PER_HOUR)
}

fn way_back() -> Markup {
    html! { p { a href="./" { "All turbines" } } }
}

pub(in crate::web) fn unknown_turbine(turbine: &str) -> String {
    let why = html! {
        p {
            "This process has no forecast for this turbine. "
            "It may have sent no record yet, or another process may own its partition."
        }
    };
    page(turbine, way_back(), why)
}

pub(in crate::web) fn turbine(exporter: &Exporter, row: &Row, now: DateTime<Utc>) -> String {
    let latest = &row.latest;
    let forecast = &latest.forecast;
    let id = row.turbine.as_str();
    let change = if forecast.up { "loses" } else { "regains" };
    let chance_of_change = chance(latest.chance_of_change());
    let minutes = latest.near_lead() as i32 * STEP_MINUTES;
    let live = html! {
        div.tiles {
            div { b { (number(forecast.wind_speed, 1)) " m/s" } (badge(row.situation)) }
            div { b { (chance_of_change) } "that it " (change) " wind within " (minutes) " min" }
            div { b { (in_words(latest.age(now))) } "since the interval of " time { (forecast.slot) } }
            div { b { (forecast.source.name()) } "model " (forecast.model) }
        }
        div.grid {
            (recent_wind(latest, exporter.fleet.profile(id).limits()))
            (curves(forecast))
            @match &forecast.power {
                Some(power) => (fan(power, &exporter.forecast_spec)),
                None => p { "There is no power forecast until a power curve is configured or learned." },
            }
        }
        p.note {
            @if !forecast.flags.is_empty() { "Flags: " (flag_names(forecast)) ". " }
            a href={ "api/forecast?turbine=" (in_url(id)) } { "This forecast as JSON" }
        }
    };
    let farm = exporter.farm_of(row);
    page(&if farm.is_empty() { id.to_owned() } else { format!("{id}, {farm}") }, way_back(), live)
}

/// Returns the flags as the message names them.
fn flag_names(forecast: &Forecast) -> String {
    let json = serde_json::to_string(&forecast.flags).unwrap_or_default();
    json.replace(['[', ']', '"'], "").replace(',', ", ")
}

fn recent_wind(latest: &LatestForecast, limits: Limits) -> Markup {
    let speeds: Vec<_> = latest
        .recent
        .iter()
        .rev()
        .enumerate()
        .map(|(ago, speed)| (-hours(ago), speed.map(Speed::mps)))
        .collect();
    let strongest = speeds.iter().filter_map(|(_, mps)| *mps).fold(0.0, f64::max);
    let level = |speed: Speed| [(-24.0, speed.mps()), (0.0, speed.mps())];
    let mut chart = Chart::new("Recent wind", "hours", "m/s").dashed(GREY, level(limits.cut_in()));
    if strongest > 0.6 * limits.cut_out().mps() {
        chart = chart.dashed(GREY, level(limits.cut_out()));
    }
    for run in speeds.split(|(_, mps)| mps.is_none()) {
        chart = chart.line(0, "", run.iter().filter_map(|(hours, mps)| Some((*hours, (*mps)?))));
    }
    chart.figure("The last day of 10-minute means. Dashed lines mark cut-in, and in strong wind cut-out.")
}

fn curves(forecast: &Forecast) -> Markup {
    let curve = |at: fn(&Forecast, usize) -> f32| {
        let leads = (1..=forecast.availability.len())
            .map(move |lead| (hours(lead), 100.0 * f64::from(at(forecast, lead))));
        [(0.0, 100.0 * f64::from(forecast.up))].into_iter().chain(leads)
    };
    Chart::new("Chances of usable wind", "hours ahead", "%")
        .y_range(0.0..100.0)
        .line(2, "maintainability", curve(Forecast::maintainability))
        .line(1, "reliability", curve(Forecast::reliability))
        .line(0, "availability", curve(|forecast, lead| forecast.availability[lead - 1]))
        .figure("Usable at least once by then, throughout until then, and just then.")
}

fn fan(power: &PowerForecast, forecast_spec: &ForecastSpec) -> Markup {
    let course = |kw: &[f32]| -> Vec<_> {
        [power.now_kw].iter().chain(kw).enumerate().map(|(lead, kw)| (hours(lead), f64::from(*kw))).collect()
    };
    let mut chart = Chart::new("Power", "hours ahead", "kW").y_range(0.0..1.02 * f64::from(power.rated_kw));
    let mut bands = Vec::new();
    let mut quantiles = forecast_spec.quantiles.iter().zip(&power.quantiles);
    while let Some((low, low_kw)) = quantiles.next() {
        let Some((high, high_kw)) = quantiles.next_back() else {
            chart = chart.line(1, &low.name, course(low_kw));
            break;
        };
        let spans: Vec<_> = course(low_kw)
            .into_iter()
            .zip(course(high_kw))
            .map(|((hours, low), (_, high))| (hours, low, high))
            .collect();
        chart = chart.band(0, &spans);
        bands.push(format!(" Shaded: {} to {}.", low.name, high.name));
    }
    chart.line(0, "mean", course(&power.mean)).figure(&format!("The available power.{}", bands.concat()))
}
