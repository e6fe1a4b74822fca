//! Gives the roll-up the runs of its declared farms.
//!
//! All that the weather's archiver has committed is in storage, and the rest is read from the topic. Nothing
//! here is part of a transaction: any process that takes a farm over finds the same runs in the same way.

mod feed;
mod known;

pub(super) use feed::WeatherFeed;
pub(super) use known::KnownWeather;
