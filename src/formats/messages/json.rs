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

pub(super) fn in_milliseconds<S: Serializer>(time: &DateTime<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&time.to_rfc3339_opts(SecondsFormat::Millis, true))
}

/// Four decimals below 10, two below 100, and one above. Rounding keeps the order of any two values.
struct Rounding;

impl Formatter for Rounding {
    fn write_f32<W: ?Sized + Write>(&mut self, writer: &mut W, value: f32) -> io::Result<()> {
        let size = f64::from(value.abs());
        let (mut decimals, scale) = match size {
            ..10.0 => (4, 1e4),
            ..100.0 => (2, 1e2),
            _ => (1, 1e1),
        };
        let mut digits = (size * scale + 0.5) as u64;
        let is_negative = value < 0.0 && digits > 0;
        while decimals > 0 && digits.is_multiple_of(10) {
            (digits, decimals) = (digits / 10, decimals - 1);
        }
        let (mut text, mut start) = ([0; 24], 24);
        let mut prepend = |byte| {
            start -= 1;
            text[start] = byte;
        };
        for place in 0.. {
            if place == decimals && place > 0 {
                prepend(b'.');
            }
            prepend(b'0' + (digits % 10) as u8);
            digits /= 10;
            if digits == 0 && place >= decimals {
                break;
            }
        }
        if is_negative {
            prepend(b'-');
        }
        writer.write_all(&text[start..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
