//! A stand-in for Open-Meteo on loopback, which answers in the form that their documentation gives.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use chrono::{NaiveDateTime, NaiveTime, TimeDelta, Utc};
use parking_lot::Mutex;
use serde_json::json;

pub const API_KEY: &str = "hush/hush";

pub type Query = BTreeMap<String, String>;

pub enum Reply {
    /// Every step has this speed.
    Wind(f64),
    Error(u16, &'static str),
    /// It asks for a wait of one second.
    BriefLimit,
    /// The connection is closed without an answer.
    Nothing,
}

type Script = Box<dyn FnMut(&Query) -> Reply + Send>;

pub struct OpenMeteo {
    url: String,
    script: Arc<Mutex<Script>>,
    queries: Arc<Mutex<Vec<Query>>>,
}

impl OpenMeteo {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = Self {
            url,
            script: Arc::new(Mutex::new(Box::new(|_| Reply::Wind(7.5)))),
            queries: Arc::default(),
        };
        let script = Arc::clone(&server.script);
        let queries = Arc::clone(&server.queries);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some((target, query)) = read_request(&stream) else { continue };
                let reply = script.lock()(&query);
                queries.lock().push(query.clone());
                stream.write_all(response(&reply, &target, &query).as_bytes()).ok();
            }
        });
        server
    }

    /// Returns settings that fetch from it for the farm `north`, and not for `south`.
    pub fn settings(&self) -> String {
        format!(
            "[open_meteo]\nenabled = true\nurl = '{0}'\nsingle_runs_url = '{0}'\napi_key = '{API_KEY}'\n\
             [[farms]]\nid = 'north'\nlatitude = 55.9\nlongitude = -2.3\n[[farms]]\nid = 'south'",
            self.url
        )
    }

    pub fn reply(&self, script: impl FnMut(&Query) -> Reply + Send + 'static) {
        *self.script.lock() = Box::new(script);
    }

    /// Returns the queries since the last call.
    pub fn take_queries(&self) -> Vec<Query> {
        std::mem::take(&mut self.queries.lock())
    }
}

fn read_request(stream: &TcpStream) -> Option<(String, Query)> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let target = head.first()?.split(' ').nth(1)?;
    let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let pairs = target.strip_prefix("/v1/forecast?")?.split('&').filter_map(|pair| pair.split_once('='));
    Some((target.to_owned(), pairs.map(|(name, value)| (decoded(name), decoded(value))).collect()))
}

fn response(reply: &Reply, target: &str, query: &Query) -> String {
    // Each complaint quotes the key in both its forms, to show that neither gets into a log.
    let sent_key = target.rsplit('=').next().unwrap();
    let complaint = |reason| json!({"error": true, "reason": format!("{reason} {API_KEY} {sent_key}")});
    let (status, header, body) = match reply {
        Reply::Wind(mps) => (200, "", forecast(query, *mps)),
        Reply::Error(status, reason) => (*status, "", complaint(*reason)),
        Reply::BriefLimit => (429, "Retry-After: 1\r\n", complaint("Too many concurrent requests")),
        Reply::Nothing => return String::new(),
    };
    format!("HTTP/1.1 {status} \r\n{header}Connection: close\r\n\r\n{body}")
}

fn forecast(query: &Query, mps: f64) -> serde_json::Value {
    assert_eq!(query["timeformat"], "unixtime");
    let days = |name| query.get(name).map_or(0, |days: &String| days.parse().unwrap());
    let first = match query.get("run") {
        Some(run) => NaiveDateTime::parse_from_str(run, "%Y-%m-%dT%H:%M").unwrap(),
        None => Utc::now().date_naive().and_time(NaiveTime::MIN) - TimeDelta::days(days("past_days")),
    };
    let hours = 24 * (days("past_days") + days("forecast_days"));
    let times: Vec<_> = (0..hours).map(|hour| first.and_utc().timestamp() + 3600 * hour).collect();
    let (speed, direction) = query["hourly"].split_once(',').unwrap();
    assert_eq!(query["wind_speed_unit"], "ms");
    json!({
        "hourly_units": {"time": "unixtime", speed: "m/s", direction: "°"},
        "hourly": {"time": times, speed: vec![mps; times.len()], direction: vec![250; times.len()]},
    })
}
