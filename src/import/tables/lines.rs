//! Lines of bounded length, ended in the way of Unix, Windows or an old Mac.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::WINDOWS_1252;

use crate::wind::Rejection;

pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

pub(super) struct Lines {
    source: BufReader<Box<dyn Read>>,
    is_known_utf8: bool,
    pub guessed_encoding: bool,
    number: u64,
    follows_return: bool,
    bytes: Vec<u8>,
    decoded: String,
}

impl Lines {
    pub(super) fn new(source: Box<dyn Read>, is_known_utf8: bool) -> Self {
        Self {
            source: BufReader::with_capacity(1 << 16, source),
            is_known_utf8,
            guessed_encoding: false,
            number: 0,
            follows_return: false,
            bytes: Vec::new(),
            decoded: String::new(),
        }
    }

    /// The next line, with its number.
    pub(super) fn next(&mut self) -> io::Result<Option<(u64, Result<&str, Rejection>)>> {
        if !self.read_bytes()? {
            return Ok(None);
        }
        self.number += 1;
        if self.bytes.len() > MAX_LINE_BYTES {
            return Ok(Some((self.number, Err(too_long()))));
        }
        let line = match std::str::from_utf8(&self.bytes) {
            Ok(line) => line,
            Err(_) => {
                self.guessed_encoding = !self.is_known_utf8;
                self.decoded = match self.is_known_utf8 {
                    true => String::from_utf8_lossy(&self.bytes).into(),
                    false => WINDOWS_1252.decode_without_bom_handling(&self.bytes).0.into(),
                };
                &self.decoded
            }
        };
        // Files that were joined have a byte-order mark each, and DOS ends one with Ctrl-Z.
        Ok(Some((self.number, Ok(line.trim_matches(['\u{feff}', '\u{1a}'])))))
    }

    fn read_bytes(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        loop {
            let available = self.source.fill_buf()?;
            if available.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            if std::mem::take(&mut self.follows_return) && available[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', available);
            let length = end.unwrap_or(available.len());
            if self.bytes.len() <= MAX_LINE_BYTES {
                self.bytes.extend_from_slice(&available[..length]);
            }
            self.follows_return = end.is_some_and(|end| available[end] == b'\r');
            self.source.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

pub(super) fn too_long() -> Rejection {
    Rejection::TooLarge(format!("the line is longer than {} MiB", MAX_LINE_BYTES >> 20))
}
