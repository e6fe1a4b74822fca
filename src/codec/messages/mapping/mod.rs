//! Reads a record from any producer's JSON.

use std::borrow::Cow;

use chrono::{DateTime, MappedLocalTime, Utc};

use crate::codec::json_fields::{Field, standardised};
use crate::codec::values::{DateOrder, DecimalMark, RawDate, RawNumber, RawTime, TimeFormat, quoted};
use crate::wind::{Reading, Record, Rejection, Slot, Stamp, TurbineId, Units, Zone, quality};

const MAX_RECORD_BYTES: usize = 512 << 10;
/// A zero, and the number of a schema in Confluent's registry.
const FRAME_BYTES: usize = 5;

/// Where a producer's records have their values, and in what form.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Mapping {
    /// With `turbine_from_key` it is the path in a key that is an object.
    pub turbine_field: String,
    pub turbine_from_key: bool,
    pub time_field: String,
    pub speed_field: String,
    pub power_field: String,
    pub units: Units,
    pub time_format: Option<TimeFormat>,
    pub zone: Zone,
    pub stamp: Stamp,
}

/// A Kafka message that is no tombstone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Received<'a> {
    pub key: Option<&'a [u8]>,
    pub value: &'a [u8],
    /// Kafka's timestamp.
    pub sent_millis: Option<i64>,
}

impl Mapping {
    /// That of [`super::write_record`].
    pub(crate) fn standard(stamp: Stamp) -> Self {
        Self {
            turbine_field: "turbine_id".into(),
            turbine_from_key: false,
            time_field: "timestamp".into(),
            speed_field: "wind_speed".into(),
            power_field: "power_kw".into(),
            units: Units::default(),
            time_format: None,
            zone: Zone::UTC,
            stamp,
        }
    }

    pub(crate) fn is_standard(&self) -> bool {
        *self == Self::standard(self.stamp)
    }

    pub(crate) fn parse(&self, message: Received, now: DateTime<Utc>) -> Result<Record, Rejection> {
        let json = standardised(text_of(message.value)?)?;
        let whole = Field(json.trim());
        // A connector that only moves text has the record as a string in its envelope.
        let inner = whole.without_envelope().text();
        let inner = if inner.len() == whole.0.len() { Cow::Borrowed(whole.0) } else { standardised(&inner)? };
        let (record, mut fields) = (Field(inner.trim()), [Field::NULL; 4]);
        if !record.is_object() {
            return Err(Rejection::Malformed("the record is not a JSON object".into()));
        }
        let paths =
            [&self.turbine_field, &self.time_field, &self.speed_field, &self.power_field].map(String::as_str);
        record.pick(&paths, &mut fields)?;
        // A path may also be written from the outside of an envelope.
        if fields[1].is_null() && record.0.len() < whole.0.len() {
            whole.pick(&paths, &mut fields)?;
        }
        let [turbine, time, speed, power] = fields;

        let turbine = match self.turbine_from_key {
            true => self.turbine_in_key(message.key)?,
            false => id(turbine).unwrap_or_else(|| Err(lacks("record", &self.turbine_field)))?,
        };
        let slot = quality::not_in_future(
            Slot::stamped(self.instant(time, message.sent_millis)?, self.stamp)?,
            now,
        )?;
        let wind_speed = quality::wind_speed(number(speed)?.map(|speed| speed.value), self.units.speed)?;
        // One record cannot show whether "1,234" is over a thousand.
        let power = number(power)
            .unwrap_or(None)
            .filter(|it| !it.may_be_thousands || it.mark == Some(DecimalMark::Point));
        let power_kw = quality::power_kw(power.map(|power| power.value), self.units.power).unwrap_or(None);
        Ok(Record { turbine, reading: Reading { slot, wind_speed, power_kw } })
    }

    /// Whether `key` is `turbine`, in any of the forms that a key takes.
    pub(crate) fn is_keyed_by(&self, key: &[u8], turbine: &TurbineId) -> bool {
        key == turbine.as_str().as_bytes() || self.turbine_in_key(Some(key)).is_ok_and(|id| id == *turbine)
    }

    fn turbine_in_key(&self, key: Option<&[u8]>) -> Result<TurbineId, Rejection> {
        let text = text_of(key.ok_or_else(|| Rejection::Malformed("the record has no key".into()))?)?.trim();
        if !text.starts_with(['{', '"']) {
            // In a frame, anything but a number is another format, such as Avro.
            if key.is_some_and(|key| key.starts_with(&[0])) && !Field(text).is_number() {
                return Err(Rejection::Malformed("the key is framed, but is not JSON".into()));
            }
            return Ok(text.parse()?);
        }
        let json = standardised(text)?;
        let mut found = [Field(&json).without_envelope()];
        if found[0].is_object() {
            std::mem::replace(&mut found[0], Field::NULL).pick(&[&self.turbine_field], &mut found)?;
        }
        id(found[0]).unwrap_or_else(|| Err(lacks("key", &self.turbine_field)))
    }

    fn instant(&self, field: Field, sent_millis: Option<i64>) -> Result<i64, Rejection> {
        let text = field.text();
        let bad = |problem: &str| Rejection::BadTimestamp(format!("{} {problem}", quoted(&text)));
        let written = match (RawTime::parse(&text, self.time_format.as_ref()), &self.time_format) {
            _ if field.is_null() => {
                Err(Rejection::BadTimestamp(format!("the record has no {}", self.time_field)))
            }
            (None, Some(_)) => Err(bad("is not in input.time_format")),
            (Some(RawTime { date: RawDate::Ambiguous { .. }, .. }), _) => {
                Err(bad("may start with the day or the month; set input.time_format"))
            }
            (written, _) => written
                .filter(|it| it.clock_millis.is_some())
                .ok_or_else(|| bad("is not a time like 2015-03-01T12:00:00Z")),
        }?;
        let millis = written.millis(DateOrder::Year).ok_or_else(|| bad("is no date"))?;
        match written
            .offset_seconds
            .map_or_else(|| self.zone.instants(millis), |_| MappedLocalTime::Single(millis))
        {
            MappedLocalTime::Single(instant) => Ok(instant),
            MappedLocalTime::None => Err(self.zone.skipped(millis)),
            // A live record is sent at the end of its interval, give or take a delay or a clock's error.
            MappedLocalTime::Ambiguous(first, second) => [first, second]
                .into_iter()
                .find(|turn| {
                    sent_millis
                        .is_some_and(|sent| (-10 * 60_000..45 * 60_000).contains(&sent.saturating_sub(*turn)))
                })
                .ok_or_else(|| {
                    bad(&format!("comes twice in {}, and was not sent soon after either turn", self.zone))
                }),
        }
    }
}

fn text_of(bytes: &[u8]) -> Result<&str, Rejection> {
    if bytes.len() > MAX_RECORD_BYTES {
        return Err(Rejection::TooLarge(format!("the record is larger than {} KiB", MAX_RECORD_BYTES >> 10)));
    }
    let unframed = bytes.get(FRAME_BYTES..).filter(|_| bytes[0] == 0).unwrap_or(bytes);
    let text = std::str::from_utf8(unframed)
        .map_err(|_| Rejection::Malformed("the record is not UTF-8 JSON".into()))?;
    Ok(text.trim_start_matches('\u{feff}'))
}

fn id(field: Field) -> Option<Result<TurbineId, Rejection>> {
    (field.is_number() || field.0.starts_with('"')).then(|| Ok(field.text().parse()?))
}

fn lacks(part: &str, field: &str) -> Rejection {
    Rejection::Malformed(format!("the {part} has no {field}"))
}

fn number(field: Field) -> Result<Option<RawNumber>, Rejection> {
    RawNumber::parse(&field.text())
}

#[cfg(test)]
mod tests;
