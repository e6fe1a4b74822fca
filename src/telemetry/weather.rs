//! How the declared farms that this process rolls up stand with their weather.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use parking_lot::Mutex;

use super::scrape::Scrape;
use crate::wind::FarmId;

#[derive(Default)]
pub(crate) struct LatestWeather {
    newest_issued: Mutex<BTreeMap<FarmId, DateTime<Utc>>>,
    is_lacking: Mutex<BTreeMap<FarmId, bool>>,
}

impl LatestWeather {
    pub(super) fn clear(&self) {
        self.newest_issued.lock().clear();
        self.is_lacking.lock().clear();
    }

    /// Takes the issue time of the newest run of each farm that has any.
    pub(crate) fn post_runs(&self, newest_issued: BTreeMap<FarmId, DateTime<Utc>>) {
        *self.newest_issued.lock() = newest_issued;
    }

    /// Takes whether the farm's latest step was flagged `no_weather`.
    pub(crate) fn post_flag(&self, farm: FarmId, is_lacking: bool) {
        self.is_lacking.lock().insert(farm, is_lacking);
    }

    pub(super) fn gather(&self, scrape: &Scrape, now: DateTime<Utc>) {
        let age =
            scrape.gauges("weather_age_seconds", "The time since the newest run was issued.", &["farm"]);
        for (farm, issued) in self.newest_issued.lock().iter() {
            age.put(&[farm.as_str()], (now - issued).num_seconds().max(0) as f64);
        }

        let lacking =
            scrape.gauges("weather_lacking", "Whether the latest step was flagged no_weather.", &["farm"]);
        for (farm, is_lacking) in self.is_lacking.lock().iter() {
            lacking.put(&[farm.as_str()], f64::from(*is_lacking));
        }
    }
}
