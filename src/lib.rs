//! Forecasts of usable wind for turbines, from an indexed semi-Markov chain.
//!
//! Most of this crate is the `windspell` program. The library is its mathematics: start at [`model`].

// Each module uses only those above it.
pub mod wind;

pub mod model;

mod forecast;

mod evaluate;

mod codec;

mod import;

mod config;

mod store;

mod engine;

mod telemetry;

mod html;

mod report;

mod web;

mod service;

#[cfg(feature = "bench")]
#[path = "../benches/suite/mod.rs"]
mod bench;

mod cli;

/// The `windspell` program, run with this process's arguments.
pub fn run_program() -> std::process::ExitCode {
    cli::main()
}
