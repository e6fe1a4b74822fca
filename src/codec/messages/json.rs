//! Writes messages compactly: forecasts carry no more digits than they can back up.

use std::io::{self, Write};

use chrono::{DateTime, SecondsFormat, Utc};
use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;

/// Appends `message` to `out`. An `f64` is written in full, and an `f32` is rounded.
pub(super) fn write(message: &impl Serialize, out: &mut Vec<u8>) {
    // Writing to a vector cannot fail, and all keys are strings.
    message.serialize(&mut serde_json::Serializer::with_formatter(out, Rounding)).ok();
}

/// Returns `value` as text, with its numbers rounded as those of a message are.
pub(crate) fn to_json(value: &impl Serialize) -> String {
    let mut json = Vec::new();
    write(value, &mut json);
    String::from_utf8(json).unwrap_or_default()
}

/// As chrono's own form of a whole second, but quicker.
pub(super) fn in_seconds<S: Serializer>(time: &DateTime<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&time.to_rfc3339_opts(SecondsFormat::Secs, true))
}

pub(super) fn in_milliseconds<S: Serializer>(time: &DateTime<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&time.to_rfc3339_opts(SecondsFormat::Millis, true))
}

/// Writes what [`write`] would for `values`, several times faster. Only for use under it.
pub(super) fn curve<S: Serializer>(values: &[f32], serializer: S) -> Result<S::Ok, S::Error> {
    let mut text = vec![b'['; 8 * values.len() + 2];
    let mut end = 1;
    // Curves have long level stretches, at 0, at 1 and at rated power.
    let mut latest = (f32::NAN, 0, 0);
    for value in values {
        if *value != latest.0 {
            let Some((word, length)) = as_word(*value) else { return values.serialize(serializer) };
            latest = (*value, word, length);
        }
        let (_, word, length) = latest;
        let room = &mut text[end..][..8];
        room.copy_from_slice(&word.to_le_bytes());
        room[length] = b',';
        end += length + 1;
    }
    let last = end.max(2) - 1;
    text[last] = b']';
    serializer.serialize_bytes(&text[..=last])
}

#[derive(Serialize)]
pub(super) struct Curve<'a>(#[serde(serialize_with = "curve")] pub &'a [f32]);

/// Four decimals below 10, two below 100, and one above. Rounding keeps the order of any two values.
struct Rounding;

impl Formatter for Rounding {
    fn write_f32<W: ?Sized + Write>(&mut self, writer: &mut W, value: f32) -> io::Result<()> {
        if let Some((word, length)) = as_word(value) {
            return writer.write_all(&word.to_le_bytes()[..length]);
        }
        let scale = match value.abs() {
            ..10.0 => 1e4,
            ..100.0 => 1e2,
            _ => 1e1,
        };
        // Adding zero takes the sign off a negative one.
        write!(writer, "{}", (f64::from(value) * scale).round() / scale + 0.0)
    }

    /// Bytes are the finished JSON of a [`curve`].
    fn write_byte_array<W: ?Sized + Write>(&mut self, writer: &mut W, json: &[u8]) -> io::Result<()> {
        writer.write_all(json)
    }
}

/// The four digits of each number below 10,000, as the values 0 to 9, with the first in the lowest byte.
static DIGITS: [u32; 10_000] = {
    let mut digits = [0; _];
    let mut n = 0;
    while n < 10_000 {
        digits[n as usize] = (n / 1000) | (n / 100 % 10) << 8 | (n / 10 % 10) << 16 | (n % 10) << 24;
        n += 1;
    }
    digits
};

/// The rounded text of a usual value, its first byte lowest, and its length. A forecast has 300
/// numbers, and a loop over the digits of each would take longer than the model does.
#[inline(always)]
fn as_word(value: f32) -> Option<(u64, usize)> {
    // Adding this leaves a number's nearest whole one in its lowest bits. The nudge sends a tie upward.
    const TO_WHOLE: f64 = (1_u64 << 52) as f64;
    const NUDGE: f64 = 1e-9;
    let value = f64::from(value);
    let units = |scale: f64| (value * scale + NUDGE + TO_WHOLE).to_bits() as u32 as usize;
    let digits = |n: usize| u64::from(DIGITS[n % DIGITS.len()]);

    // The pattern turns digits into text, and has the point. Zeros at the end are left out.
    let text = |digits: u64, pattern: &[u8; 8], whole_digits: usize| {
        let decimals = digits >> (8 * (whole_digits + 1));
        let with_point = (decimals << 8 | 1).ilog2() as usize / 8 + usize::from(decimals > 0);
        let length = whole_digits + with_point;
        (digits | u64::from_le_bytes(*pattern), length)
    };
    if (0.0..0.99995).contains(&value) {
        Some(text(u64::from(*DIGITS.get(units(1e4))?) << 16, b"0.0000  ", 1))
    } else if (99.995..9999.0).contains(&value) {
        let tenths = units(1e1);
        let (word, length) = text(digits(tenths / 10) | ((tenths % 10) as u64) << 40, b"0000.0  ", 4);
        let unused = usize::from(tenths < 10_000);
        Some((word >> (8 * unused), length - unused))
    } else if (0.99995..9.99995).contains(&value) {
        let units = units(1e4);
        Some(text((units / 10_000) as u64 | digits(units) << 16, b"0.0000  ", 1))
    } else if (9.99995..99.995).contains(&value) {
        let digits = digits(units(1e2));
        Some(text(digits & 0xffff | (digits >> 16) << 24, b"00.00   ", 2))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_reads_back_as_its_rounded_values() {
        for (scale, units) in
            [(1e4, 0..0), (1e4, 0..100_001), (1e2, 1000..10_001), (1e1, 1000..99_990), (1e1, 99_900..100_100)]
        {
            let exact = Vec::from_iter(units.map(|units| f64::from(units) / scale));
            let mut out = Vec::new();
            write(&Curve(&Vec::from_iter(exact.iter().map(|value| *value as f32))), &mut out);
            let expected = format!("[{}]", Vec::from_iter(exact.iter().map(f64::to_string)).join(","));
            assert!(out == expected.as_bytes(), "in steps of 1/{scale}");
        }
    }

    #[test]
    fn rounding_carries_over_into_a_further_digit() {
        for (edge, below) in [(1e1_f32, "9.9999"), (1e2, "99.99"), (1e3, "999.9")] {
            let mut texts = Vec::new();
            let bits = edge.to_bits();
            for value in (bits - 1000..bits + 10).map(f32::from_bits) {
                let mut out = Vec::new();
                write(&value, &mut out);
                texts.push(String::from_utf8(out).unwrap());
            }
            texts.dedup();
            assert_eq!(texts[texts.len() - 2..], [below, &edge.to_string()]);
        }
    }

    #[test]
    fn forecast_numbers_are_rounded_and_readings_are_not() {
        let mut out = Vec::new();
        let rounded: [f32; 11] =
            [0.0, 1.0, 0.99996, 0.99912, 0.00052, -0.00001, -0.25, 12.345, 698.24, 2000.0, f32::NAN];
        write(&(rounded, 7.312_345_6_f64), &mut out);
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "[[0,1,1,0.9991,0.0005,0,-0.25,12.35,698.2,2000,null],7.3123456]"
        );
    }
}
