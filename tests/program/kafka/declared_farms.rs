//! A declared farm in the service: its turbines go out with their step, and rest on its weather.

use serde_json::{Value, json};

use crate::support::site::Site;
use crate::support::weather::{self, HOURLY, text};
use crate::support::{assert_matches_schema, assert_same, comparable, provided, wait_until, wind};

const HISTORY_DAYS: u64 = 20;

/// The farm has two turbines, and a third turbine is in none.
fn site(grace: &str) -> Site {
    let toml = format!(
        "farms = [{{ id = 'north' }}]
        turbines = [{{ id = 'R80711', farm = 'north' }}, {{ id = 'R80721', farm = 'north' }}]
        forecast.horizon = '2h'
        energy.grace = '{grace}'"
    );
    let site = Site::on_kafka(&provided("KAFKA"), &toml);
    site.import(&records(0..HISTORY_DAYS));
    site.import_weather(&weather::csv("north", &weather::runs(HOURLY, 0..HISTORY_DAYS)));
    site.ok(&["fit"]);
    site
}

fn records(days: std::ops::Range<u64>) -> String {
    wind::rows_where(&wind::days(days), |row| !row.starts_with("R80790"))
}

fn flags(message: &Value) -> Vec<&str> {
    message["flags"].as_array().unwrap().iter().flat_map(Value::as_str).collect()
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn a_backlog_of_runs_and_records_gives_what_the_forecast_command_gives() {
    let site = site("10m");
    let service = site.start();
    service.wait_until_ready();
    service.stop();

    // It is longer than the stretch of runs that is in memory at once, and the runs end before the records.
    let live = records(HISTORY_DAYS..HISTORY_DAYS + 36);
    let runs = weather::runs(HOURLY, HISTORY_DAYS..HISTORY_DAYS + 33);
    let messages: Vec<_> = runs.iter().map(|run| run.message("north")).collect();
    let messages: Vec<_> = messages.iter().map(|message| ("north", Some(message.as_bytes()))).collect();
    site.topics().send(&site.topic("weather"), &messages);
    site.replay(&live);

    let reference = self::site("10m");
    reference.import_weather(&weather::csv("north", &runs));
    let expected = comparable(reference.forecast(&live), "turbine_id");
    let expected_energy = comparable(reference.energy(&live), "farm");

    let service = site.start();
    let forecasts = site.reader("forecast").wait_for_count(expected.len()).json();
    let energy = site.reader("energy").wait_for_count(expected_energy.len()).json();
    assert_matches_schema("energy", &energy[..10]);
    assert_same(&comparable(forecasts, "turbine_id"), &expected);
    assert_same(&comparable(energy, "farm"), &expected_energy);
    assert_eq!(expected_energy[0]["weather"]["issued"], text(runs[0].issued));
    assert!(flags(expected_energy.last().unwrap()).contains(&"no_weather"));

    wait_until("the flag's metric", || service.metric("weather_lacking{farm=\"north\"}") == 1.0);
    let age = chrono::Utc::now() - runs.last().unwrap().issued;
    assert!((service.metric("weather_age_seconds{farm=\"north\"}") - age.num_seconds() as f64).abs() < 600.0);
    wait_until("all to be counted", || {
        service.metric("records_total{outcome=\"forecast\"}") == expected.len() as f64
    });
    service.stop();
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn a_turbine_waits_for_its_neighbour_up_to_the_grace_and_a_late_one_goes_alone() {
    let site = site("3s");
    let service = site.start();
    service.wait_until_ready();
    let step = wind::rows_where(&records(HISTORY_DAYS..HISTORY_DAYS + 1), |row| row.contains("T00:00:00Z"));

    site.replay(&wind::rows_where(&step, |row| !row.starts_with("R80721")));
    let mut reader = site.reader("forecast");
    let mut first = reader.wait_for_count(2).json();
    first.sort_by_key(|forecast| forecast["issued_at"].as_str().unwrap().to_owned());
    assert_eq!([&first[0]["turbine_id"], &first[1]["turbine_id"]], [&json!("R80736"), &json!("R80711")]);
    assert!(first[0].get("weather").is_none() && first[1].get("weather").is_some());
    assert!(first.iter().all(|forecast| !flags(forecast).contains(&"missed_step")));

    site.replay(&wind::rows_where(&step, |row| row.starts_with("R80721")));
    let all = reader.wait_for_count(3).json();
    let late = all.iter().find(|forecast| forecast["turbine_id"] == "R80721").unwrap();
    assert!(flags(late).contains(&"missed_step") && late.get("weather").is_some(), "{late}");
    service.stop();
    assert_eq!(site.reader("energy").read_to_end().json().len(), 1);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn runs_that_are_imported_while_the_service_runs_are_picked_up() {
    let site = site("10m");
    let service = site.start();
    service.wait_until_ready();
    let day = records(HISTORY_DAYS..HISTORY_DAYS + 1);
    site.replay(&wind::rows_where(&day, |row| row.contains("T00:00:00Z")));
    let mut energy = site.reader("energy");
    energy.wait_for_count(1);
    let age = || service.metric("weather_age_seconds{farm=\"north\"}");
    let before = age();

    let run = &weather::runs(HOURLY, HISTORY_DAYS..HISTORY_DAYS + 1)[0];
    site.import_weather(&weather::csv("north", [run]));
    wait_until("a newer run", || age() < before);
    site.replay(&wind::rows_where(&day, |row| row.contains("T00:10:00Z")));
    assert_eq!(energy.wait_for_count(2).json()[1]["weather"]["issued"], text(run.issued));
    service.stop();
}
