//! One value of a table.

use std::borrow::Cow;

use crate::codec::values::{RawNumber, RawTime, trimmed};
use crate::wind::Rejection;

/// A value in the type that its format gives it. In a text format every value is text.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    Number(f64),
    Time(RawTime),
}

impl Cell<'_> {
    /// Returns the cell as trimmed text. A typed time has none.
    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Empty | Self::Time(_) => "".into(),
            Self::Text(text) => trimmed(text).into(),
            Self::Number(number) => number.to_string().into(),
        }
    }

    /// Returns the cell as a number, or `None` if it says that the value is missing.
    pub(crate) fn number(&self) -> Result<Option<RawNumber>, Rejection> {
        match self {
            Self::Empty => Ok(None),
            Self::Text(text) => RawNumber::parse(text),
            Self::Number(number) => Ok(Some(RawNumber::exact(*number))),
            Self::Time(_) => Err(Rejection::BadNumber("a time is not a number".into())),
        }
    }
}
