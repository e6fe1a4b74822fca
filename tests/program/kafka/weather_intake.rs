//! Runs from the weather topic reach storage, and bad ones the dead-letter topic.

use rdkafka::consumer::Consumer;
use rdkafka::{Message, Offset, TopicPartitionList};
use serde_json::json;

use crate::support::process::Process;
use crate::support::site::Site;
use crate::support::topics::{TIMEOUT, headers};
use crate::support::{provided, wait_until};

const NORTH: &str = "[[farms]]\nid = 'north'";

fn site(toml: &str) -> Site {
    Site::on_kafka(&provided("KAFKA"), &format!("kafka.partitions = 1\n{toml}"))
}

fn start(site: &Site) -> Process {
    let service = site.start();
    service.wait_until_ready();
    service
}

/// Returns a run that was issued on that `day` of March, and leaves its site to the key.
fn run(day: u32, speeds: &[f64]) -> String {
    let step =
        |(hour, mps)| json!({"valid": format!("2015-03-{day:02}T{hour:02}:00:00Z"), "wind_speed": mps});
    let steps: Vec<_> = (1..).zip(speeds).map(step).collect();
    json!({"issued": format!("2015-03-{day:02}T00:00:00Z"), "steps": steps}).to_string()
}

fn send(site: &Site, farm: &str, runs: &[String]) {
    let messages: Vec<_> = runs.iter().map(|run| (farm, Some(run.as_bytes()))).collect();
    site.topics().send(&site.topic("weather"), &messages);
}

fn stored_speeds(site: &Site) -> Vec<f64> {
    let csv = site.ok(&["export", "--weather"]);
    csv.lines().skip(1).map(|row| row.split(',').nth(3).unwrap().parse().unwrap()).collect()
}

fn committed(site: &Site) -> Offset {
    let mut asked = TopicPartitionList::new();
    asked.add_partition(&site.topic("weather"), 0);
    let group = site.topics().of_group(&site.group("weather-archiver"));
    group.committed_offsets(asked, TIMEOUT).unwrap().elements()[0].offset()
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn good_runs_are_stored_and_each_bad_one_is_dead_lettered_once() {
    let site = site(NORTH);
    let service = start(&site);
    assert!(site.ok(&["check"]).contains("has the topics"));
    let oversized = run(2, &[5.0]) + &" ".repeat(600_000);
    let bad = [run(2, &[5.0, 80.0]), "not a run".into(), oversized, run(2, &[5.0]).replace("2015", "2150")];
    send(&site, "north", &[run(1, &[4.0, 5.0])]);
    send(&site, "north", &bad);
    send(&site, "east", &[run(1, &[9.0])]);
    site.topics().send(&site.topic("weather"), &[("north", None)]);
    send(&site, "north", &[run(1, &[4.5])]);

    wait_until("the count", || service.metric("weather_runs_total{outcome=\"stored\"}") == 2.0);
    assert_eq!(committed(&site), Offset::Offset(8));
    assert_eq!(stored_speeds(&site), [4.5, 5.0]);
    wait_until("the reasons", || {
        service.metric("rejected_weather_runs_total{reason=\"unknown_farm\"}") == 1.0
    });
    service.stop();

    let service = start(&site);
    send(&site, "north", &[run(3, &[6.0])]);
    wait_until("the next run", || committed(&site) == Offset::Offset(9));
    service.stop();

    let mut reader = site.reader("dead_letter");
    let letters = &reader.read_to_end().messages;
    let reasons: Vec<_> = letters.iter().map(|letter| headers(letter)["reason"]).collect();
    assert_eq!(reasons, ["impossible_speed", "malformed", "too_large", "in_future", "unknown_farm"]);
    assert_eq!(letters[2].payload(), Some(bad[2].as_bytes()));
    assert_eq!(headers(&letters[2])["source_topic"], site.topic("weather"));
    assert_eq!(headers(&letters[2])["source_offset"], "3");
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn nothing_is_committed_until_storage_takes_the_runs_and_a_kill_meanwhile_costs_nothing() {
    let site = site(&format!("storage.flush_every = '200ms'\n{NORTH}"));
    let mut service = start(&site);
    // With a file in the place of the month's folder, every write fails.
    std::fs::create_dir(site.path("windspell-data/weather")).unwrap();
    let obstacle = site.path(site.write("windspell-data/weather/month=2015-03", ""));
    // The bad runs are more than one transaction takes, so reading has to pause.
    let oversized = " ".repeat(900_000);
    send(&site, "north", &[run(1, &[4.0])]);
    send(&site, "north", &vec![oversized; 12]);
    send(&site, "north", &[run(2, &[5.0])]);

    wait_until("the failure", || service.metric("archive_failing") == 1.0);
    assert_eq!(committed(&site), Offset::Invalid);
    service.kill();
    let service = start(&site);
    wait_until("the failure", || service.metric("archive_failing") == 1.0);

    std::fs::remove_file(obstacle).unwrap();
    wait_until("the commit", || committed(&site) == Offset::Offset(14));
    assert_eq!(stored_speeds(&site), [4.0, 5.0]);
    assert_eq!(site.reader("dead_letter").read_to_end().messages.len(), 12);
    assert_eq!(service.metric("archive_failing"), 0.0);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn the_topic_is_needed_only_with_a_declared_farm() {
    let mut site = site("turbine_defaults.farm = 'north'");
    site.set("kafka.weather_topic", &site.topic("weather"));
    start(&site).stop();
    assert_eq!(site.topics().partitions(&site.topic("weather")), None);

    site.write("windspell.toml", NORTH);
    site.set("kafka.create_topics", "false");
    assert!(site.fails(&["check"]).contains(&site.topic("weather")));
}
