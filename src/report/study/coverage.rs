//! The section on how much of the data can be used.

use chrono::{DateTime, Utc};
use maud::{Markup, html};

use crate::evaluate::study::Coverage;
use crate::html::{number, percent, row, table};

pub(super) fn section(coverage: &Coverage) -> Markup {
    html! {
        p {
            @if let Some((first, last)) = coverage.first.zip(coverage.last) {
                "From " (to_the_minute(first)) " to " (to_the_minute(last)) ". "
            }
            "Gaps: " (coverage.gaps) ". "
            "Repeated records: " (coverage.repeated) ". "
            "Rejected rows: " (rejected_rows(coverage)) "."
        }
        div.grid {
            (intervals_table(coverage))
            @if coverage.gaps > 0 { (gaps_table(coverage)) }
        }
    }
}

fn rejected_rows(coverage: &Coverage) -> String {
    if coverage.rejected.is_empty() {
        return "none".into();
    }
    let counts: Vec<_> = coverage.rejected.iter().map(|(reason, rows)| format!("{rows} {reason}")).collect();
    counts.join(", ")
}

fn intervals_table(coverage: &Coverage) -> Markup {
    let row_of = |kind: &str, count: u64| {
        let share = count as f64 / coverage.intervals as f64;
        row(kind, [count.to_string(), percent(share)])
    };
    let rows = [
        row_of("good reading", coverage.usable),
        row_of("no record", coverage.absent),
        row_of("no wind speed", coverage.without_speed),
        row_of("frozen sensor", coverage.frozen),
    ];
    table(&["10-minute intervals", "count", "share"], rows)
}

fn gaps_table(coverage: &Coverage) -> Markup {
    let rows = coverage.longest_gaps.iter().map(|gap| vec![to_the_minute(gap.from), number(gap.hours, 1)]);
    table(&["longest gaps", "hours"], rows)
}

fn to_the_minute(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}
