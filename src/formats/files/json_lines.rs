//! One JSON object a line.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Seek};

use serde_json::{Map, Value};

use super::FileError;
use super::table::{Cell, Positions, Table, Visit};
use crate::wind::Rejection;

pub(super) struct JsonLines {
    lines: BufReader<File>,
    header: Vec<String>,
}

impl JsonLines {
    /// Reads the file once for its keys, since an optional one may first appear on any line.
    pub(super) fn open(file: File) -> Result<Self, FileError> {
        let (mut lines, mut keys) = (BufReader::new(file), BTreeSet::new());
        for line in (&mut lines).split(b'\n') {
            keys.extend(object(&line?).into_iter().flatten().map(|(key, _)| key));
        }
        lines.rewind()?;
        Ok(Self { lines, header: keys.into_iter().collect() })
    }
}

impl Table for JsonLines {
    fn header(&self) -> &[String] {
        &self.header
    }

    fn for_each_row(&mut self, columns: Positions, visit: &mut Visit) -> Result<(), FileError> {
        for (number, line) in (1..).zip((&mut self.lines).split(b'\n')) {
            let line = line?;
            if line.trim_ascii().is_empty() {
                continue;
            }
            let cells = |mut object: Map<String, Value>| {
                columns.map(|column| match column.and_then(|n| object.remove(&self.header[n])) {
                    None | Some(Value::Null) => Cell::Empty,
                    Some(Value::String(text)) => Cell::Text(text.into()),
                    Some(other) => Cell::Text(other.to_string().into()),
                })
            };
            visit(number, object(&line).map(cells))?;
        }
        Ok(())
    }
}

fn object(line: &[u8]) -> Result<Map<String, Value>, Rejection> {
    serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line))
        .map_err(|_| Rejection::Malformed("it is not a JSON object".into()))
}
