//! Damaged files, which must give possible records or a refusal.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::support::*;
use crate::codec::values::{DateOrder, RawNumber, RawTime};
use crate::wind::{Record, Slot};

const SAMPLES: [&str; 3] = [
    "# Turbine: A\n# Time zone: Europe/Berlin\nDatum;Zeit;Wind [km/h];Leistung\n;;Avg;kW\n\
     26.10.2014;02:50;7,5;1.200\n\
     26.10.2014;02:00;\"8,5\";NaN\n26.10.2014;03:00;9;12,5\n",
    "turbine,time,ws\nä,1/13/14 1:00 PM,1\nä,1/13/14 1:01 PM,2\nä,1/13/14 1:02 PM,3\n\
     ä,1/13/14 1:03 PM,4\nä,1/13/14 1:04 PM,5\n",
    "{\"turbine\":\"a\",\"time\":1425211200,\"ws\":{\"avg\":7.5}}\n\
     {\"turbine\":1,\"time\":\"2015-03-01T12:00Z\",\"ws\":{\"avg\":NaN}}",
];

/// An edit inserts some of the characters that matter to a parser, or a few of any.
const INSERTED: &str = r#"(?s-u:[-0-9e.,:;/+"{}\[( \n\r\t#]{0,12}|.{0,4})"#;
const FILE_STARTS: [&[u8]; 6] = [b"", b"PAR1", b"\x1f\x8b\x08", b"\xff\xfe", b"{", b"turbine,time,ws\n"];
const CELLS: &str =
    r"[-0-9.,:/+ TZapm−\u{a0}é]{0,30}|20[0-9]{2}-[01][0-9]-[0-3][0-9] [0-9:.,+apmUTC\[é-]{0,16}";

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

fn assert_possible(bytes: &[u8]) {
    for Record { reading, .. } in read_with(bytes, &plain()).map_or(Vec::new(), |(records, _)| records) {
        assert!(Slot::EVER.contains(&reading.slot));
        assert_eq!(reading.speed().is_some(), reading.wind_speed.is_some());
    }
}

#[test]
fn the_samples_are_good_before_they_are_damaged() {
    assert_eq!(SAMPLES.map(|sample| rows(sample, &plain()).len()), [3, 1, 2]);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_file_gives_possible_records_or_none(
        sample in 0..SAMPLES.len(),
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), 0..9_usize, prop::string::bytes_regex(INSERTED).unwrap()),
            1..5,
        ),
    ) {
        let mut bytes = SAMPLES[sample].as_bytes().to_vec();
        for (at, removed, added) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..(at + removed).min(bytes.len()), added);
        }
        assert_possible(&bytes);
    }

    #[test]
    fn any_bytes_give_possible_records_or_none(
        start in prop::sample::select(&FILE_STARTS[..]),
        rest in prop::collection::vec(any::<u8>(), 0..200),
    ) {
        assert_possible(&[start, &rest, start].concat());
    }

    #[test]
    fn any_cell_is_a_value_or_is_not(text in CELLS) {
        if let Ok(Some(number)) = RawNumber::parse(&text) {
            prop_assert!(text.contains(|c: char| c.is_ascii_digit()), "{} from no digit", number.value);
        }
        if let Some(millis) = RawTime::parse(&text, None).and_then(|time| time.millis(DateOrder::Day)) {
            prop_assert!(DateTime::from_timestamp_millis(millis).is_some());
        }
    }
}
