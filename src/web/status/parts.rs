//! The frame and the small parts that the status pages share.

use std::time::Duration;

use maud::{Markup, PreEscaped, html};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::telemetry::Situation;

pub(in crate::web) const SCRIPT: &str = include_str!("status.js");

/// `live` is replaced at each refresh, and `fixed` is not.
pub(super) fn page(title: &str, fixed: Markup, live: Markup) -> String {
    let head = html! {
        link rel="icon" href="data:,";
        style { (PreEscaped(include_str!("status.css"))) }
        script type="module" src="status.js" {}
    };
    let body = html! {
        (fixed)
        p #offline .problem hidden { "The service does not answer. What is shown is out of date." }
        main { (live) }
    };
    crate::html::page_with(title, head, body)
}

pub(super) fn in_url(text: &str) -> impl std::fmt::Display {
    utf8_percent_encode(text, NON_ALPHANUMERIC)
}

pub(super) fn badge(situation: Situation) -> Markup {
    html! { span.badge.(situation.name()) { (situation.name().replace('_', " ")) } }
}

pub(super) fn in_words(time: Duration) -> String {
    match time.as_secs() / 60 {
        minutes @ ..120 => format!("{minutes} min"),
        minutes @ ..2880 => format!("{} h", minutes / 60),
        minutes => format!("{} days", minutes / 1440),
    }
}

pub(super) fn chance(probability: f32) -> String {
    format!("{:.0} %", 100.0 * probability)
}
