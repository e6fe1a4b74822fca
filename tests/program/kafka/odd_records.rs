//! No record's key, value, headers or timestamp may end the process.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rdkafka::Message;

use crate::support::raw_producer::{RawProducer, RawRecord};
use crate::support::site::Site;
use crate::support::topics::headers;
use crate::support::{provided, wait_until};

const GOOD: &str = r#"{"turbine_id":"T1","timestamp":"2015-03-01T12:00:00Z","wind_speed":5,"power_kw":120}"#;
const LATIN_1_NAME: &[u8] = b"Qualit\xe4t";
const OUTCOMES: [&str; 5] = ["forecast", "rejected", "repeated", "late", "tombstone"];

fn site(toml: &str) -> Site {
    Site::on_kafka(
        &provided("KAFKA"),
        &format!("kafka.partitions = 1\nstorage.flush_every = '200ms'\n{toml}"),
    )
}

fn noise(random: &mut Pcg64Mcg) -> Vec<u8> {
    let length = *[0, 1, 5, 40, 5000].choose(random).unwrap();
    (0..length).map(|_| random.random()).collect()
}

/// Returns `None`, noise, or one of `usual` with up to two bytes changed.
fn odd_bytes(random: &mut Pcg64Mcg, usual: &[&[u8]]) -> Option<Vec<u8>> {
    match random.random_range(0..8) {
        0 => None,
        1 => Some(noise(random)),
        _ => {
            let mut bytes = usual.choose(random)?.to_vec();
            for _ in 0..random.random_range(0..3) {
                let place = random.random_range(0..bytes.len());
                bytes[place] = *[random.random(), 0, b'9', b'-', b'e', b'"', b'\\'].choose(random)?;
            }
            Some(bytes)
        }
    }
}

fn odd_record(random: &mut Pcg64Mcg) -> RawRecord {
    let names: [&[u8]; 5] = [LATIN_1_NAME, b"windspell_form", b"reason", b"a\0b", b"source_offset"];
    let values: [&[u8]; 3] = [
        GOOD.as_bytes(),
        br#"{"timestamp":"2014-10-26 02:30","v":5}"#,
        br#"{"turbine_id":"T2","wind_speed":1e308}"#,
    ];
    let times = [i64::MIN, -2, -1, 0, 1_414_283_400_000, 253_402_300_800_000, i64::MAX, random.random()];
    let mut record = RawRecord {
        key: odd_bytes(random, &[b"T1", b"\"T1\"", br#"{"payload":"T1"}"#]),
        value: odd_bytes(random, &values),
        headers: Vec::new(),
        timestamp: *times.choose(random).unwrap(),
    };
    for _ in 0..random.random_range(0..4) {
        record
            .headers
            .push((odd_bytes(random, &names).unwrap_or_default(), odd_bytes(random, &[b"standard"])));
    }
    record
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn every_record_gets_an_outcome_whatever_its_key_value_headers_and_timestamp() {
    // A local time of the hour that comes twice is placed by the record's timestamp.
    let other_form = "[input]\nturbine_from_key = true\ntime_zone = 'Europe/Paris'\nspeed_field = 'v'";
    for (seed, toml) in (0..).zip(["", other_form]) {
        let site = site(toml);
        let service = site.start();
        service.wait_until_ready();
        let input = site.topic("input");
        site.topics().set_config(&input, &[("message.timestamp.after.max.ms", &i64::MAX.to_string())]);
        let mut producer = RawProducer::new(&provided("KAFKA"), &input);
        let far_ahead = RawRecord { timestamp: i64::MAX - 1, ..RawRecord::default() };
        wait_until("the topic to take any time", || producer.send(&far_ahead));

        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let sent = 1 + (0..1500).filter(|_| producer.send(&odd_record(&mut random))).count();
        assert!(sent > 1000, "{sent}");
        let count = |outcome| service.metric(&format!("records_total{{outcome=\"{outcome}\"}}"));
        wait_until("every outcome", || OUTCOMES.map(count).iter().sum::<f64>() == sent as f64);
        wait_until("the archiver", || service.metric("archived_records_total") > 0.0);
        assert!(count("forecast") > 0.0);
        assert_eq!(site.reader("dead_letter").read_to_end().messages.len() as f64, count("rejected"));
        assert_eq!(service.get("/").0, 200);
        assert!(!service.stop().contains("starts again"));

        let restarted = site.start();
        restarted.wait_until_ready();
        restarted.stop();
    }
}

#[test]
#[ignore = "needs Kafka; use tests/run"]
fn a_dead_letter_keeps_the_readable_headers_and_counts_the_others() {
    let site = site("");
    let service = site.start();
    service.wait_until_ready();
    let record = RawRecord {
        value: Some(b"junk".into()),
        headers: vec![(LATIN_1_NAME.into(), Some(b"gut".into())), (b"site".into(), Some(b"north".into()))],
        timestamp: chrono::Utc::now().timestamp_millis(),
        ..RawRecord::default()
    };
    assert!(RawProducer::new(&provided("KAFKA"), &site.topic("input")).send(&record));

    let mut letters = site.reader("dead_letter");
    let letter = &letters.wait_for_count(1).messages[0];
    assert_eq!(letter.payload(), Some(&b"junk"[..]));
    assert_eq!((headers(letter)["site"], headers(letter)["omitted_headers"]), ("north", "1"));
    service.stop();
}
