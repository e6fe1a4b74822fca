//! Recognises a file's format by its first bytes, and never by its name.

use encoding_rs::Encoding;

use super::delimited::{DelimitedTable, IsHeader};
use super::json_lines::JsonLinesTable;
use super::parquet::ParquetTable;
use super::text::TextFile;
use crate::import::error::{FileError, refuse};
use crate::import::files::{Content, first_bytes};
use crate::import::table::Table;

/// The format and the encoding are judged by this much of the file.
const SNIFFED_BYTES: usize = 1 << 16;
const PARQUET_MAGIC: &[u8] = b"PAR1";

/// These are the first bytes of formats that are not read, each with what the user is told.
const UNSUPPORTED_FORMATS: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive; unpack it"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

/// Opens `content` as a table. The `encoding` and `is_header` matter only for text.
pub(crate) fn open<'a>(
    content: Content,
    encoding: Option<&'static Encoding>,
    is_header: IsHeader<'a>,
) -> Result<Box<dyn Table + 'a>, FileError> {
    let start = first_bytes(content.reader()?, SNIFFED_BYTES)?;
    for (magic, description) in UNSUPPORTED_FORMATS {
        if start.starts_with(magic) {
            refuse!("it is {description}");
        }
    }

    if start.starts_with(PARQUET_MAGIC) {
        return Ok(Box::new(ParquetTable::open(content.into_file()?)?));
    }
    open_text(&TextFile::new(content, &start, encoding), is_header)
}

fn open_text<'a>(text: &TextFile, is_header: IsHeader<'a>) -> Result<Box<dyn Table + 'a>, FileError> {
    let start = first_bytes(text.reader()?, SNIFFED_BYTES)?;
    let visible: Vec<u8> = start.into_iter().filter(u8::is_ascii_graphic).take(2).collect();

    match visible[..] {
        [] => refuse!("it is empty"),
        [b'[', b'{'] => refuse!("it is a JSON array; jq -c '.[]' turns it into JSON Lines"),
        [b'{', ..] => Ok(Box::new(JsonLinesTable::open(text)?)),
        _ => Ok(Box::new(DelimitedTable::open(text, is_header)?)),
    }
}
