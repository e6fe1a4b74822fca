use serde::{Deserialize, Serialize};

use super::quoted;
use crate::wind::Rejection;

const MISSING_WORDS: [&str; 14] =
    ["", "nan", "null", "none", "na", "n/a", "#n/a", "#nv", "<na>", "\\n", "missing", "-", "--", "---"];
const GROUP_SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// What stands between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Mark {
    Point,
    Comma,
}

/// A number as it was written.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Numeral {
    /// With `mark` taken as the decimal mark.
    pub value: f64,
    pub mark: Option<Mark>,
    /// Like `1.234`, which is over a thousand where the comma is the decimal mark.
    pub may_be_thousands: bool,
}

impl Numeral {
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, mark: None, may_be_thousands: false }
    }

    /// `None` for the words that mean "no value".
    pub(crate) fn parse(text: &str) -> Result<Option<Self>, Rejection> {
        let text = super::trimmed(text);
        match Self::with_point(text).or_else(|| Self::localised(text)) {
            Some(numeral) => Ok(Some(numeral)),
            None if MISSING_WORDS.iter().any(|word| text.eq_ignore_ascii_case(word)) => Ok(None),
            None => Err(Rejection::BadNumber(format!("{} is not a number", quoted(text)))),
        }
    }

    /// Its value in a source whose decimal mark is `decimal`.
    pub(crate) fn value_with(self, decimal: Option<Mark>) -> f64 {
        let is_thousands = self.may_be_thousands && decimal.is_some() && decimal != self.mark;
        if is_thousands { (self.value * 1000.0).round() } else { self.value }
    }

    fn with_point(text: &str) -> Option<Self> {
        let value = text.parse().ok()?;
        Some(match text.bytes().position(|byte| byte == b'.') {
            Some(point) => Self {
                value,
                mark: Some(Mark::Point),
                may_be_thousands: text.len() == point + 4 && is_grouped(text, &['.']),
            },
            None => Self::exact(value),
        })
    }

    fn localised(text: &str) -> Option<Self> {
        let text = text.replace('−', "-");
        let last = text.rfind(['.', ',']).map(|at| (&text[..at], &text[at..=at], &text[at + 1..]));
        let (whole, mark, fraction) = match last {
            Some((whole, mark, fraction)) if !whole.contains(mark) => (whole, mark, fraction),
            _ => (text.as_str(), "", ""),
        };
        let spacers = [&GROUP_SPACERS[..], &['.', ',']].concat();
        let has_groups = whole.contains(&spacers[..]);
        if has_groups && !is_grouped(whole, &spacers) {
            return None;
        }
        let numeral = Self::with_point(&format!("{}.{fraction}", whole.replace(&spacers[..], "")))?;
        Some(Self {
            value: numeral.value,
            mark: [(".", Mark::Point), (",", Mark::Comma)].iter().find(|it| it.0 == mark).map(|it| it.1),
            may_be_thousands: numeral.may_be_thousands && !has_groups,
        })
    }
}

/// Whether `text` is a whole number with `spacers` between its thousands.
fn is_grouped(text: &str, spacers: &[char]) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(spacers);
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> [f64; 2] {
        [Mark::Point, Mark::Comma].map(|mark| Numeral::parse(text).unwrap().unwrap().value_with(Some(mark)))
    }

    #[test]
    fn most_numbers_show_their_own_decimal_mark() {
        for text in ["1192.4", "1192,4", "1,192.4", "1.192,4", "1 192,4", "1'192.4", "1,1924E3", "+1192.400"]
        {
            assert_eq!(values(text), [1192.4; 2], "{text}");
        }
        assert_eq!(values("−0,125"), [-0.125; 2]);
        assert_eq!(values("1.192.400"), [1_192_400.0; 2]);
    }

    #[test]
    fn three_digits_after_one_mark_depend_on_the_source() {
        assert_eq!(values("1.192"), [1.192, 1192.0]);
        assert_eq!(values("-9,999"), [-9999.0, -9.999]);
    }

    #[test]
    fn stray_marks_make_no_number() {
        for text in ["7.3.1", "7 31", "1,19.2", "07.01.2014", ",", "7 m/s"] {
            assert!(Numeral::parse(text).is_err(), "{text}");
        }
    }
}
