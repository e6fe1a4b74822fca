//! The benchmarks, which only a build with the `bench` feature has. Each runs at a tenth of its size
//! and then in full, on the bundled wind.

// Each of these is one benchmark.
mod forecast;
mod import;
mod latency;
mod models;
mod refit;
mod soak;
mod throughput;
mod weather;

// The benchmarks are built from these.
mod bare_loop;
mod cluster;
mod fleet;
mod percentile;
mod process;
mod run;
mod site;
mod table;

use std::io;

use anyhow::Result;
use clap::ValueEnum;

use fleet::Wind;
use run::Run;
use table::{Figure, Table};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A cluster for nothing else; topics are made and deleted
    #[arg(long)]
    brokers: String,
    /// Left out, all are run
    only: Vec<Benchmark>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Benchmark {
    Forecast,
    Import,
    Refit,
    Models,
    Throughput,
    Latency,
    Declared,
    Soak,
}

/// Runs the chosen benchmarks, and prints each one's figures as soon as it ends.
pub(crate) fn run(args: &Args) -> Result<()> {
    let wind = Wind::bundled()?;
    let mut table = Table::start(io::stdout())?;
    for benchmark in Benchmark::value_variants() {
        if args.only.is_empty() || args.only.contains(benchmark) {
            let tenth = benchmark.measure(&Run { brokers: &args.brokers, wind: &wind, divisor: 10 })?;
            let full = benchmark.measure(&Run { brokers: &args.brokers, wind: &wind, divisor: 1 })?;
            table.add(&tenth, &full)?;
        }
    }
    Ok(())
}

impl Benchmark {
    fn measure(self, run: &Run) -> Result<Vec<Figure>> {
        match self {
            Self::Forecast => forecast::measure(run),
            Self::Import => import::measure(run),
            Self::Refit => refit::measure(run),
            Self::Models => models::measure(run),
            Self::Throughput => throughput::measure(run),
            Self::Latency => latency::measure(run),
            Self::Declared => latency::measure_declared(run),
            Self::Soak => soak::measure(run),
        }
    }
}
