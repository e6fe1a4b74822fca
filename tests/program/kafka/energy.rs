//! The roll-up. The fault tests compare its messages too.

use serde_json::json;

use crate::support::drill::QUICK;
use crate::support::process::Process;
use crate::support::site::Site;
use crate::support::{assert_matches_schema, assert_same, comparable, provided, wait_until, wind};

const TURBINES: [&str; 4] = ["R80711", "R80721", "R80736", "R80790"];
const CURVE: &str = "turbine_defaults.power_curve = [[3, 0], [13, 2000]]\nrefit.min_history = '100d'\n";

fn listed(farms: [&str; 4]) -> String {
    TURBINES
        .iter()
        .zip(farms)
        .map(|(id, farm)| format!("[[turbines]]\nid = '{id}'\nfarm = '{farm}'\n"))
        .collect()
}

fn two_processes(site: &Site) -> [Process; 2] {
    let processes = [site.start(), site.start()];
    wait_until("three partitions each", || {
        processes.iter().all(|process| process.metric("assigned_partitions") == 3.0)
    });
    processes
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn two_processes_give_the_messages_of_the_file_though_one_turbine_runs_days_ahead() {
    let toml = format!(
        "energy.grace = '1h'\n{}{}",
        QUICK.replace("refit.every", "#"),
        listed(["north", "north", "north", "south"])
    );
    let site = Site::on_kafka(&provided("KAFKA"), &toml);
    site.import(&wind::days(0..20));
    site.ok(&["fit"]);
    // One turbine has a gap, which only its later records show.
    let live = wind::rows_where(&wind::days(20..24), |row| !row.starts_with("R80721,2014-01-22T1"));
    let expected = comparable(site.energy(&live), "farm");
    let processes = two_processes(&site);

    let mut forecasts = site.reader("forecast");
    let mut energy = site.reader("energy");
    let [ahead, behind] =
        [true, false].map(|is_ahead| wind::rows_where(&live, |row| row.starts_with("R80711") == is_ahead));
    site.replay(&ahead);
    forecasts.wait_for_count(ahead.lines().count() - 1);
    wait_until("waiting records", || {
        processes.iter().any(|process| process.metric("rollup_waiting_records") == 576.0)
    });
    assert!(energy.read_to_end().json().is_empty());
    site.replay(&behind);

    energy.wait_for_count(expected.len());
    let scored = "energy_scored_periods_total{farm=\"south\",lead_minutes=\"0\"}";
    wait_until("live scores", || processes.iter().any(|process| process.metric(scored) == 383.0));
    assert!(processes.iter().all(|process| process.metric("records_total{outcome=\"forecast\"}") > 0.0));
    processes.into_iter().for_each(|process| _ = process.stop());
    let messages = energy.read_to_end().json();
    assert_matches_schema("energy", &messages);
    assert_same(&comparable(messages, "farm"), &expected);
    assert_eq!(expected.iter().filter(|message| message["flags"] == json!(["silent_turbines"])).count(), 60);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn a_backlog_is_not_taken_for_silence_however_short_the_grace() {
    let site = Site::on_kafka(
        &provided("KAFKA"),
        &format!("{CURVE}energy.grace = '0s'\nturbine_defaults.farm = 'north'\n{QUICK}"),
    );
    // No turbine is listed, and one joins on the third day.
    let live =
        wind::rows_where(&wind::days(0..12), |row| !row.starts_with("R80790") || &row[7..] > "2014-01-03");
    let expected = comparable(site.energy(&live), "farm");
    site.replay(&live);
    let processes = [site.start(), site.start()];
    let mut energy = site.reader("energy");
    energy.wait_for_count(expected.len());
    processes.into_iter().for_each(|process| _ = process.stop());
    assert_same(&comparable(energy.read_to_end().json(), "farm"), &expected);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn after_the_grace_a_step_goes_out_once_and_the_consumer_example_reads_it() {
    let site = Site::on_kafka(
        &provided("KAFKA"),
        &format!("{CURVE}energy.grace = '2s'\n{QUICK}{}", listed(["north"; 4])),
    );
    let processes = two_processes(&site);
    let mut energy = site.reader("energy");
    let step = |minute: &str, turbines: &[&str]| {
        let rows = turbines.iter().map(|turbine| format!("{turbine},2015-03-01T12:{minute}:00Z,8,1000\n"));
        site.replay(&(wind::HEADER.to_owned() + &rows.collect::<String>()));
    };
    step("00", &TURBINES[..3]);
    energy.wait_for_count(1);
    step("00", &TURBINES[3..]);
    step("10", &TURBINES);
    let messages = energy.wait_for_count(2).json();
    processes.into_iter().for_each(|process| _ = process.stop());
    assert_eq!(energy.read_to_end().json().len(), 2);
    assert_eq!([0, 1].map(|n| messages[n]["turbines"]["reporting"].clone()), [3, 4]);
    assert!(messages[0]["periods"][0]["energy_mwh"]["mean"].as_f64() > Some(0.9));

    let page = include_str!("../../../docs/energy.md");
    let example = page.split_once("```python\n").unwrap().1.split_once("```").unwrap().0;
    let mut python = std::process::Command::new(provided("PYTHON"));
    python.args(["-u", "-c", example, &provided("KAFKA"), &site.topic("energy")]);
    let q10 = messages[1]["periods"][0]["energy_mwh"]["q10"].as_f64().unwrap();
    Process::spawn(python).wait_for_log(&format!("north 2015-03-01T12:30:00Z: offer {q10:.3} MWh"));
}
