//! The id of one version of a model.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A hash of the model's stored bytes, so equal ids mean equal forecasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct ModelId(u64);

impl ModelId {
    /// The id of a model that is only evaluated, and whose forecasts are never published.
    pub(super) const UNSTORED: Self = Self(0);

    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(twox_hash::XxHash3_64::oneshot(bytes))
    }
}

impl fmt::Display for ModelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl FromStr for ModelId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let hash = u64::from_str_radix(text, 16).ok().filter(|_| text.len() == 16);
        hash.map(Self).ok_or("a model id is 16 hexadecimal digits")
    }
}

impl From<ModelId> for String {
    fn from(id: ModelId) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for ModelId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}
