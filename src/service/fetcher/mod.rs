//! The fetcher, which publishes Open-Meteo's forecasts on the weather topic, as any other producer might.

mod run;
mod schedule;

pub(super) use run::FetcherLoop;
