//! What all file formats have in common: named columns, and rows of cells.

mod cells;
mod delimited;
mod header;
mod json_lines;
mod lines;
mod parquet;
mod preamble;
mod text;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use encoding_rs::Encoding;

pub(super) use parquet::ParquetTable;
pub(super) use preamble::utc_offset_in;

use super::FileError;
use crate::codec::values::{DecimalMark, RawNumber, RawTime};
use crate::wind::Rejection;
use preamble::Facts;
use text::Text;

const MAX_COLUMNS: usize = 20_000;

/// By their first bytes.
const OTHER_FORMATS: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive; unpack it"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    Number(f64),
    Time(RawTime),
}

impl Cell<'_> {
    pub(super) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Empty | Self::Time(_) => "".into(),
            Self::Text(text) => crate::codec::values::trimmed(text).into(),
            Self::Number(number) => number.to_string().into(),
        }
    }

    pub(super) fn number(&self) -> Result<Option<RawNumber>, Rejection> {
        match self {
            Self::Empty => Ok(None),
            Self::Text(text) => RawNumber::parse(text),
            Self::Number(number) => Ok(Some(RawNumber::exact(*number))),
            Self::Time(_) => Err(Rejection::BadNumber("a time is not a number".into())),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Heading {
    pub name: String,
    /// From the rows under the header, such as a unit.
    pub notes: Vec<String>,
}

/// What a table says before its first row.
#[derive(Debug, Clone, Default)]
pub(super) struct Head {
    /// In words.
    pub format: &'static str,
    pub columns: Vec<Heading>,
    pub facts: Facts,
    /// The decimal mark of the format, for numbers that do not show theirs.
    pub usual_mark: Option<DecimalMark>,
}

impl Head {
    fn of(format: &'static str, names: impl IntoIterator<Item = String>) -> Result<Self, FileError> {
        let columns: Vec<_> = names.into_iter().map(|name| Heading { name, notes: Vec::new() }).collect();
        if columns.len() > MAX_COLUMNS {
            return Err(FileError::Refused(format!("it has more than {MAX_COLUMNS} columns")));
        }
        Ok(Self { format, columns, facts: Facts::default(), usual_mark: Some(DecimalMark::Point) })
    }
}

/// Gives the cell in a wanted column.
pub(super) type Row<'a> = &'a dyn Fn(usize) -> Cell<'a>;

/// Takes a row's line, and the row or what is wrong with it.
pub(super) type Visit<'a> = dyn FnMut(u64, Result<Row, Rejection>) -> Result<(), FileError> + 'a;

/// Tells whether a row of names is the header.
pub(super) type IsHeader<'a> = &'a dyn Fn(&[String]) -> bool;

pub(super) trait Table {
    fn head(&self) -> &Head;

    fn for_each_row(&mut self, wanted: &[usize], visit: &mut Visit) -> Result<(), FileError>;

    /// Whether some of what has been read was not UTF-8, and was taken as Windows-1252.
    fn guessed_encoding(&self) -> bool {
        false
    }
}

/// Opens the file at `path`, or standard input for `-`. The content decides the format, not the name.
pub(super) fn open<'a>(
    path: &Path,
    encoding: Option<&'static Encoding>,
    is_header: IsHeader<'a>,
) -> Result<Box<dyn Table + 'a>, FileError> {
    let mut file = if path == Path::new("-") { copy_of(io::stdin())? } else { File::open(path)? };
    if file.rewind().is_err() {
        file = copy_of(file)?;
    }
    let text = Text::new(file, encoding)?;
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(start, _)| text.starts_with(start)) {
        return Err(FileError::Refused(format!("it is {format}")));
    }
    if text.starts_with(b"PAR1") {
        return Ok(Box::new(ParquetTable::open(text.into_file()?)?));
    }
    let start = text.start()?;
    let mut visible = start.iter().filter(|byte| byte.is_ascii_graphic());
    Ok(match (visible.next(), visible.next()) {
        (None, _) => return Err(FileError::Refused("it is empty".into())),
        (Some(b'{'), _) => Box::new(json_lines::JsonLines::open(&text)?),
        (Some(b'['), Some(b'{')) => {
            return Err(FileError::Refused(
                "it is a JSON array; jq -c '.[]' turns it into JSON Lines".into(),
            ));
        }
        _ => Box::new(delimited::Delimited::open(&text, is_header)?),
    })
}

/// A pipe can be read only once, and Parquet is read from its end.
fn copy_of(mut pipe: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut pipe, &mut file)?;
    Ok(file)
}
