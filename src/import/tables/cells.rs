//! Splits lines into cells. It is fed line by line, so that a stray quote costs one row and not the rest.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder, Terminator};

use crate::codec::values::trimmed;

pub(super) struct Cells {
    pub delimiter: u8,
    parser: Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    written: usize,
    count: usize,
    /// A row without quotes needs no parser. It is kept whole here, with `ends` at its delimiters.
    plain: String,
}

impl Cells {
    pub(super) fn new(delimiter: u8) -> Self {
        let parser = ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(b'\n')).build();
        Self {
            delimiter,
            parser,
            text: Vec::new(),
            ends: Vec::new(),
            written: 0,
            count: 0,
            plain: String::new(),
        }
    }

    /// Starts a row, and tells whether it is complete. If not, a quote is open.
    pub(super) fn start(&mut self, line: &str) -> bool {
        (self.written, self.count) = (0, 0);
        self.plain.clear();
        if memchr::memchr(b'"', line.as_bytes()).is_some() {
            self.parser.reset();
            return self.extend(line);
        }
        if !line.is_empty() {
            self.plain.push_str(line);
            self.ends.clear();
            for (at, byte) in line.bytes().enumerate() {
                if byte == self.delimiter {
                    self.ends.push(at);
                }
            }
            self.ends.push(line.len());
            (self.written, self.count) = (line.len(), self.ends.len());
        }
        true
    }

    /// Adds a line to a row with an open quote, and tells whether it is complete now.
    pub(super) fn extend(&mut self, line: &str) -> bool {
        self.text.resize(self.text.len().max(self.written + line.len() + 2), 0);
        self.ends.resize(self.ends.len().max(self.count + line.len() + 2), 0);
        // Empty input would end the file.
        [line, "\n"].into_iter().filter(|input| !input.is_empty()).any(|input| {
            let (result, _, written, count) = self.parser.read_record(
                input.as_bytes(),
                &mut self.text[self.written..],
                &mut self.ends[self.count..],
            );
            (self.written, self.count) = (self.written + written, self.count + count);
            result == ReadRecordResult::Record
        })
    }

    pub(super) fn len(&self) -> usize {
        self.count
    }

    pub(super) fn bytes(&self) -> usize {
        self.written
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled(&self) -> usize {
        (0..self.count).rfind(|n| !self.get(*n).is_empty()).map_or(0, |last| last + 1)
    }

    /// Trimmed, and empty past the end of the row.
    pub(super) fn get(&self, n: usize) -> &str {
        let Some(&end) = self.ends[..self.count].get(n) else { return "" };
        let start = n.checked_sub(1).map_or(0, |before| self.ends[before]);
        if !self.plain.is_empty() {
            return trimmed(self.plain.get(start + usize::from(n > 0)..end).unwrap_or_default());
        }
        let cell =
            self.text.get(start..end).and_then(|bytes| std::str::from_utf8(bytes).ok()).unwrap_or_default();
        // The parser does not take a quote after a space for one.
        cell.strip_prefix(" \"").and_then(|quoted| quoted.trim_end().strip_suffix('"')).unwrap_or(cell).trim()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.count).map(|n| self.get(n))
    }

    /// The cells as the names of columns. A header may stand in a comment.
    pub(super) fn names(&self) -> Vec<String> {
        let name = |(n, cell): (usize, &str)| {
            let cell = if n == 0 { cell.trim_start_matches(['#', ' ']) } else { cell };
            cell.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        self.iter().enumerate().map(name).collect()
    }
}
