//! What the lines above a header say about the rows below it.

use crate::codec::values::RawTime;
use crate::wind::{SpeedUnit, Stamp};

const TURBINE_KEYS: [&str; 8] =
    ["turbine", "turbineid", "turbinename", "windturbine", "windturbinename", "wtg", "wea", "anlage"];
const ZONE_KEYS: [&str; 3] = ["timezone", "zeitzone", "utcoffset"];

#[derive(Debug, Clone, Default, PartialEq)]
pub(in crate::import) struct Facts {
    /// Several show that the file is not about one.
    pub turbines: Vec<String>,
    pub zone: Option<String>,
    pub stamp: Option<Stamp>,
    /// A unit other than m/s that is mentioned, which may or may not be that of the chosen column.
    pub other_speed_unit: Option<SpeedUnit>,
    pub is_campbell_logger: bool,
}

impl Facts {
    pub(super) fn in_line(line: &str, delimiter: u8) -> Self {
        let is_padding = |c: char| c == '"' || c == char::from(delimiter) || c.is_whitespace();
        let line = line.trim_start_matches(|c| c == '#' || is_padding(c));
        let lower = line.to_lowercase();
        let (key, value) = line.split_once([':', '=', delimiter.into()]).unwrap_or_default();
        let key = key.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let value = value.trim_matches(is_padding);
        let values =
            value.split(char::from(delimiter)).map(|value| value.trim_matches(is_padding).to_owned());
        // One with a date, such as "Start timestamp: 2024-01-01", is about the span.
        let is_about_stamps = (lower.contains("time stamp") || lower.contains("timestamp"))
            && RawTime::parse(value, None).is_none();
        let stamps = [("beginning", Stamp::Start), ("start", Stamp::Start), (" end", Stamp::End)];
        let mut units = lower.split(|c: char| !c.is_alphabetic() && c != '/').filter(|word| word.len() > 2);
        Self {
            turbines: values.filter(|id| TURBINE_KEYS.contains(&key.as_str()) && !id.is_empty()).collect(),
            zone: (ZONE_KEYS.iter().any(|zone| key.starts_with(zone)) && !value.is_empty())
                .then(|| value.to_owned())
                .or_else(|| utc_offset_in(&lower).filter(|_| lower.contains("times ") || is_about_stamps)),
            stamp: stamps.iter().find(|(words, _)| is_about_stamps && lower.contains(words)).map(|it| it.1),
            other_speed_unit: units
                .find_map(|word| word.parse().ok().filter(|unit| *unit != SpeedUnit::default())),
            is_campbell_logger: lower.starts_with("toa5"),
        }
    }

    pub(super) fn learn(&mut self, more: Self) {
        self.turbines.extend(more.turbines);
        self.turbines.dedup();
        self.zone = self.zone.take().or(more.zone);
        self.stamp = self.stamp.or(more.stamp);
        self.other_speed_unit = self.other_speed_unit.or(more.other_speed_unit);
        self.is_campbell_logger |= more.is_campbell_logger;
    }

    /// Whether `later` says something else of the turbine, the zone or the stamps.
    pub(super) fn is_contradicted_by(&self, later: &Self) -> bool {
        (!self.turbines.is_empty() && later.turbines.iter().any(|id| !self.turbines.contains(id)))
            || (later.zone.is_some() && later.zone != self.zone)
            || (later.stamp.is_some() && later.stamp != self.stamp)
    }
}

/// The first mention of UTC in `lower`, with any offset that follows it.
pub(in crate::import) fn utc_offset_in(lower: &str) -> Option<String> {
    let after = &lower[lower.find("utc").or(lower.find("gmt"))? + 3..];
    let offset: String = after.chars().take_while(|c| c.is_ascii_digit() || "+-: ".contains(*c)).collect();
    Some(format!("UTC{}", offset.trim_end_matches(['-', ' '])))
}
