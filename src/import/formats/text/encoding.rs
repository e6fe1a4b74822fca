//! Settles the encoding of a text file, and decodes it.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::lines::Lines;
use crate::import::files::Content;

/// A file of text that can be read again and again. Only its newest reader may be used.
pub(crate) struct TextFile {
    content: Content,
    /// Without an encoding, each line is UTF-8 if it can be, and else Windows-1252.
    encoding: Option<&'static Encoding>,
}

impl TextFile {
    /// A byte-order mark in the first bytes wins over the `given` encoding, and that over sniffing.
    pub(crate) fn new(content: Content, first_bytes: &[u8], given: Option<&'static Encoding>) -> Self {
        let marked = Encoding::for_bom(first_bytes).map(|(encoding, _)| encoding);
        let encoding = marked.or(given).or_else(|| sniff_encoding(first_bytes));
        Self { content, encoding }
    }

    /// Reads the text from its start. Any known encoding becomes UTF-8.
    pub(crate) fn reader(&self) -> io::Result<Box<dyn Read>> {
        let bytes = self.content.reader()?;
        if self.encoding.is_none_or(|encoding| encoding == UTF_8) {
            return Ok(bytes);
        }
        Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(self.encoding).build(bytes)))
    }

    pub(crate) fn lines(&self) -> io::Result<Lines> {
        Ok(Lines::new(self.reader()?, self.encoding.is_some()))
    }

    /// Reads the lines in the first `bytes` of the text.
    pub(crate) fn lines_within(&self, bytes: u64) -> io::Result<Lines> {
        Ok(Lines::new(Box::new(self.reader()?.take(bytes)), self.encoding.is_some()))
    }
}

/// Returns the encoding that `bytes` show. Plain ASCII shows none.
fn sniff_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    // In UTF-16, one of the two bytes of each ASCII character is zero.
    let is_mostly_zero = |first: usize| {
        let every_second_byte = bytes.iter().skip(first).step_by(2);
        every_second_byte.filter(|byte| **byte == 0).count() > bytes.len() / 4
    };

    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => is_mostly_utf8(bytes).then_some(UTF_8),
    }
}

/// Tells whether there are more valid characters beyond ASCII than bytes that are not UTF-8.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid > invalid
}
