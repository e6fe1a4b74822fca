//! Tables of text.

use maud::{Markup, html};

/// Returns a table with `headings` over its columns. The first cell of each row is the row's heading.
pub(crate) fn table(headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) -> Markup {
    html! {
        div.scroll {
            table {
                thead {
                    tr {
                        @for heading in headings { th { (heading.as_ref()) } }
                    }
                }
                tbody {
                    @for cells in rows { (body_row(&cells)) }
                }
            }
        }
    }
}

/// Returns a row for [`table`] that has `heading` before its `cells`.
pub(crate) fn row(heading: impl Into<String>, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    std::iter::once(heading.into()).chain(cells).collect()
}

fn body_row(cells: &[String]) -> Markup {
    html! {
        tr {
            @if let Some((heading, others)) = cells.split_first() {
                th scope="row" { (heading) }
                @for cell in others { td { (cell) } }
            }
        }
    }
}
