//! The section on the weather windows for a maintenance job.

use maud::{Markup, html};

use super::calendar::{chart_by_hour, chart_by_month, hour_name, month_name};
use crate::evaluate::study::{Maintenance, StartTimes};
use crate::html::chart::{BLUE, Chart, Point};
use crate::html::{number, percent, table};

pub(super) fn section(maintenance: &Maintenance, time_zone: &str) -> Markup {
    let overall = &maintenance.overall;
    html! {
        p {
            "The job takes " (number(maintenance.job_hours, 1)) " hours, "
            "with the wind below " (maintenance.max_wind) " m/s throughout (--job-hours, --job-max-wind). "
            "It can start at once " (percent(overall.open_now)) " of the time, "
            "and the expected wait is " (number(overall.mean_wait_hours, 1)) " hours, "
            "not counting gaps in the data."
            @if let Some(kwh) = overall.mean_lost_kwh {
                " Stopping the turbine for it loses " (number(kwh, 1)) " kWh on average."
            }
        }
        div.grid {
            (window_chart(maintenance))
            (wait_chart(maintenance))
            @if overall.mean_lost_kwh.is_some() { (lost_energy_charts(maintenance, time_zone)) }
        }
        @if maintenance.best_starts.is_empty() {
            p.note { "No month and hour had enough windows to recommend it as a start time." }
        } @else {
            h3 { "The best times to start" }
            (best_starts_table(maintenance))
            p.note {
                "Each rests on few days of wind, so trust what they have in common more than their order."
            }
        }
    }
}

fn window_chart(maintenance: &Maintenance) -> Markup {
    let chances = maintenance.wait_hours.into_iter().zip(maintenance.opens_within);
    let points = chances.filter_map(|(hours, chance)| Some((hours as f64, 100.0 * chance?)));
    Chart::new("The chance of a window", "wait, hours", "a window has opened, %")
        .y_range(0.0..100.0)
        .line(BLUE, "", points)
        .figure("From a moment picked at random: the chance that the job can have started within the wait.")
}

fn wait_chart(maintenance: &Maintenance) -> Markup {
    chart_by_month("Expected wait", "hours")
        .line(BLUE, "", by_group(&maintenance.by_month, |starts| starts.mean_wait_hours))
        .figure("The mean wait for a window, from a moment in that month. Lower is better.")
}

fn lost_energy_charts(maintenance: &Maintenance, time_zone: &str) -> Markup {
    let by_month = chart_by_month("Lost energy", "kWh a job")
        .line(BLUE, "", by_group(&maintenance.by_month, |starts| starts.mean_lost_kwh))
        .figure("What the turbine would have made during a window. The lowest month is the cheapest.");
    let by_hour = chart_by_hour("Lost energy", "kWh a job", time_zone)
        .line(BLUE, "", by_group(&maintenance.by_hour, |starts| starts.mean_lost_kwh))
        .figure("The same by the hour in which the job starts.");
    html! { (by_month) (by_hour) }
}

/// Returns a point for each month or hour that has the `figure`.
fn by_group(groups: &[StartTimes], figure: fn(&StartTimes) -> Option<f64>) -> impl Iterator<Item = Point> {
    (0..).zip(groups).filter_map(move |(position, starts)| Some((f64::from(position), figure(starts)?)))
}

fn best_starts_table(maintenance: &Maintenance) -> Markup {
    let mut rows = Vec::new();
    for start in &maintenance.best_starts {
        rows.push(vec![
            format!("{}, {}", month_name(start.month - 1), hour_name(start.hour)),
            number(start.figures.mean_lost_kwh, 1),
            percent(start.figures.open_now),
            number(start.figures.mean_wait_hours, 1),
        ]);
    }
    table(&["month and hour", "lost energy, kWh", "can start at once", "expected wait, h"], rows)
}
