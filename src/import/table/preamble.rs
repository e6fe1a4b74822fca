//! Reads what the titles above a header say about the rows below it.

use crate::codec::values::RawTime;
use crate::wind::{SpeedUnit, Stamp};

/// Keys are compared in lower case, with only their letters and digits.
const TURBINE_KEYS: [&str; 8] =
    ["turbine", "turbineid", "turbinename", "windturbine", "windturbinename", "wtg", "wea", "anlage"];
const ZONE_KEYS: [&str; 3] = ["timezone", "zeitzone", "utcoffset"];

/// What one or more lines of titles state.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Preamble {
    /// Several ids show that the file is not about one turbine.
    pub turbines: Vec<String>,
    /// The zone is as it was written, and may be one that cannot be used.
    pub zone: Option<String>,
    pub stamp: Option<Stamp>,
    /// The titles mention this unit other than m/s, which may or may not be that of the chosen column.
    pub other_speed_unit: Option<SpeedUnit>,
    pub is_campbell_logger: bool,
}

impl Preamble {
    /// Reads one line, which is a sentence or else a key and its value, such as `Turbine: T1`.
    pub(crate) fn parse_line(line: &str, delimiter: u8) -> Self {
        let delimiter = char::from(delimiter);
        let is_padding = |c: char| c == '"' || c == delimiter || c.is_whitespace();
        let line = line.trim_start_matches(|c| c == '#' || is_padding(c));
        let lower = line.to_lowercase();

        let (key, value) = line.split_once([':', '=', delimiter]).unwrap_or_default();
        let key = key.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let value = value.trim_matches(is_padding);

        let mut turbines = Vec::new();
        if TURBINE_KEYS.contains(&key.as_str()) {
            let ids = value.split(delimiter).map(|id| id.trim_matches(is_padding));
            turbines = ids.filter(|id| !id.is_empty()).map(String::from).collect();
        }

        // A line with a date, such as "Start timestamp: 2024-01-01", is about the span of the file.
        let mentions_stamps = lower.contains("time stamp") || lower.contains("timestamp");
        let is_about_stamps = mentions_stamps && RawTime::parse(value, None).is_none();

        let zone = if ZONE_KEYS.iter().any(|zone_key| key.starts_with(zone_key)) && !value.is_empty() {
            Some(value.to_owned())
        } else if is_about_stamps || lower.contains("times ") {
            utc_offset_in(&lower)
        } else {
            None
        };

        Self {
            turbines,
            zone,
            stamp: if is_about_stamps { stamp_in(&lower) } else { None },
            other_speed_unit: other_speed_unit_in(&lower),
            is_campbell_logger: lower.starts_with("toa5"),
        }
    }

    /// Adds what a later line states. Where both state something, the earlier one holds.
    pub(crate) fn merge(&mut self, later: Self) {
        self.turbines.extend(later.turbines);
        self.turbines.dedup();
        self.zone = self.zone.take().or(later.zone);
        self.stamp = self.stamp.or(later.stamp);
        self.other_speed_unit = self.other_speed_unit.or(later.other_speed_unit);
        self.is_campbell_logger |= later.is_campbell_logger;
    }

    /// Tells whether `later` says something else of the turbine, the zone or the stamps.
    pub(crate) fn is_contradicted_by(&self, later: &Self) -> bool {
        let has_other_turbine =
            !self.turbines.is_empty() && later.turbines.iter().any(|id| !self.turbines.contains(id));
        let has_other_zone = later.zone.is_some() && later.zone != self.zone;
        let has_other_stamp = later.stamp.is_some() && later.stamp != self.stamp;

        has_other_turbine || has_other_zone || has_other_stamp
    }
}

/// Returns the first mention of UTC in the lower-case text, with any offset that follows it.
pub(crate) fn utc_offset_in(lower: &str) -> Option<String> {
    let (_, after) = lower.split_once("utc").or_else(|| lower.split_once("gmt"))?;
    let offset: String = after.chars().take_while(|c| c.is_ascii_digit() || "+-: ".contains(*c)).collect();
    Some(format!("UTC{}", offset.trim_end_matches(['-', ' '])))
}

fn stamp_in(lower: &str) -> Option<Stamp> {
    if lower.contains("beginning") || lower.contains("start") {
        return Some(Stamp::Start);
    }
    lower.contains(" end").then_some(Stamp::End)
}

fn other_speed_unit_in(lower: &str) -> Option<SpeedUnit> {
    // In a title, two letters such as "kt" may stand for anything.
    let words = lower.split(|c: char| !c.is_alphabetic() && c != '/').filter(|word| word.len() > 2);
    words.filter_map(|word| word.parse().ok()).find(|unit| *unit != SpeedUnit::default())
}
