//! Splits text into lines of bounded length, ended in the way of Unix, Windows or an old Mac.

use std::io::{self, BufRead, BufReader, Read};
use std::mem;

use encoding_rs::WINDOWS_1252;

use crate::wind::Rejection;

pub(crate) const MAX_LINE_BYTES: usize = 1 << 20;

/// A reader of numbered lines, which reuses one buffer for them all.
pub(crate) struct Lines {
    source: BufReader<Box<dyn Read>>,
    is_known_utf8: bool,
    has_guessed_encoding: bool,
    number: u64,
    /// The last line ended in a carriage return, so a line feed that comes next belongs to it.
    follows_return: bool,
    is_at_end: bool,
    bytes: Vec<u8>,
    /// This holds the line if its bytes are not UTF-8.
    decoded: String,
}

impl Lines {
    pub(super) fn new(source: Box<dyn Read>, is_known_utf8: bool) -> Self {
        Self {
            source: BufReader::with_capacity(1 << 16, source),
            is_known_utf8,
            has_guessed_encoding: false,
            number: 0,
            follows_return: false,
            is_at_end: false,
            bytes: Vec::new(),
            decoded: String::new(),
        }
    }

    /// Returns the next line with its number from 1. A line that is too long is a rejection.
    #[inline(always)]
    pub(crate) fn next(&mut self) -> io::Result<Option<(u64, Result<&str, Rejection>)>> {
        if !self.read_bytes()? {
            return Ok(None);
        }
        self.number += 1;

        if self.bytes.len() > MAX_LINE_BYTES {
            let why = format!("the line is longer than {} MiB", MAX_LINE_BYTES >> 20);
            return Ok(Some((self.number, Err(Rejection::TooLarge(why)))));
        }

        let line = match str::from_utf8(&self.bytes) {
            Ok(line) => line,
            Err(_) if self.is_known_utf8 => {
                self.decoded = String::from_utf8_lossy(&self.bytes).into();
                &self.decoded
            }
            Err(_) => {
                self.has_guessed_encoding = true;
                self.decoded = WINDOWS_1252.decode_without_bom_handling(&self.bytes).0.into();
                &self.decoded
            }
        };

        // Files that were joined have a byte-order mark each, and DOS ends a file with Ctrl-Z.
        Ok(Some((self.number, Ok(line.trim_matches(['\u{feff}', '\u{1a}'])))))
    }

    /// Tells whether the text ends within the last line, as it does when a download was cut off.
    pub(crate) fn lacks_line_end(&self) -> bool {
        self.is_at_end
    }

    /// Tells whether a line so far was not UTF-8, and was taken as Windows-1252.
    pub(crate) fn has_guessed_encoding(&self) -> bool {
        self.has_guessed_encoding
    }

    /// Fills `bytes` with the next line, and tells whether there is one. Of a line that is too long it
    /// keeps just enough to show that.
    fn read_bytes(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        loop {
            let available = self.source.fill_buf()?;
            if available.is_empty() {
                self.is_at_end = true;
                return Ok(!self.bytes.is_empty());
            }
            if mem::take(&mut self.follows_return) && available[0] == b'\n' {
                self.source.consume(1);
                continue;
            }

            let end = memchr::memchr2(b'\n', b'\r', available);
            let length = end.unwrap_or(available.len());
            if self.bytes.len() <= MAX_LINE_BYTES {
                self.bytes.extend_from_slice(&available[..length]);
            }

            if let Some(end) = end {
                self.follows_return = available[end] == b'\r';
                self.source.consume(end + 1);
                return Ok(true);
            }
            self.source.consume(length);
        }
    }
}
