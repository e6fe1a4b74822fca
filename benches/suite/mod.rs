//! The benchmarks, which only a build with the `bench` feature has. Each runs at a tenth of its size
//! and then in full, on the bundled wind.

mod bare_loop;
mod cluster;
mod fleet;
mod latency;
mod models;
mod offline;
mod process;
mod site;
mod soak;
mod table;
mod throughput;

use std::io;

use anyhow::Result;
use clap::ValueEnum;

use fleet::Wind;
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
    Soak,
}

struct Run<'a> {
    brokers: &'a str,
    wind: &'a Wind,
    divisor: usize,
}

impl Run<'_> {
    fn scaled(&self, full_size: usize) -> usize {
        full_size / self.divisor
    }
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let (wind, mut table) = (&Wind::bundled()?, Table::start(io::stdout())?);
    for benchmark in Benchmark::value_variants() {
        if args.only.is_empty() || args.only.contains(benchmark) {
            let at = |divisor| benchmark.measure(&Run { brokers: &args.brokers, wind, divisor });
            table.add(&at(10)?, &at(1)?)?;
        }
    }
    Ok(())
}

impl Benchmark {
    fn measure(self, run: &Run) -> Result<Vec<Figure>> {
        match self {
            Self::Forecast => offline::forecast(run),
            Self::Import => offline::import(run),
            Self::Refit => offline::refit(run),
            Self::Models => models::measure(run),
            Self::Throughput => throughput::measure(run),
            Self::Latency => latency::measure(run),
            Self::Soak => soak::measure(run),
        }
    }
}

/// The value that `share` of `values` do not exceed.
fn percentile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}
