//! The service fetches from a stand-in for Open-Meteo.

use chrono::{DateTime, SubsecRound, Utc};

use crate::support::open_meteo::{OpenMeteo, Reply};
use crate::support::process::Process;
use crate::support::site::Site;
use crate::support::{assert_matches_schema, provided, wait_until};

fn site(server: &OpenMeteo) -> Site {
    let toml = format!("kafka.partitions = 1\nstorage.flush_every = '200ms'\n{}", server.settings());
    let mut site = Site::on_kafka(&provided("KAFKA"), &toml);
    site.set("open_meteo.every", "300ms");
    site
}

fn fetches(service: &Process, result: &str) -> f64 {
    service.metric(&format!("weather_fetches_total{{result=\"{result}\"}}"))
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn only_a_changed_answer_becomes_a_run_and_trouble_holds_nothing_up() {
    let server = OpenMeteo::start();
    let mut site = site(&server);
    site.variables.push(("RUST_LOG".into(), "trace,rdkafka=off,librdkafka=off".into()));
    let started = Utc::now().trunc_subsecs(3);
    let service = site.start();
    wait_until("the same answer again", || fetches(&service, "unchanged") >= 1.0);

    let mut trouble = [Reply::Error(500, "Oops"), Reply::Nothing, Reply::BriefLimit].into_iter();
    server.reply(move |_| trouble.next().unwrap_or(Reply::Wind(9.0)));
    wait_until("two runs", || service.metric("weather_runs_total{outcome=\"stored\"}") == 2.0);
    assert_eq!(["failed", "rate_limited"].map(|result| fetches(&service, result)), [2.0, 1.0]);
    let log = service.stop();
    assert!(log.contains("Oops") && !log.contains("hush"));

    let service = site.start();
    wait_until("the same answer after a restart", || fetches(&service, "unchanged") >= 1.0);
    service.stop();

    let runs = site.reader("weather").read_to_end().json();
    assert_matches_schema("weather", &runs);
    assert!(runs.iter().map(|run| &run["steps"][0]["wind_speed"]).eq(&[7.5, 9.0]));
    assert!(runs[0]["issued"].as_str().unwrap().parse::<DateTime<Utc>>().unwrap() >= started);
    assert!(site.ok(&["export", "--weather"]).ends_with(",9,250,open-meteo/ecmwf_ifs/100m,100\n"));
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn one_of_two_processes_fetches_and_the_other_takes_over() {
    let server = OpenMeteo::start();
    let site = site(&server);
    let mut services = vec![site.start(), site.start()];
    services.iter().for_each(Process::wait_until_ready);
    let owns_input = |service: &Process| service.metric("assigned_partitions") == 1.0;
    wait_until("one owner", || services.iter().filter(|service| owns_input(service)).count() == 1);
    let owner = services.remove(services.iter().position(owns_input).unwrap());
    let other = &services[0];

    let total = |service| fetches(service, "new") + fetches(service, "unchanged");
    let wait_for_fetches = |service| {
        let before = total(service);
        wait_until("three more fetches", || total(service) >= before + 3.0);
    };
    wait_for_fetches(&owner);
    let of_other = total(other);
    wait_for_fetches(&owner);
    assert_eq!(total(other), of_other);

    owner.signal("TERM");
    wait_for_fetches(other);
}
