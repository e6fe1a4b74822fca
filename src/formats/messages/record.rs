//! The input record.

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::json;
use crate::formats::values::{self, Written, quoted};
use crate::wind::{Reading, Record, Rejection, Slot, Stamp, TurbineId};

/// One turbine's means over 10 minutes. The Kafka key must be the turbine. Other fields are ignored.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Record")]
pub(super) struct RecordMessage<'a> {
    turbine_id: &'a TurbineId,
    /// The start of the interval, unless `input.stamp` says that it is the end.
    timestamp: DateTime<Utc>,
    /// In m/s. Null if it is missing.
    wind_speed: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    power_kw: Option<f64>,
}

pub(crate) fn write_record(record: &Record, stamp: Stamp, out: &mut Vec<u8>) {
    let Reading { slot, wind_speed, power_kw } = record.reading;
    let timestamp = (slot + i32::from(stamp == Stamp::End)).start();
    json::write(&RecordMessage { turbine_id: &record.turbine, timestamp, wind_speed, power_kw }, out);
}

/// What a producer sent, before any check.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Received {
    turbine_id: Value,
    timestamp: Value,
    wind_speed: Value,
    power_kw: Value,
}

#[derive(Debug, Clone)]
pub(crate) struct RecordParser {
    stamp: Stamp,
}

impl RecordParser {
    pub(crate) fn new(stamp: Stamp) -> Self {
        Self { stamp }
    }

    pub(crate) fn parse(&self, value: &[u8], now: DateTime<Utc>) -> Result<Record, Rejection> {
        if !value.trim_ascii_start().starts_with(b"{") {
            return Err(Rejection::Malformed("the record is not a JSON object".into()));
        }
        let received: Received = serde_json::from_slice(value)
            .map_err(|error| Rejection::Malformed(format!("bad JSON: {error}")))?;
        let turbine = match &received.turbine_id {
            Value::String(id) => id.parse()?,
            Value::Number(id) => id.to_string().parse()?,
            _ => return Err(Rejection::Malformed("the record has no turbine_id".into())),
        };
        let slot = Slot::stamped(time(&received.timestamp)?, self.stamp)?;
        let power_kw = number(&received.power_kw).unwrap_or(None);
        Ok(Record { turbine, reading: Reading::checked(slot, number(&received.wind_speed)?, power_kw, now)? })
    }
}

fn time(value: &Value) -> Result<DateTime<Utc>, Rejection> {
    let time = match value {
        Value::Null => return Err(Rejection::BadTimestamp("the record has no timestamp".into())),
        Value::String(text) => values::iso_time(text.trim()).map(|written| match written {
            Written::Instant(time) => time,
            Written::Local(time) => time.and_utc(),
        }),
        other => other.as_f64().and_then(values::epoch_time),
    };
    time.ok_or_else(|| {
        Rejection::BadTimestamp(format!("{} is not a time like 2015-03-01T12:00:00Z", shown(value)))
    })
}

fn number(value: &Value) -> Result<Option<f64>, Rejection> {
    match value {
        Value::Null | Value::Number(_) => Ok(value.as_f64()),
        Value::String(text) => values::number(text),
        other => Err(Rejection::BadNumber(format!("{} is not a number", shown(other)))),
    }
}

fn shown(value: &Value) -> String {
    value.as_str().map_or_else(|| quoted(&value.to_string()), quoted)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(json: &str) -> Result<Record, Rejection> {
        RecordParser::new(Stamp::Start).parse(json.as_bytes(), "2020-01-01T00:00:00Z".parse().unwrap())
    }

    #[test]
    fn a_record_survives_being_written_and_read() {
        let json = r#"{"turbine_id":"R80711","timestamp":"2015-03-01T12:00:00Z","wind_speed":7.31,"power_kw":702.5}"#;
        let (record, mut written) = (parse(json).unwrap(), Vec::new());
        write_record(&record, Stamp::Start, &mut written);
        assert_eq!(written, json.as_bytes());
        let loose = r#"{"x":[1],"power_kw":"702.5","wind_speed":"7.31","timestamp":1425211200000,"turbine_id":"R80711"}"#;
        assert_eq!(parse(loose), Ok(record));
    }

    #[test]
    fn each_fault_has_its_reason() {
        let cases = [
            ("malformed", r#"["a", "2015-03-01T12:00:00Z", 5]"#),
            ("malformed", r#"{"turbine_id": "a""#),
            ("malformed", r#"{"timestamp": "2015-03-01T12:00:00Z", "wind_speed": 5}"#),
            ("bad_turbine_id", r#"{"turbine_id": "", "timestamp": "2015-03-01T12:00:00Z", "wind_speed": 5}"#),
            ("bad_timestamp", r#"{"turbine_id": "a", "timestamp": "noon", "wind_speed": 5}"#),
            ("in_future", r#"{"turbine_id": "a", "timestamp": "2051-03-01T12:00:00Z", "wind_speed": 5}"#),
            ("bad_number", r#"{"turbine_id": "a", "timestamp": "2015-03-01T12:00:00Z", "wind_speed": true}"#),
            (
                "impossible_speed",
                r#"{"turbine_id": "a", "timestamp": "2015-03-01T12:00:00Z", "wind_speed": 300}"#,
            ),
        ];
        for (code, json) in cases {
            assert_eq!(parse(json).unwrap_err().code(), code, "{json}");
        }
    }
}
