//! The page of `windspell report`.

mod model;
mod site;

use maud::{Markup, html};

use crate::evaluate::study::{Coverage, Study};
use crate::html::{number, page, percent, table};

pub(crate) fn study(study: &Study) -> String {
    let setup = &study.setup;
    let body = html! {
        p {
            "The wind is usable from " (setup.cut_in) " to " (setup.cut_out) " m/s, and after a storm stop once it is below "
            (setup.restart) " m/s. "
            @match setup.rated_kw {
                Some(kw) => { "The power curve is " (setup.power_curve) ", and reaches " (number(f64::from(kw), 0)) " kW. " }
                None => "There is no power curve, so energy is left out; turbine_defaults.power_curve sets one. ",
            }
            "Months and hours are in " (study.time_zone) "."
        }
        h2 { "The data" }
        (coverage(&study.coverage))
        h2 { "The site" }
        (site::site(study))
        h2 { "Maintenance" }
        (site::maintenance(study))
        h2 { "Real against simulated wind" }
        (model::likeness(study))
        h2 { "The three measures" }
        (model::measures(&study.measures))
        h2 { "Four models" }
        (model::four_models(&study.four_models))
    };
    page(&format!("Wind report for {}", study.turbine_id), body)
}

fn coverage(coverage: &Coverage) -> Markup {
    let when = |time: chrono::DateTime<chrono::Utc>| time.format("%Y-%m-%d %H:%M UTC").to_string();
    let intervals = [
        ("good reading", coverage.usable),
        ("no record", coverage.absent),
        ("no wind speed", coverage.without_speed),
        ("frozen sensor", coverage.frozen),
    ];
    let row = |(what, count): (&str, u64)| {
        vec![what.to_owned(), count.to_string(), percent(count as f64 / coverage.intervals as f64)]
    };
    html! {
        p {
            @if let Some((first, last)) = coverage.first.zip(coverage.last) { "From " (when(first)) " to " (when(last)) ". " }
            "Gaps: " (coverage.gaps) ". Repeated records: " (coverage.repeated) ". Rejected rows: "
            @if coverage.rejected.is_empty() { "none" }
            (coverage.rejected.iter().map(|(reason, count)| format!("{count} {reason}")).collect::<Vec<_>>().join(", ")) "."
        }
        div.grid {
            (table(&["10-minute intervals", "count", "share"], intervals.map(row)))
            @if coverage.gaps > 0 {
                (table(&["longest gaps", "hours"], coverage.longest_gaps.iter().map(|gap| vec![when(gap.from), number(gap.hours, 1)])))
            }
        }
    }
}
