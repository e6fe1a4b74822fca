//! CSV.

use std::fs::File;
use std::io;

use super::FileError;
use super::table::{Cell, Positions, Table, Visit};
use crate::wind::Rejection;

pub(super) struct Delimited {
    reader: csv::Reader<File>,
    header: Vec<String>,
}

impl Delimited {
    pub(super) fn open(file: File) -> Result<Self, FileError> {
        let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(file);
        let names = reader.byte_headers().map_err(io::Error::from)?;
        let header: Vec<_> =
            names.iter().map(|name| String::from_utf8_lossy(name).trim().to_owned()).collect();
        if header.is_empty() {
            return Err(FileError::Refused("it is empty".into()));
        }
        Ok(Self { reader, header })
    }
}

impl Table for Delimited {
    fn header(&self) -> &[String] {
        &self.header
    }

    fn for_each_row(&mut self, columns: Positions, visit: &mut Visit) -> Result<(), FileError> {
        let mut row = csv::ByteRecord::new();
        while self.reader.read_byte_record(&mut row).map_err(io::Error::from)? {
            let text = |column: Option<usize>| column.map(|n| std::str::from_utf8(&row[n])).transpose();
            let cells = match (row.len(), self.header.len()) {
                (found, named) if found != named => {
                    Err(format!("it has {found} cells, and the header has {named}"))
                }
                _ if columns.iter().any(|column| text(*column).is_err()) => {
                    Err("it is not UTF-8 text".into())
                }
                _ => Ok(columns.map(|column| {
                    text(column).ok().flatten().map_or(Cell::Empty, |text| Cell::Text(text.into()))
                })),
            };
            visit(row.position().map_or(0, csv::Position::line), cells.map_err(Rejection::Malformed))?;
        }
        Ok(())
    }
}
