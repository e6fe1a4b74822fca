//! Times `windspell import` of one large CSV file.

use std::fs::File;

use anyhow::{Result, ensure};

use super::fleet::YEAR;
use super::process::Process;
use super::run::Run;
use super::site::{Models, Site};
use super::table::Figure;
use crate::codec::CsvWriter;

const TURBINES: usize = 200;
const ROUNDS: usize = 3;
const FILE_NAME: &str = "wind.csv";

pub(super) fn measure(run: &Run) -> Result<Vec<Figure>> {
    let site = Site::new(run, run.scaled(TURBINES), Models::General)?;
    write_a_year_of_csv(run, &site)?;
    let file = site.path(FILE_NAME);
    let arguments = ["import", &file.to_string_lossy()];
    let rows = site.turbines.len() * YEAR as usize;

    // A run is so short that one slow spell of the machine can cover it all. So the two programs take turns,
    // and the best run of each counts.
    let mut seconds = f64::INFINITY;
    let mut released_seconds = f64::INFINITY;
    let mut peak_megabytes = 0.0_f64;
    for _ in 0..ROUNDS {
        let empty = Site::new(run, 0, Models::General)?;
        let cost = Process::start(&empty, &arguments)?.cost()?;
        seconds = seconds.min(cost.seconds);
        peak_megabytes = peak_megabytes.max(cost.peak_megabytes);
        let stored: usize = empty.store.history.reader()?.census()?.values().map(|extent| extent.rows).sum();
        ensure!(stored == rows, "{stored} of {rows} rows were stored");

        let empty = Site::new(run, 0, Models::General)?;
        let released = Process::start_program(run.released, &empty, &arguments)?.cost()?;
        released_seconds = released_seconds.min(released.seconds);
    }

    let millions_per_second = rows as f64 / seconds / 1e6;
    Ok(vec![
        Figure::new("Import of 10.5 million rows of CSV", millions_per_second, "million/s"),
        Figure::new("… faster than release 0.1.0", released_seconds / seconds, "×").aiming(1.5, 3.0),
        Figure::new("… peak memory", peak_megabytes, "MB"),
    ])
}

fn write_a_year_of_csv(run: &Run, site: &Site) -> Result<()> {
    let mut csv = CsvWriter::new(File::create(site.path(FILE_NAME))?)?;
    for (n, turbine) in site.turbines.iter().enumerate() {
        csv.write(turbine, (0..YEAR).map(|step| run.wind.reading(n, step)))?;
    }
    Ok(csv.finish()?)
}
