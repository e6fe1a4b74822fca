use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::{Deserialize, Serialize};

use super::envelope::{decode_extended, encode_extended};
use super::{SavedState, SentReports, Stored, Unreadable, decode, encode};
use crate::forecast::{EnergyModel, FarmState, WindModel};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct First(u8);

impl Stored for First {
    const NAME: &'static str = "test";
    const TAG: [u8; 3] = *b"TST";
    const VERSION: u8 = 1;
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Second(String);

impl Stored for Second {
    const NAME: &'static str = "test";
    const TAG: [u8; 3] = *b"TST";
    const VERSION: u8 = 2;

    fn migrate(_version: u8, value: &[u8]) -> Option<Self> {
        let First(number) = postcard::from_bytes(value).ok()?;
        Some(Self(number.to_string()))
    }
}

#[test]
fn an_old_version_is_migrated_and_a_new_one_refused() {
    assert_eq!(decode(&encode(&First(7))), Ok(Second("7".into())));
    assert!(matches!(decode::<First>(&encode(&Second("7".into()))), Err(Unreadable::Newer(_))));
}

#[test]
fn a_release_reads_the_extensions_that_it_knows_and_skips_the_rest() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Earlier {
        Height(u8),
    }
    #[derive(Serialize)]
    enum Later {
        Height(u8),
        Name(&'static str),
    }
    let bytes = encode_extended(&First(7), &[Later::Height(80), Later::Name("north")]);
    assert_eq!(decode(&bytes), Ok(First(7)));
    assert_eq!(decode_extended(&bytes), Ok((First(7), vec![Earlier::Height(80)])));
}

/// Returns the released samples of state, reports and models.
fn samples() -> Vec<Vec<u8>> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored-v1");
    let files = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().flatten();
    let is_binary = |path: &std::path::Path| path.extension().is_some_and(|it| it == "bin" || it == "model");
    files.filter(|file| is_binary(file.path())).map(|file| std::fs::read(file.path()).unwrap()).collect()
}

fn readable_kinds(bytes: &[u8]) -> usize {
    let results = [
        decode::<SavedState>(bytes).is_ok(),
        decode::<SentReports>(bytes).is_ok(),
        decode::<FarmState>(bytes).is_ok(),
        decode::<WindModel>(bytes).is_ok(),
        decode::<EnergyModel>(bytes).is_ok(),
    ];
    results.into_iter().filter(|is_ok| *is_ok).count()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_is_noticed_and_even_under_a_right_checksum_causes_no_panic(
        sample in prop::sample::select(samples()),
        place in any::<prop::sample::Index>(),
        change in 1..=u8::MAX,
    ) {
        prop_assert_eq!(readable_kinds(&sample), 1);
        let mut damaged = sample;
        let place = place.index(damaged.len().min(2000));
        damaged[place] ^= change;
        prop_assert_eq!(readable_kinds(&damaged), 0);

        damaged.truncate(damaged.len() - 8);
        damaged.extend(twox_hash::XxHash3_64::oneshot(&damaged).to_le_bytes());
        prop_assert!(readable_kinds(&damaged) <= 1);
    }
}
