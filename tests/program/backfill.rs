//! `backfill`, against a stand-in for Open-Meteo.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};

use crate::support::open_meteo::{API_KEY, OpenMeteo, Reply};
use crate::support::site::Site;

const TWO_DAYS: [&str; 5] = ["backfill", "--from", "2025-03-01", "--to", "2025-03-02"];
const NO_RUN: Reply = Reply::Error(400, "The requested model run is not available.");

fn issue_times(site: &Site) -> BTreeSet<DateTime<Utc>> {
    let csv = site.ok(&["export", "--weather"]);
    csv.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect()
}

#[test]
fn past_runs_are_issued_hours_after_their_start_and_are_fetched_once() {
    let server = OpenMeteo::start();
    let site = Site::new(&server.settings());
    server.reply(|query| if query["run"] == "2025-03-01T06:00" { NO_RUN } else { Reply::Wind(7.5) });
    assert!(site.ok(&TWO_DAYS).contains("7 runs added, 0 already stored, 1 missing"));

    let query = server.take_queries().remove(0);
    let asked = ["run", "latitude", "longitude", "models", "apikey"].map(|name| query[name].as_str());
    assert_eq!(asked, ["2025-03-02T18:00", "55.9", "-2.3", "ecmwf_ifs", API_KEY]);
    let first_row = "north,2025-03-01T08:00:00Z,2025-03-01T00:00:00Z,7.5,250,open-meteo/ecmwf_ifs/100m,100";
    assert_eq!(site.ok(&["export", "--weather"]).lines().nth(1), Some(first_row));

    assert!(site.ok(&TWO_DAYS).contains("0 runs added, 7 already stored, 1 missing"));
    assert_eq!(server.take_queries().len(), 1);
}

#[test]
fn no_run_is_issued_in_the_future() {
    let server = OpenMeteo::start();
    let site = Site::new(&server.settings());
    site.ok(&[
        "backfill",
        "--from",
        &Utc::now().date_naive().pred_opt().unwrap().to_string(),
        "--to",
        "2150-01-01",
    ]);
    assert!(*issue_times(&site).last().unwrap() <= Utc::now());
}

#[test]
fn short_trouble_is_waited_out_and_a_days_limit_stops_it_with_its_runs_kept() {
    let server = OpenMeteo::start();
    let site = Site::new(&server.settings());
    let mut replies = [Reply::BriefLimit, Reply::Wind(5.0), Reply::Nothing, Reply::Wind(5.0)].into_iter();
    server.reply(move |_| replies.next().unwrap_or(Reply::Error(429, "Daily API request limit exceeded.")));
    let notes = site.fails(&TWO_DAYS);
    assert!(notes.contains("Daily API") && notes.contains("the same command goes on"), "{notes}");
    assert!(!notes.contains("hush"), "{notes}");
    assert_eq!(issue_times(&site).len(), 2);

    server.reply(|_| Reply::Wind(5.0));
    assert!(site.ok(&TWO_DAYS).contains("6 runs added, 2 already stored"));
}

#[test]
fn it_says_why_it_gets_nothing() {
    let server = OpenMeteo::start();
    let mut site = Site::new(&server.settings());
    assert!(site.fails(&["backfill", "--farm", "south"]).contains("no farm \"south\" with a latitude"));

    server.reply(|_| Reply::Error(400, "The supplied API key is invalid."));
    assert!(site.fails(&TWO_DAYS).contains("API key is invalid"));
    assert_eq!(server.take_queries().len(), 1);

    server.reply(|_| NO_RUN);
    assert!(site.fails(&["backfill"]).contains("run is not available"));
    assert_eq!(server.take_queries().len(), 56);

    site.set("open_meteo.enabled", "false");
    assert!(site.fails(&TWO_DAYS).contains("open_meteo.enabled"));
    assert!(server.take_queries().is_empty());
}
