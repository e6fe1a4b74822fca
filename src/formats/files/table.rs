//! What all file formats have in common: named columns, and rows of cells.

use std::borrow::Cow;
use std::io;

use super::FileError;
use crate::formats::values::{self, Written};
use crate::wind::Rejection;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    Number(f64),
    Time(Written),
}

impl Cell<'_> {
    pub(super) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Empty | Self::Time(_) => "".into(),
            Self::Text(text) => text.trim().into(),
            Self::Number(number) => number.to_string().into(),
        }
    }

    pub(super) fn number(&self) -> Result<Option<f64>, Rejection> {
        match self {
            Self::Empty => Ok(None),
            Self::Text(text) => values::number(text),
            Self::Number(number) => Ok(Some(*number)),
            Self::Time(_) => Err(Rejection::BadNumber("a time is not a number".into())),
        }
    }
}

/// Which columns to read. One that is `None` gives empty cells.
pub(super) type Positions = [Option<usize>; 4];

/// Takes a row's line, and its cells or what is wrong with it.
pub(super) type Visit<'a> = dyn FnMut(u64, Result<[Cell; 4], Rejection>) -> io::Result<()> + 'a;

pub(super) trait Table {
    fn header(&self) -> &[String];

    fn for_each_row(&mut self, columns: Positions, visit: &mut Visit) -> Result<(), FileError>;
}
