//! Asks Open-Meteo, one request at a time and at a pace that its limits allow.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use chrono::{DateTime, SubsecRound, Utc};
use reqwest::header::RETRY_AFTER;
use reqwest::{Url, redirect};
use tokio::runtime::Runtime;

use super::answer::{Answer, variables};
use super::error::FetchError;
use crate::config::{Feed, OpenMeteoSettings};
use crate::wind::Run;

/// The free API takes 600 requests a minute.
const BETWEEN_REQUESTS: Duration = Duration::from_millis(125);
const TIMEOUT: Duration = Duration::from_secs(30);
/// Nothing looks after a connection between two requests, so one that has lain idle is not trusted.
const IDLE_CONNECTION: Duration = Duration::from_secs(2);
const CANCELLED_WITHIN: Duration = Duration::from_millis(100);
/// A usual answer has a few kilobytes.
const MAX_ANSWER_BYTES: usize = 1 << 20;
/// These count from midnight, or from a past run's start. So a run still reaches 48 hours when it is a day old.
const FORECAST_DAYS: &str = "4";

pub(crate) struct Client<'a> {
    settings: &'a OpenMeteoSettings,
    is_cancelled: &'a dyn Fn() -> bool,
    http: reqwest::Client,
    runtime: Runtime,
    next_request: Instant,
}

impl<'a> Client<'a> {
    /// A request ends soon after `is_cancelled` has begun to hold.
    pub(crate) fn new(
        settings: &'a OpenMeteoSettings,
        is_cancelled: &'a dyn Fn() -> bool,
    ) -> Result<Self, FetchError> {
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(unavailable)?;
        let http = reqwest::Client::builder()
            .user_agent(concat!("windspell/", env!("CARGO_PKG_VERSION")))
            .timeout(TIMEOUT)
            .pool_idle_timeout(IDLE_CONNECTION)
            // The key is in the URL, which a redirect would tell to another server.
            .redirect(redirect::Policy::none())
            .build()
            .map_err(unavailable)?;
        Ok(Self { settings, is_cancelled, http, runtime, next_request: Instant::now() })
    }

    /// Returns the present forecast, as a run that is issued now.
    pub(crate) fn latest(&mut self, feed: &Feed) -> Result<Run, FetchError> {
        // With the hours just past, it starts as long before its issue as the runs that models are fitted to.
        let answer = self.ask(&self.settings.forecast_url, feed, ("past_days", "1"))?;
        answer.into_run(feed, Utc::now().trunc_subsecs(3), self.settings.available_after)
    }

    /// Returns the past run whose model `started` from that time.
    pub(crate) fn past(&mut self, feed: &Feed, started: DateTime<Utc>) -> Result<Run, FetchError> {
        let run = started.format("%Y-%m-%dT%H:%M").to_string();
        let answer = self.ask(&self.settings.single_runs_url, feed, ("run", &run))?;
        let delay = self.settings.available_after;
        answer.into_run(feed, started + delay, delay)
    }

    fn ask(&mut self, endpoint: &Url, feed: &Feed, which: (&str, &str)) -> Result<Answer, FetchError> {
        let key = self.settings.api_key.as_ref().map(|key| key.reveal());
        let mut url = endpoint.clone();
        url.query_pairs_mut()
            .append_pair("latitude", &feed.latitude.to_string())
            .append_pair("longitude", &feed.longitude.to_string())
            // By default, a farm at sea would get the wind of the land beside it.
            .append_pair("cell_selection", "nearest")
            .append_pair("models", &feed.model)
            .append_pair("hourly", &variables(feed).join(","))
            .append_pair("wind_speed_unit", "ms")
            .append_pair("timeformat", "unixtime")
            .append_pair("forecast_days", FORECAST_DAYS)
            .extend_pairs([which])
            .extend_pairs(key.map(|key| ("apikey", key)));
        let sent_key = url.query().and_then(|query| Some(query.split_once("&apikey=")?.1.to_owned()));

        std::thread::sleep(self.next_request.saturating_duration_since(Instant::now()));
        self.next_request = Instant::now() + BETWEEN_REQUESTS;
        let answer = self.runtime.block_on(self.get_unless_cancelled(url)).map_err(unavailable)?;
        Ok(Answer { secrets: key.map(String::from).into_iter().chain(sent_key).collect(), ..answer })
    }

    async fn get_unless_cancelled(&self, url: Url) -> Result<Answer> {
        let server = url.origin().ascii_serialization();
        let cancellation = async {
            while !(self.is_cancelled)() {
                tokio::time::sleep(CANCELLED_WITHIN).await;
            }
        };
        tokio::select! {
            answer = self.get(url) => answer.context(server),
            () = cancellation => anyhow::bail!("the request was cancelled"),
        }
    }

    async fn get(&self, url: Url) -> Result<Answer> {
        let mut response = self.http.get(url).send().await.map_err(reqwest::Error::without_url)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)? {
            body.extend_from_slice(&chunk);
            ensure!(
                body.len() <= MAX_ANSWER_BYTES,
                "its answer is larger than {} KiB",
                MAX_ANSWER_BYTES >> 10
            );
        }
        let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        Ok(Answer {
            status: response.status(),
            retry_after: seconds.map(Duration::from_secs),
            body: String::from_utf8_lossy(&body).into_owned(),
            secrets: Vec::new(),
        })
    }
}

fn unavailable(error: impl Into<anyhow::Error>) -> FetchError {
    FetchError::Unavailable(format!("{:#}", error.into()))
}
