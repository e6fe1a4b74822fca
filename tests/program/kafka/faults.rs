//! Crashes, rebalances and outages. After each, nothing may be lost and nothing doubled.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rdkafka::admin::{AdminOptions, NewPartitions};
use rdkafka::consumer::Consumer;
use rdkafka::{Offset, TopicPartitionList};
use serde_json::json;

use crate::support::drill::{Drill, QUICK, TURBINES, dither, seeded};
use crate::support::process::Process;
use crate::support::site::Site;
use crate::support::topics::{OwnCluster, TIMEOUT, block_on};
use crate::support::{azurite, provided, s3, wait_for, wait_until};

fn drill() -> Drill {
    Drill::new(&provided("KAFKA"), QUICK)
}

/// Kills one process after another, until each phase has been hit `each` times.
fn kill_repeatedly(drill: &Drill, phases: &[&str], each: usize) {
    drill.start_serving().stop();
    drill.under_load(|| {
        let mut random = seeded();
        let mut hits = BTreeMap::<&str, usize>::new();
        while let Some(phase) = phases
            .iter()
            .min_by_key(|phase| hits.get(**phase))
            .filter(|phase| hits.get(**phase) < Some(&each))
        {
            let mut process = drill.site.start();
            if *phase != "restore" {
                Drill::see_progress(&process);
            }
            process.catch_in(phase);
            dither(&mut random, Duration::from_millis(if *phase == "batch" { 20 } else { 3 }));
            process.kill();
            *hits.entry(phase).or_default() += usize::from(process.is_in(phase));
        }
    });
}

const PHASES: [&str; 6] = ["batch", "roll-up", "flush", "refit", "compaction", "restore"];

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn kills_in_the_middle_of_each_kind_of_work() {
    let drill = drill();
    kill_repeatedly(&drill, &PHASES, 4);
    drill.assert_promise_kept([drill.site.start()]);
}

#[test]
#[ignore = "takes long; use tests/soak"]
fn soak() {
    for _ in 0..std::env::var("WINDSPELL_TEST_ROUNDS").map_or(5, |rounds| rounds.parse().unwrap()) {
        let drill = drill();
        let bystander = drill.start_serving();
        // The bystander may own partition 0, and with it all compaction.
        kill_repeatedly(&drill, &["batch", "flush", "restore"], 10);
        drill.assert_promise_kept([bystander]);
    }
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn the_harness_catches_a_run_without_transactions() {
    // A kill after a batch's forecasts are written, and before its states are.
    let verdict = |variables: &[(String, String)]| {
        let mut drill = drill();
        drill.site.variables.extend_from_slice(variables);
        drill.start_serving().stop();
        let topics = drill.site.topics();
        let state = drill.site.topic("state");
        topics.limit_message_bytes(&state, "100");
        drill.send(20 * TURBINES);
        drill.site.start().wait_for_log("the forecaster starts again");
        topics.limit_message_bytes(&state, "1000000");
        drill.verdict([drill.site.start()])
    };
    assert_eq!(verdict(&[]), Ok(()));
    let broken = verdict(&[("WINDSPELL_TEST_WITHOUT_TRANSACTIONS".into(), "1".into())]).unwrap_err();
    assert!(broken.starts_with("the forecasts differ"), "{broken}");
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn processes_join_and_leave_under_load_and_during_a_restore() {
    let drill = drill();
    let first = drill.start_serving();
    let last = drill.under_load(|| {
        let mut random = seeded();
        Drill::see_progress(&first);
        let second = drill.site.start();
        second.catch_in("restore");
        let third = drill.site.start();
        wait_until("three equal shares", || {
            [&first, &second, &third].map(|process| process.metric("assigned_partitions")) == [2.0; 3]
        });
        [&second, &third].into_iter().for_each(Drill::see_progress);

        dither(&mut random, Duration::from_millis(300));
        second.signal("TERM");
        third.catch_in("restore");
        first.stop();
        let mut fourth = drill.site.start();
        fourth.catch_in("restore");
        fourth.kill();
        wait_until("one owner", || third.metric("assigned_partitions") == 6.0);
        Drill::see_progress(&third);
        third
    });
    drill.assert_promise_kept([last]);
}

/// In a backlog the forecaster reads on while its transaction is open, and the roll-up's transactions grow.
#[test]
#[ignore = "needs Kafka; use tests/run"]
fn a_process_joins_and_another_leaves_in_a_backlog() {
    // With a short transaction timeout, the batches would shrink until they show no backlog.
    let drill = Drill::new(&provided("KAFKA"), &QUICK.replace("= 3000", "= 30000"));
    drill.start_serving().stop();
    drill.send(60_000);

    let first = drill.site.start();
    first.catch_in("batch");
    let second = drill.start_serving();
    first.stop();
    drill.assert_promise_kept([second]);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn a_frozen_process_is_fenced_and_rejoins() {
    let drill = drill();
    let frozen = drill.start_serving();
    let other = drill.start_serving();
    drill.under_load(|| {
        let both_have_half = || {
            wait_until("equal shares", || {
                [&frozen, &other].map(|process| process.metric("assigned_partitions")) == [3.0; 2]
            })
        };
        let mut times_fenced = 0.0;
        for phase in ["flush", "batch"].into_iter().cycle().take(12) {
            both_have_half();
            Drill::see_progress(&frozen);
            frozen.catch_in(phase);
            frozen.signal("STOP");
            wait_until("the other to take over", || other.metric("assigned_partitions") == 6.0);
            Drill::see_progress(&other);
            frozen.signal("CONT");
            both_have_half();
            times_fenced = frozen.metric("transactions_total{result=\"failed\"}");
            if times_fenced > 0.0 && phase == "batch" {
                break;
            }
        }
        assert!(times_fenced > 0.0);
        Drill::see_progress(&frozen);
    });
    drill.assert_promise_kept([frozen, other]);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn the_only_broker_is_killed_and_restarted() {
    let cluster = OwnCluster::new(1);
    cluster.start();
    let drill = Drill::new(&cluster.address(), "storage.flush_every = '150ms'");
    let service = drill.start_serving();
    drill.under_load(|| {
        Drill::see_progress(&service);
        // The broker dies with a transaction open. One that dies while it writes a commit's markers
        // can lose them, which only an operator can mend; see the manual.
        let mut random = seeded();
        let transactions = || drill.site.topics().tool("org.apache.kafka.tools.TransactionsCommand", "list");
        wait_until("an open transaction", || {
            service.signal("CONT");
            wait_until("the end of a batch", || !service.is_in("batch"));
            service.catch_in("batch");
            dither(&mut random, Duration::from_millis(30));
            service.signal("STOP");
            transactions().contains("Ongoing")
        });
        cluster.kill(0);
        service.signal("CONT");
        wait_until("/readyz to fail", || service.get("/readyz").0 == 503);
        assert_eq!(service.get("/healthz").0, 200);
        cluster.start();
        Drill::see_progress(&service);
    });
    drill.assert_promise_kept([service]);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn one_of_three_brokers_is_killed() {
    let cluster = OwnCluster::new(3);
    cluster.start();
    let drill = Drill::new(&cluster.address(), QUICK);
    let service = drill.start_serving();
    drill.under_load(|| {
        Drill::see_progress(&service);
        service.catch_in("batch");
        cluster.kill(rand::RngExt::random_range(&mut seeded(), 0..3));
        (0..3).for_each(|_| Drill::see_progress(&service));
    });
    drill.assert_promise_kept([service]);
}

#[test]
#[ignore = "needs Kafka and an S3 server; use tests/run"]
fn a_restart_with_an_empty_disk_and_the_history_on_s3() {
    restart_with_an_empty_disk(s3::start_for, "s3://wind/some/prefix");
}

#[test]
#[ignore = "needs Kafka and Azurite; use tests/run"]
fn a_restart_with_an_empty_disk_and_the_history_on_azurite() {
    restart_with_an_empty_disk(azurite::start_for, "az://farms/some/prefix");
}

fn restart_with_an_empty_disk(start_server: fn(&mut Site) -> Process, url: &str) {
    let mut site = Drill::site(&provided("KAFKA"), QUICK);
    let _server = start_server(&mut site);

    let drill = Drill::on(site);
    let mut first = drill.start_serving();
    let second = drill.under_load(|| {
        first.wait_for_log("compaction ends");
        first.catch_in("flush");
        first.kill();
        let nothing_but_the_tests_own =
            ["import.csv", "runs.csv", "windspell.toml"].map(|name| drill.site.path(name));
        assert_eq!(drill.site.files(""), nothing_but_the_tests_own);
        let second = drill.site.start();
        Drill::see_progress(&second);
        second
    });
    assert!(drill.site.ok(&["check"]).contains(&format!("{url} can be written")));
    drill.assert_promise_kept([second]);
}

#[test]
#[ignore = "needs Kafka and an S3 server; use tests/run"]
fn a_known_turbine_does_not_wait_behind_a_new_one_while_s3_hangs() {
    let mut site = Site::on_kafka(&provided("KAFKA"), "kafka.partitions = 1");
    let server = s3::start_for(&mut site);
    let service = site.start();
    let mut forecasts = site.reader("forecast");
    let send = |turbine, time| {
        let record = json!({"turbine_id": turbine, "timestamp": time, "wind_speed": 5}).to_string();
        site.topics().send(&site.topic("input"), &[(turbine, Some(record.as_bytes()))]);
    };
    send("known", "2015-03-01T12:00:00Z");
    forecasts.wait_for_count(1);

    // The system still accepts the connections of a stopped server, which then never answers.
    server.signal("STOP");
    send("new", "2015-03-01T12:10:00Z");
    send("known", "2015-03-01T12:10:00Z");
    forecasts.wait_for_count(2);
    send("known", "2015-03-01T12:20:00Z");
    let published = forecasts.wait_for_count(4).json();
    let turbines: Vec<_> = published.iter().map(|forecast| &forecast["turbine_id"]).collect();
    assert_eq!(turbines, ["known", "known", "known", "new"]);
    assert_eq!(service.get("/healthz").0, 200);
    service.stop();
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn unwritable_storage_holds_back_the_archiver_and_nothing_else() {
    const FLOOD: usize = 600_000;
    let drill = drill();
    let service = drill.start_serving();
    let site = &drill.site;
    // A file in the place of the folder stops even root.
    let staging = site.path("windspell-data/_staging");
    wait_until("storage to be blocked", || {
        std::fs::remove_dir(&staging).and_then(|()| std::fs::write(&staging, "")).is_ok()
    });
    drill.send(20 * TURBINES);
    wait_until("the alert", || service.metric("archive_failing") == 1.0);

    // A repeat of a stored record changes nothing, but fills the archiver's buffer like any other.
    let repeat =
        r#"{"turbine_id":"0-R80711","timestamp":"2014-01-01T00:00:00Z","wind_speed":6.87,"power_kw":514.24}"#;
    assert!(drill.history().contains("0-R80711,2014-01-01T00:00:00Z,6.87,514.24\n"));
    (0..FLOOD / 50_000).for_each(|_| {
        site.topics().send(&site.topic("input"), &vec![("0-R80711", Some(repeat.as_bytes())); 50_000])
    });
    drill.send(20 * TURBINES);
    site.reader("forecast").wait_for_count(drill.sent());
    wait_until("a full buffer", || service.metric("archive_buffered_records") >= 500_000.0);
    let failures = || service.metric("flushes_total{result=\"failed\"}");
    let when_full = failures();
    wait_until("more attempts", || failures() >= when_full + 2.0);
    assert!(service.metric("archive_buffered_records") <= 502_000.0);

    let mut partitions = TopicPartitionList::new();
    partitions.add_partition_range(&site.topic("input"), 0, 5);
    let committed =
        site.topics().of_group(&site.group("archiver")).committed_offsets(partitions, TIMEOUT).unwrap();
    assert!(committed.elements().iter().all(|element| element.offset() == Offset::Invalid));
    assert_eq!(service.get("/healthz").0, 200);

    std::fs::remove_file(&staging).unwrap();
    wait_until("the alert to clear", || service.metric("archive_failing") == 0.0);
    drill.assert_promise_kept([service]);
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn turbines_keep_their_state_when_the_input_gains_partitions() {
    // With no flush, the history cannot stand in for the state.
    let drill =
        Drill::new(&provided("KAFKA"), &format!("kafka.partitions = 2\n{}", QUICK.replace("150ms", "1h")));
    let grow = |count| {
        let topics = drill.site.topics();
        let input = drill.site.topic("input");
        block_on(
            topics.admin().create_partitions([&NewPartitions::new(&input, count)], &AdminOptions::new()),
        )
        .unwrap()
        .remove(0)
        .unwrap();
        drill.wait_for_partitions(count);
    };
    let processes = [drill.start_serving(), drill.start_serving()];
    drill.send(50 * TURBINES);
    grow(3);
    drill.under_load(|| {
        wait_until("the new partition's owner", || {
            processes.iter().map(|process| process.metric("assigned_partitions")).sum::<f64>() == 3.0
        });
    });
    drill.site.reader("forecast").wait_for_count(drill.sent());
    processes.into_iter().for_each(|process| _ = process.stop());

    // Now with a backlog in the old partitions, which the new ones must not overtake.
    drill.send(1000 * TURBINES);
    // Some turbines come back to a partition that they had left.
    for count in [4, 6] {
        grow(count);
        drill.send(100 * TURBINES);
    }
    let mut drill = drill;
    drill.site.set("storage.flush_every", "20s");
    drill.assert_promise_kept([drill.site.start(), drill.site.start()]);
}

/// A measurement for `docs/guarantees.md`, with the default timeouts.
#[test]
#[ignore = "takes long; use tests/soak"]
fn soak_time_from_a_kill_to_the_next_forecast_of_every_turbine() {
    let drill = Drill::new(&provided("KAFKA"), "");
    let mut process = drill.start_serving();
    let mut forecasts = drill.site.reader("forecast");
    let last = drill.under_load(|| {
        let mut random = seeded();
        for _ in 0..8 {
            Drill::see_progress(&process);
            dither(&mut random, Duration::from_secs(1));
            process.catch_in("batch");
            dither(&mut random, Duration::from_millis(20));
            process.kill();
            let killed = Instant::now();
            let sent = drill.sent();
            process = drill.site.start();
            wait_for("forecasts of newer records", || {
                (forecasts.poll() >= sent + 2 * TURBINES).then_some(())
            });
            println!("forecasts flow again after {:.1} s", killed.elapsed().as_secs_f64());
        }
        process
    });
    last.stop();
}
