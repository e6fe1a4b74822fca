//! The status page. The server sorts, searches and pages, so the browser gets the same few rows of any
//! fleet. The script only fetches the page again; all works without it.

mod fleet;
mod parts;
mod turbine;

pub(in crate::web) use fleet::{Listing, fleet};
pub(in crate::web) use parts::SCRIPT;
pub(in crate::web) use turbine::{turbine, unknown_turbine};
