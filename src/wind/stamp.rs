//! Turns a source's timestamp into the interval that it stands for.

use chrono::DateTime;
use serde::Deserialize;

use super::{Rejection, STEP_MILLIS, Slot};

/// How far a logger's timestamp may be from the grid, to either side.
pub(crate) const JITTER_MILLIS: i64 = 30_000;

/// Which end of its interval a source's timestamp marks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stamp {
    #[default]
    Start,
    End,
}

impl Slot {
    /// Returns the interval that `millis` since 1970 mark, allowing for a logger that is a few seconds off.
    pub(crate) fn stamped(millis: i64, stamp: Stamp) -> Result<Self, Rejection> {
        let time = || DateTime::from_timestamp_millis(millis).unwrap_or_default();
        let nearest = Self::containing_millis(millis.saturating_add(STEP_MILLIS / 2));
        let slot = match stamp {
            Stamp::Start => nearest,
            Stamp::End => nearest - 1,
        };
        if !Self::EVER.contains(&slot) {
            return Err(Rejection::ImpossibleTime(time()));
        }
        if (millis - nearest.start_millis()).abs() > JITTER_MILLIS {
            return Err(Rejection::OffGrid(time()));
        }
        Ok(slot)
    }
}

#[cfg(test)]
mod tests {
    use chrono::Utc;

    use super::*;

    fn stamped(time: &str, stamp: Stamp) -> Result<String, &'static str> {
        let millis = time.parse::<DateTime<Utc>>().unwrap().timestamp_millis();
        Slot::stamped(millis, stamp).map(|slot| slot.to_string()).map_err(|why| why.code())
    }

    #[test]
    fn jitter_snaps_to_the_grid_from_either_side() {
        for time in ["2015-03-01T11:59:57Z", "2015-03-01T12:00:04.5Z", "2015-03-01T13:00:00+01:00"] {
            assert_eq!(stamped(time, Stamp::Start).unwrap(), "2015-03-01T12:00:00Z");
        }
        assert_eq!(stamped("2015-03-01T12:03:00Z", Stamp::Start), Err("off_grid"));
    }

    #[test]
    fn an_end_stamp_names_the_interval_before_it() {
        assert_eq!(stamped("2015-03-01T00:00:00Z", Stamp::End).unwrap(), "2015-02-28T23:50:00Z");
    }

    #[test]
    fn times_outside_the_calendar_are_refused() {
        assert_eq!(Slot::EVER.start.to_string(), "1971-01-01T00:00:00Z");
        assert_eq!(Slot::EVER.end.to_string(), "2200-01-01T00:00:00Z");
        assert_eq!(stamped("1970-01-01T00:00:00Z", Stamp::Start), Err("impossible_time"));
        assert_eq!(stamped("9999-12-31T00:00:00Z", Stamp::Start), Err("impossible_time"));
        for millis in [i64::MIN, i64::MAX] {
            assert_eq!(Slot::stamped(millis, Stamp::End).unwrap_err().code(), "impossible_time");
        }
    }
}
