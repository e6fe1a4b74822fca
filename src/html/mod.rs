//! Self-contained HTML. The template engine escapes all text.

pub(crate) mod chart;

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub(crate) fn page(title: &str, body: Markup) -> String {
    page_with(title, html! {}, body)
}

pub(crate) fn page_with(title: &str, head: Markup, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
                (head)
            }
            body {
                h1 { (title) }
                p.note { "“Up” means that the wind is usable. It says nothing of the machine’s technical availability." }
                (body)
                footer { "windspell " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    page.into_string()
}

/// The first cell of each row is its heading.
pub(crate) fn table(headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) -> Markup {
    html! {
        div.scroll { table {
            thead { tr { @for heading in headings { th { (heading.as_ref()) } } } }
            tbody { @for row in rows { tr { @for (n, cell) in row.iter().enumerate() {
                @if n == 0 { th scope="row" { (cell) } } @else { td { (cell) } }
            } } } }
        } }
    }
}

pub(crate) fn number(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().filter(|value| value.is_finite()).map_or("–".into(), |value| format!("{value:.decimals$}"))
}

pub(crate) fn percent(share: impl Into<Option<f64>>) -> String {
    share.into().map_or("–".into(), |share| format!("{:.1} %", 100.0 * share))
}
