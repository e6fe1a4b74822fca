//! Reads Open-Meteo's answers.

use std::collections::HashMap;
use std::time::Duration;

use chrono::{DateTime, TimeDelta, Utc};
use reqwest::StatusCode;
use serde::Deserialize;

use super::error::FetchError;
use crate::config::Feed;
use crate::wind::{Rejection, Run, SpeedUnit, run_quality};

const MAX_REASON_CHARS: usize = 300;
const LONGEST_WAIT: Duration = Duration::from_hours(24);

pub(super) struct Answer {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
    pub body: String,
    /// These are the API key as it is written and as it was sent. A complaint may quote either.
    pub secrets: Vec<String>,
}

#[derive(Deserialize)]
struct Forecast {
    hourly_units: HashMap<String, String>,
    hourly: Hourly,
}

#[derive(Deserialize)]
struct Hourly {
    /// These are in seconds since 1970.
    time: Vec<i64>,
    #[serde(flatten)]
    variables: HashMap<String, Vec<Option<f64>>>,
}

#[derive(Deserialize)]
struct Complaint {
    reason: String,
}

/// Returns the names of the speed and the direction of `feed`.
pub(super) fn variables(feed: &Feed) -> [String; 2] {
    ["wind_speed", "wind_direction"].map(|quantity| format!("{quantity}_{}m", feed.height_m))
}

impl Answer {
    /// Makes a run that was `issued` then, of the steps from `look_back` before that on.
    pub(super) fn into_run(
        self,
        feed: &Feed,
        issued: DateTime<Utc>,
        look_back: TimeDelta,
    ) -> Result<Run, FetchError> {
        match serde_json::from_str::<Forecast>(&self.body) {
            Ok(forecast) if self.status.is_success() => {
                forecast.run(feed, issued, issued - look_back).map_err(|why| match why {
                    Rejection::NoSteps => FetchError::NoRun(format!(
                        "{} has no wind at {} m there; see open_meteo.models and open_meteo.height_m",
                        feed.model, feed.height_m
                    )),
                    why => FetchError::NoRun(why.to_string()),
                })
            }
            _ => Err(self.failure()),
        }
    }

    fn failure(self) -> FetchError {
        let complaint = serde_json::from_str::<Complaint>(&self.body);
        let mut said = complaint.map_or(self.body, |complaint| complaint.reason);
        for secret in &self.secrets {
            said = said.replace(secret, "(the API key)");
        }
        let start: String = said.trim().chars().take(MAX_REASON_CHARS).collect();
        let reason = format!("{} {start:?}", self.status);

        if self.status == StatusCode::TOO_MANY_REQUESTS {
            // A day's limit is tried each hour too, since it ends at a midnight that may be near.
            let is_long = said.starts_with("Hourly") || said.starts_with("Daily");
            let usual = if is_long { Duration::from_hours(1) } else { Duration::from_mins(1) };
            return FetchError::RateLimited {
                wait: self.retry_after.unwrap_or(usual).min(LONGEST_WAIT),
                reason,
            };
        }
        // The second form comes with a success, if the server had begun to answer.
        if said.contains("model run is not available") || said.contains("modelRunUnavailable") {
            return FetchError::NoRun(reason);
        }
        if self.status.is_success() {
            return FetchError::Unavailable(format!("its answer is no forecast: {reason}"));
        }
        if self.status.is_server_error() || self.status == StatusCode::REQUEST_TIMEOUT {
            return FetchError::Unavailable(reason);
        }
        FetchError::Refused(reason)
    }
}

impl Forecast {
    fn run(&self, feed: &Feed, issued: DateTime<Utc>, first: DateTime<Utc>) -> Result<Run, Rejection> {
        let [speed_name, direction_name] = variables(feed);
        // A variable that the model lacks has the unit "undefined".
        let unit = self.hourly_units.get(&speed_name).and_then(|unit| unit.parse::<SpeedUnit>().ok());
        let unit = unit.ok_or(Rejection::NoSteps)?;
        let value = |name: &str, n: usize| *self.hourly.variables.get(name)?.get(n)?;

        let mut steps = Vec::new();
        for (n, seconds) in self.hourly.time.iter().enumerate() {
            if let Some(valid) = DateTime::from_timestamp(*seconds, 0).filter(|valid| *valid >= first)
                && let Some(speed) = run_quality::speed(value(&speed_name, n), unit)?
            {
                steps.push(run_quality::step(issued, valid, speed, value(&direction_name, n))?);
            }
        }
        run_quality::sized(Run::new(issued, Some(feed.source.clone()), Some(feed.height_m.into()), steps))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORECAST: &str = r#"{"latitude": 55.9,
        "hourly_units": {"time": "unixtime", "wind_speed_100m": "km/h"},
        "hourly": {"time": [0, 3600, 7200, 10800], "wind_speed_100m": [1, 36, null, 18],
        "wind_direction_100m": [10, 20, null, null]}}"#;

    fn read(status: u16, body: &str) -> Result<Run, FetchError> {
        let feed = Feed {
            farm: "north".parse().unwrap(),
            latitude: 55.9,
            longitude: -2.3,
            model: "gfs".into(),
            height_m: 100,
            source: "gfs".parse().unwrap(),
        };
        let answer = Answer {
            status: status.try_into().unwrap(),
            retry_after: None,
            body: body.into(),
            secrets: Vec::new(),
        };
        answer.into_run(&feed, DateTime::UNIX_EPOCH + TimeDelta::hours(2), TimeDelta::hours(1))
    }

    #[test]
    fn old_and_null_steps_are_left_out_and_the_stated_unit_counts() {
        let run = read(200, FORECAST).unwrap();
        let steps = run.steps().iter().map(|step| (step.speed.mps(), step.direction.is_some()));
        assert!(steps.eq([(10.0, true), (5.0, false)]), "{run:?}");
    }

    #[test]
    fn each_failure_tells_what_to_do_next() {
        let failure =
            |status, reason: &str| read(status, &format!(r#"{{"reason": "{reason}"}}"#)).unwrap_err();
        let minutes = |reason| match failure(429, reason) {
            FetchError::RateLimited { wait, .. } => wait.as_secs() / 60,
            other => panic!("{other}"),
        };
        assert_eq!(["Minutely API request limit", "Daily API request limit"].map(minutes), [1, 60]);
        assert!(matches!(failure(400, "The requested model run is not available."), FetchError::NoRun(_)));
        assert!(matches!(failure(400, "Invalid key"), FetchError::Refused(_)));
        assert!(matches!(failure(502, ""), FetchError::Unavailable(_)));
        assert!(matches!(read(200, &FORECAST[..90]), Err(FetchError::Unavailable(_))));
        assert!(matches!(read(200, &FORECAST.replace("km/h", "undefined")), Err(FetchError::NoRun(_))));
        assert!(matches!(read(200, &FORECAST.replace("18]", "400]")), Err(FetchError::NoRun(_))));
    }
}
