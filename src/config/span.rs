//! A length of time as the settings write it, such as `"10m"`.

use std::time::Duration;

use serde::Deserialize;

use super::error::{InvalidSettings, invalid};
use crate::wind::STEP_SECONDS;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Span(pub Duration);

impl Span {
    const LONGEST: Self = Self::days(366 * 200);

    pub(super) const fn minutes(minutes: u64) -> Self {
        Self(Duration::from_mins(minutes))
    }

    pub(super) const fn days(days: u64) -> Self {
        Self(Duration::from_hours(24 * days))
    }

    /// Refuses zero in the name of the setting `key`.
    pub(super) fn positive(self, key: &str) -> Result<Duration, InvalidSettings> {
        if self.0.is_zero() {
            return Err(invalid(key, "must be longer than zero"));
        }
        Ok(self.0)
    }

    /// Counts the whole 10-minute steps in a positive span.
    pub(super) fn steps(self, key: &str) -> Result<i32, InvalidSettings> {
        Ok((self.positive(key)?.as_secs() / STEP_SECONDS as u64) as i32)
    }
}

impl TryFrom<String> for Span {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match humantime::parse_duration(&text) {
            Ok(duration) if duration <= Self::LONGEST.0 => Ok(Self(duration)),
            _ => Err(format!("{text:?} is not a duration like \"30s\", \"10m\", \"6h\" or \"14d\"")),
        }
    }
}
