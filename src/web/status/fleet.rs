//! The list of turbines.

use std::cmp::Ordering;

use chrono::{DateTime, Utc};
use maud::{Markup, html};
use serde::Deserialize;

use super::{badge, chance, in_url, in_words, page};
use crate::html::{number, percent};
use crate::telemetry::Telemetry;
use crate::telemetry::{Entry, Row, Situation};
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
    fn order(&self, telemetry: &Telemetry, a: &Row, b: &Row) -> Ordering {
        let falling = |value: fn(&Entry) -> f32| value(&b.entry).total_cmp(&value(&a.entry));
        let order = match self.sort {
            Column::Turbine => a.turbine.cmp(&b.turbine),
            Column::Farm => telemetry.farm_of(a).cmp(telemetry.farm_of(b)),
            Column::Situation => a.situation.cmp(&b.situation),
            Column::Wind => falling(|entry| entry.forecast.wind_speed as f32),
            Column::Change => (a.situation == Situation::Silent)
                .cmp(&(b.situation == Situation::Silent))
                .then_with(|| falling(Entry::chance_of_change)),
            Column::Power => falling(|entry| near_power(entry).unwrap_or(-1.0)),
            Column::Model => a.entry.forecast.source.name().cmp(b.entry.forecast.source.name()),
            Column::Age => a.entry.forecast.slot.cmp(&b.entry.forecast.slot),
        };
        if self.reverse { order.reverse() } else { order }
    }
}

fn near_power(entry: &Entry) -> Option<f32> {
    entry.forecast.power.as_ref().map(|power| power.mean[entry.near_lead() - 1])
}

pub(in crate::web) fn fleet(telemetry: &Telemetry, listing: &Listing, now: DateTime<Utc>) -> String {
    let (mut rows, sought) = (telemetry.board.rows(now), listing.q.trim().to_lowercase());
    let summary = summary(telemetry, &rows);
    let situation = Situation::ALL.into_iter().find(|situation| situation.name() == sought.replace(' ', "_"));
    rows.retain(|row| {
        let mut names = [row.turbine.as_str(), telemetry.farm_of(row)].into_iter();
        sought.is_empty()
            || situation == Some(row.situation)
            || names.any(|name| name.to_lowercase().contains(&sought))
    });
    rows.sort_by(|a, b| listing.order(telemetry, a, b));
    let search = html! {
        form role="search" {
            input type="search" name="q" value=(listing.q) placeholder="Turbine, farm or situation" aria-label="Search" autocomplete="off";
        }
    };
    page("windspell", search, html! { (summary) (list(telemetry, listing, &rows, now)) })
}

fn summary(telemetry: &Telemetry, rows: &[Row]) -> Markup {
    let mut problems = [telemetry.status.why_unhealthy(), telemetry.status.why_not_ready()].concat();
    problems.extend(
        (telemetry.metrics.archive_failing.get() > 0).then(|| "the history cannot be written".into()),
    );
    let count = |situation| rows.iter().filter(|row| row.situation == situation).count();
    let skill = telemetry.skill.figures().into_iter().take(2).next_back();
    html! {
        @for problem in &problems { p.problem { (problem) } }
        div.tiles {
            a href="./" { b { (rows.len()) } "turbines in this process" }
            @for (situation, count) in Situation::ALL.into_iter().rev().map(|situation| (situation, count(situation))).filter(|(_, count)| *count > 0) {
                a href={ "?q=" (situation.name()) } { b { (count) } (badge(situation)) }
            }
            div { b { (telemetry.metrics.lag.get()) } "records waiting" }
            @if let Some(lead) = skill {
                div { b { (percent(lead.skill)) } "less loss than a Markov chain, at " (lead.lead_minutes) " min" }
            }
        }
    }
}

fn list(telemetry: &Telemetry, listing: &Listing, rows: &[Row], now: DateTime<Utc>) -> Markup {
    let pages: Vec<_> = rows.chunks(ROWS_PER_PAGE).collect();
    let number_of_page = listing.page.min(pages.len().saturating_sub(1));
    let Some(shown) = pages.get(number_of_page) else {
        return html! { p { @if listing.q.is_empty() { "No turbine has sent a record to this process yet." } @else { "No turbine matches." } } };
    };
    let minutes = shown[0].entry.near_lead() as i32 * STEP_MINUTES;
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
                a href=(sorted_by(column).url()) { (name) @if column == listing.sort { (if listing.reverse { " ▴" } else { " ▾" }) } }
            } } } }
            tbody { @for row in *shown { (line(telemetry, row, now)) } }
        } }
        @if pages.len() > 1 { nav {
            @if number_of_page > 0 { a href=(turned_to(number_of_page - 1).url()) { "Previous" } }
            span { "Page " (number_of_page + 1) " of " (pages.len()) }
            @if number_of_page + 1 < pages.len() { a href=(turned_to(number_of_page + 1).url()) { "Next" } }
        } }
    }
}

fn line(telemetry: &Telemetry, row: &Row, now: DateTime<Utc>) -> Markup {
    let (entry, forecast) = (&row.entry, &row.entry.forecast);
    html! {
        tr.outdated[row.situation == Situation::Silent] {
            th scope="row" { a href={ "turbine?turbine=" (in_url(row.turbine.as_str())) } { (row.turbine) } }
            td { (telemetry.farm_of(row)) }
            td { (badge(row.situation)) }
            td { (number(forecast.wind_speed, 1)) }
            td {
                (if forecast.up { "loses wind " } else { "regains wind " })
                span.bar.regains[!forecast.up] { i style={ "width: " (number(100.0 * f64::from(entry.chance_of_change()), 0)) "%" } {} }
                span.chance { (chance(entry.chance_of_change())) }
            }
            td { (number(near_power(entry).map(f64::from), 0)) }
            td { (forecast.source.name()) }
            td { (in_words(entry.age(now))) }
        }
    }
}
