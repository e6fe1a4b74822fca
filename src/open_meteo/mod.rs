//! Fetches weather runs from Open-Meteo: the latest forecast for the service, and past runs for training.
//!
//! Neither may seem to have been known sooner than it was. So the latest is issued when it arrives, and a
//! past run hours after its model started. Their stitched history of forecasts is never asked for.

mod answer;
mod client;
mod error;

pub(crate) use client::Client;
pub(crate) use error::FetchError;

/// Their licence asks for this credit.
pub(crate) const CREDIT: &str = "weather data by Open-Meteo.com (https://open-meteo.com/), under CC BY 4.0";
