//! The list of turbines.

use std::cmp::Ordering;
use std::time::Instant;

use chrono::{DateTime, Utc};
use maud::{Markup, html};
use serde::Deserialize;

use super::parts::{badge, chance, in_url, in_words, page};
use crate::html::{number, percent};
use crate::telemetry::{Exporter, LatestForecast, Row, Situation};
use crate::wind::STEP_MINUTES;

const ROWS_PER_PAGE: usize = 100;

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Column {
    Turbine,
    Farm,
    Situation,
    Wind,
    #[default]
    Change,
    Power,
    Model,
    Age,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub(in crate::web) struct Listing {
    /// Part of an id or of a farm's name, or a situation.
    q: String,
    sort: Column,
    reverse: bool,
    page: usize,
}

impl Listing {
    fn url(&self) -> String {
        let sort = format!("{:?}", self.sort).to_lowercase();
        format!("?q={}&sort={sort}&reverse={}&page={}", in_url(&self.q), self.reverse, self.page)
    }

    /// Each column starts with what needs attention first.
    fn order(&self, exporter: &Exporter, a: &Row, b: &Row) -> Ordering {
        let falling = |value: fn(&LatestForecast) -> f32| value(&b.latest).total_cmp(&value(&a.latest));
        let order = match self.sort {
            Column::Turbine => a.turbine.cmp(&b.turbine),
            Column::Farm => exporter.farm_of(a).cmp(exporter.farm_of(b)),
            Column::Situation => a.situation.cmp(&b.situation),
            Column::Wind => falling(|latest| latest.forecast.wind_speed as f32),
            Column::Change => (a.situation == Situation::Silent)
                .cmp(&(b.situation == Situation::Silent))
                .then_with(|| falling(LatestForecast::chance_of_change)),
            Column::Power => falling(|latest| near_power(latest).unwrap_or(-1.0)),
            Column::Model => a.latest.forecast.source.name().cmp(b.latest.forecast.source.name()),
            Column::Age => a.latest.forecast.slot.cmp(&b.latest.forecast.slot),
        };
        if self.reverse { order.reverse() } else { order }
    }
}

fn near_power(latest: &LatestForecast) -> Option<f32> {
    latest.forecast.power.as_ref().map(|power| power.mean[latest.near_lead() - 1])
}

pub(in crate::web) fn fleet(exporter: &Exporter, listing: &Listing, now: DateTime<Utc>) -> String {
    let mut rows = exporter.telemetry.forecasts.rows(now);
    let sought = listing.q.trim().to_lowercase();
    let summary = summary(exporter, &rows);
    let situation = Situation::ALL.into_iter().find(|situation| situation.name() == sought.replace(' ', "_"));
    rows.retain(|row| {
        let mut names = [row.turbine.as_str(), exporter.farm_of(row)].into_iter();
        sought.is_empty()
            || situation == Some(row.situation)
            || names.any(|name| name.to_lowercase().contains(&sought))
    });
    rows.sort_by(|a, b| listing.order(exporter, a, b));
    let search = html! {
        form role="search" {
            input type="search" name="q" value=(listing.q) placeholder="Turbine, farm or situation"
                aria-label="Search" autocomplete="off";
        }
    };
    page("windspell", search, html! { (summary) (list(exporter, listing, &rows, now)) })
}

fn summary(exporter: &Exporter, rows: &[Row]) -> Markup {
    let health = &exporter.telemetry.health;
    let problems = [health.why_unhealthy(Instant::now()), health.why_not_ready(), health.history_problems()];
    let count = |situation| rows.iter().filter(|row| row.situation == situation).count();
    let skill = exporter.telemetry.skill.figures().into_iter().take(2).next_back();
    html! {
        @for problem in problems.concat() { p.problem { (problem) } }
        div.tiles {
            a href="./" { b { (rows.len()) } "turbines in this process" }
            @for situation in Situation::ALL.into_iter().rev().filter(|situation| count(*situation) > 0) {
                a href={ "?q=" (situation.name()) } { b { (count(situation)) } (badge(situation)) }
            }
            div { b { (exporter.telemetry.metrics.lag.get()) } "records waiting" }
            @if let Some(lead) = skill {
                div {
                    b { (percent(lead.skill)) }
                    "less loss than a Markov chain, at " (lead.lead_minutes) " min"
                }
            }
        }
    }
}

fn list(exporter: &Exporter, listing: &Listing, rows: &[Row], now: DateTime<Utc>) -> Markup {
    let pages: Vec<_> = rows.chunks(ROWS_PER_PAGE).collect();
    let number_of_page = listing.page.min(pages.len().saturating_sub(1));
    let Some(shown) = pages.get(number_of_page) else {
        let why = match listing.q.as_str() {
            "" => "No turbine has sent a record to this process yet.",
            _ => "No turbine matches.",
        };
        return html! { p { (why) } };
    };
    let minutes = shown[0].latest.near_lead() as i32 * STEP_MINUTES;
    let headings = [
        (Column::Turbine, "Turbine".into()),
        (Column::Farm, "Farm".into()),
        (Column::Situation, "Situation".into()),
        (Column::Wind, "Wind, m/s".into()),
        (Column::Change, format!("Within {minutes} min")),
        (Column::Power, format!("Power in {minutes} min, kW")),
        (Column::Model, "Model".into()),
        (Column::Age, "Data age".into()),
    ];
    let sorted_by = |sort| Listing {
        sort,
        reverse: sort == listing.sort && !listing.reverse,
        page: 0,
        q: listing.q.clone(),
    };
    let turned_to = |page| Listing { page, ..listing.clone() };
    html! {
        div.scroll { table.fleet {
            thead { tr { @for (column, name) in headings { th {
                a href=(sorted_by(column).url()) {
                    (name)
                    @if column == listing.sort { (if listing.reverse { " ▴" } else { " ▾" }) }
                }
            } } } }
            tbody { @for row in *shown { (line(exporter, row, now)) } }
        } }
        @if pages.len() > 1 { nav {
            @if number_of_page > 0 { a href=(turned_to(number_of_page - 1).url()) { "Previous" } }
            span { "Page " (number_of_page + 1) " of " (pages.len()) }
            @if number_of_page + 1 < pages.len() { a href=(turned_to(number_of_page + 1).url()) { "Next" } }
        } }
    }
}

fn line(exporter: &Exporter, row: &Row, now: DateTime<Utc>) -> Markup {
    let latest = &row.latest;
    let forecast = &latest.forecast;
    let bar_width = format!("width: {}%", number(100.0 * f64::from(latest.chance_of_change()), 0));
    html! {
        tr.outdated[row.situation == Situation::Silent] {
            th scope="row" { a href={ "turbine?turbine=" (in_url(row.turbine.as_str())) } { (row.turbine) } }
            td { (exporter.farm_of(row)) }
            td { (badge(row.situation)) }
            td { (number(forecast.wind_speed, 1)) }
            td {
                (if forecast.up { "loses wind " } else { "regains wind " })
                span.bar.regains[!forecast.up] { i style=(bar_width) {} }
                span.chance { (chance(latest.chance_of_change())) }
            }
            td { (number(near_power(latest).map(f64::from), 0)) }
            td { (forecast.source.name()) }
            td { (in_words(latest.age(now))) }
        }
    }
}
