//! The report's parts for planners.

use maud::{Markup, html};

use crate::evaluate::study::{Estimate, SiteFigures, StartTimes, Study};
use crate::html::chart::Chart;
use crate::html::{number, percent, table};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// A figure's name, where it is, and the factor and decimals that it is shown with.
type Column = (&'static str, fn(&SiteFigures) -> Option<Estimate>, f64, usize);

const COLUMNS: [Column; 5] = [
    ("usable wind, % of time", |figures| figures.usable_share, 100.0, 1),
    ("mean time to failure, h", |figures| figures.mean_hours_to_failure, 1.0, 1),
    ("mean time to repair, h", |figures| figures.mean_hours_to_repair, 1.0, 2),
    ("capacity factor, %", |figures| figures.capacity_factor, 100.0, 1),
    ("yearly energy, MWh", |figures| figures.yearly_energy_mwh, 1.0, 1),
];

fn shown(figures: &SiteFigures, (_, figure, scale, decimals): &Column) -> String {
    let show = |value: f64| number(value * scale, *decimals);
    match figure(figures) {
        Some(Estimate { value, low: Some(low), high: Some(high) }) => {
            format!("{} ({} to {})", show(value), show(low), show(high))
        }
        Some(estimate) => format!("{} (too little data)", show(estimate.value)),
        None => "–".into(),
    }
}

fn by_month(title: &str, y_label: &str) -> Chart {
    Chart::new(format!("{title} by month"), "month", y_label).x_names(&MONTHS)
}

fn by_hour(title: &str, y_label: &str, study: &Study) -> Chart {
    Chart::new(format!("{title} by hour of the day"), format!("hour, {}", study.time_zone), y_label)
}

pub(super) fn site(study: &Study) -> Markup {
    let (site, spells) = (&study.site, &study.site.spells);
    let of_model = site
        .model
        .as_ref()
        .map(|model| [100.0 * model.usable_share, model.mean_hours_to_failure, model.mean_hours_to_repair]);
    let overall = COLUMNS.iter().enumerate().map(|(n, column)| {
        vec![
            column.0.to_owned(),
            shown(&site.overall, column),
            number(of_model.and_then(|figures| figures.get(n).copied()), column.3),
        ]
    });
    let with_intervals = |chart: Chart, groups: &[SiteFigures]| {
        let chart = [(0, "usable wind"), (3, "capacity factor")].into_iter().fold(
            chart.y_range(0.0..100.0),
            |chart, (column, name)| {
                let known: Vec<_> = (0..)
                    .zip(groups)
                    .filter_map(|(x, figures)| Some((f64::from(x), COLUMNS[column].1(figures)?)))
                    .collect();
                let spans: Vec<_> = known
                    .iter()
                    .filter_map(|(x, estimate)| Some((*x, 100.0 * estimate.low?, 100.0 * estimate.high?)))
                    .collect();
                let (colour, name) = (column.min(1), if known.is_empty() { "" } else { name });
                chart.band(colour, &spans).line(
                    colour,
                    name,
                    known.iter().map(|(x, estimate)| (*x, 100.0 * estimate.value)),
                )
            },
        );
        chart.figure(
            "Higher is better. The shading is the 95 % interval: differences within it may be chance.",
        )
    };
    let details = |what: &str, groups: &[SiteFigures], name: &dyn Fn(usize) -> String| {
        let rows = groups.iter().enumerate().map(|(n, figures)| {
            [name(n)].into_iter().chain(COLUMNS.iter().map(|column| shown(figures, column))).collect()
        });
        html! { details { summary { "All figures by " (what) } (table(&[&[what][..], &COLUMNS.map(|column| column.0)].concat(), rows)) } }
    };
    let lasting = |shares: [f64; _]| {
        spells.hours.into_iter().zip(shares.map(|share| 100.0 * share)).filter(|(hours, _)| *hours <= 24.0)
    };
    html! {
        (table(&["", "measured (95 % interval)", "indexed chain"], overall))
        p.note {
            "A failure is a loss of usable wind, and a repair is its return. Energy is before downtime and other losses. "
            "The intervals come from resampling blocks of five days, so they leave out how years differ."
            @if site.by_month.iter().any(|month| month.usable_share.is_none()) { " The data lacks whole months, so the yearly figures lean toward its season." }
        }
        div.grid {
            (with_intervals(by_month("Wind", "%"), &site.by_month))
            (with_intervals(by_hour("Wind", "%", study), &site.by_hour))
            (Chart::new("Spell lengths", "length, hours", "spells at least this long, %")
                .y_range(0.0..100.0)
                .line(0, format!("up, longest {:.0} h", spells.longest_up_hours), lasting(spells.up_at_least))
                .line(1, format!("down, longest {:.0} h", spells.longest_down_hours), lasting(spells.down_at_least))
                .figure("A steep start means many short spells, from wind that hovers around cut-in."))
        }
        (details("month", &site.by_month, &|n| MONTHS[n].to_owned()))
        (details("hour", &site.by_hour, &|n| format!("{n:02}:00")))
    }
}

pub(super) fn maintenance(study: &Study) -> Markup {
    let plan = &study.maintenance;
    let line = |chart: Chart, groups: &[StartTimes], figure: fn(&StartTimes) -> Option<f64>| {
        chart.line(0, "", (0..).zip(groups).filter_map(|(x, starts)| Some((f64::from(x), figure(starts)?))))
    };
    let opens = plan
        .wait_hours
        .iter()
        .zip(plan.opens_within)
        .filter_map(|(hours, chance)| Some((*hours as f64, 100.0 * chance?)));
    let best = plan.best_starts.iter().map(|start| {
        let StartTimes { open_now, mean_wait_hours, mean_lost_kwh } = start.figures;
        vec![
            format!("{}, {:02}:00", MONTHS[start.month - 1], start.hour),
            number(mean_lost_kwh, 1),
            percent(open_now),
            number(mean_wait_hours, 1),
        ]
    });
    html! {
        p {
            "The job takes " (number(plan.job_hours, 1)) " hours, with the wind below " (plan.max_wind) " m/s throughout "
            "(--job-hours, --job-max-wind). It can start at once " (percent(plan.overall.open_now)) " of the time, and the expected wait is "
            (number(plan.overall.mean_wait_hours, 1)) " hours, not counting gaps in the data."
            @if let Some(kwh) = plan.overall.mean_lost_kwh { " Stopping the turbine for it loses " (number(kwh, 1)) " kWh on average." }
        }
        div.grid {
            (Chart::new("The chance of a window", "wait, hours", "a window has opened, %").y_range(0.0..100.0).line(0, "", opens)
                .figure("From a moment picked at random: the chance that the job can have started within the wait."))
            (line(by_month("Expected wait", "hours"), &plan.by_month, |starts| starts.mean_wait_hours)
                .figure("The mean wait for a window, from a moment in that month. Lower is better."))
            @if plan.overall.mean_lost_kwh.is_some() {
                (line(by_month("Lost energy", "kWh a job"), &plan.by_month, |starts| starts.mean_lost_kwh)
                    .figure("What the turbine would have made during a window. The lowest month is the cheapest."))
                (line(by_hour("Lost energy", "kWh a job", study), &plan.by_hour, |starts| starts.mean_lost_kwh)
                    .figure("The same by the hour in which the job starts."))
            }
        }
        @if !plan.best_starts.is_empty() {
            h3 { "The best times to start" }
            (table(&["month and hour", "lost energy, kWh", "can start at once", "expected wait, h"], best))
            p.note { "Each rests on few days of wind, so trust what they have in common more than their order." }
        } @else {
            p.note { "No month and hour had enough windows to recommend it as a start time." }
        }
    }
}
