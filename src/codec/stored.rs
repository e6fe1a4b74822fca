//! The binary envelope of models and state: a tag, a format version, the value, a checksum.

use std::borrow::Cow;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::forecast::{EnergyModel, FarmState, FittedModel, Report, TurbineState};
use crate::wind::TurbineId;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("it is in {what} format {found}, and this release reads up to {known}; upgrade windspell")]
pub(crate) struct NewerFormat {
    what: &'static str,
    found: u32,
    known: u32,
}

pub(crate) fn check_version(what: &'static str, found: u32, known: u32) -> Result<(), NewerFormat> {
    if found > known { Err(NewerFormat { what, found, known }) } else { Ok(()) }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unreadable {
    #[error("{0}")]
    Corrupt(&'static str),
    #[error(transparent)]
    Newer(#[from] NewerFormat),
}

/// The value is in postcard, which has no field names. Any change to the type, or to a type inside
/// it, needs a new version and a migration.
pub(crate) trait Stored: Serialize + DeserializeOwned {
    const NAME: &'static str;
    const TAG: [u8; 3];
    const VERSION: u8;
}

impl Stored for FittedModel {
    const NAME: &'static str = "model";
    const TAG: [u8; 3] = *b"WSM";
    const VERSION: u8 = 1;
}

/// A value on the state topic.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedState<'a> {
    pub state: Cow<'a, TurbineState>,
    /// The fewest partitions that the input topic is known to have had.
    pub fewest_partitions: i32,
}

impl Stored for SavedState<'_> {
    const NAME: &'static str = "state";
    const TAG: [u8; 3] = *b"WSS";
    const VERSION: u8 = 1;
}

impl Stored for EnergyModel {
    const NAME: &'static str = "energy model";
    const TAG: [u8; 3] = *b"WSE";
    const VERSION: u8 = 1;
}

impl Stored for FarmState {
    const NAME: &'static str = "farm state";
    const TAG: [u8; 3] = *b"WSF";
    const VERSION: u8 = 1;
}

/// A value on the reports topic: some of one farm's reports, in order for each turbine.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SentReports<'a>(pub Cow<'a, [(TurbineId, Report)]>);

impl Stored for SentReports<'_> {
    const NAME: &'static str = "reports";
    const TAG: [u8; 3] = *b"WSR";
    const VERSION: u8 = 1;
}

pub(crate) fn encode<T: Stored>(value: &T) -> Vec<u8> {
    let mut head = Vec::with_capacity(512);
    head.extend(T::TAG.into_iter().chain([T::VERSION]));
    // Appending to a vector cannot fail, and no stored type has a length that is unknown up front.
    let mut bytes = postcard::to_extend(value, head).unwrap_or_default();
    bytes.extend(checksum(&bytes));
    bytes
}

pub(crate) fn decode<T: Stored>(bytes: &[u8]) -> Result<T, Unreadable> {
    let Some(&[version, ..]) = bytes.strip_prefix(&T::TAG) else {
        return Err(Unreadable::Corrupt("its tag is wrong"));
    };
    // The envelope is the same in every version, so damage to the version byte is told from a newer format.
    let checked = bytes.split_last_chunk().filter(|(body, sum)| checksum(body) == **sum);
    let (body, _) = checked.ok_or(Unreadable::Corrupt("its checksum is wrong"))?;
    check_version(T::NAME, version.into(), T::VERSION.into())?;
    let value = body.get(T::TAG.len() + 1..).and_then(|value| postcard::from_bytes(value).ok());
    value.ok_or(Unreadable::Corrupt("its content is not of its format"))
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    twox_hash::XxHash3_64::oneshot(bytes).to_le_bytes()
}
