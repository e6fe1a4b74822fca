//! One JSON object a line. A nested field is the column `outer.inner`.

use std::collections::BTreeSet;

use super::lines::Lines;
use super::text::Text;
use super::{Cell, FileError, Head, MAX_COLUMNS, Table, Visit};
use crate::codec::json_fields::{Field, standardised};
use crate::wind::Rejection;

pub(super) struct JsonLines {
    lines: Lines,
    head: Head,
}

impl JsonLines {
    /// Reads the file once for its keys, since an optional one may first appear on any line.
    pub(super) fn open(text: &Text) -> Result<Self, FileError> {
        let (mut lines, mut paths, mut first_fault) = (text.lines()?, BTreeSet::new(), None);
        while let Some((number, line)) = lines.next()?.filter(|_| paths.len() <= MAX_COLUMNS) {
            let json = line.and_then(standardised);
            if let Err(why) =
                json.and_then(|json| collect_paths(object(&json)?, &mut String::new(), &mut paths))
            {
                first_fault.get_or_insert_with(|| format!("line {number}: {why}"));
            }
        }
        if let Some(fault) = first_fault.filter(|_| paths.is_empty()) {
            return Err(FileError::Refused(format!("no line is a whole JSON object; {fault}")));
        }
        Ok(Self { lines: text.lines()?, head: Head::of("JSON Lines", paths)? })
    }
}

impl Table for JsonLines {
    fn head(&self) -> &Head {
        &self.head
    }

    fn for_each_row(&mut self, wanted: &[usize], visit: &mut Visit) -> Result<(), FileError> {
        let paths: Vec<_> = wanted.iter().map(|n| self.head.columns[*n].name.as_str()).collect();
        while let Some((number, line)) = self.lines.next()? {
            let (json, mut fields) = (line.and_then(standardised), vec![Field::NULL; paths.len()]);
            let picked = match &json {
                Ok(json) if json.trim().is_empty() => continue,
                Ok(json) => object(json).and_then(|object| object.pick(&paths, &mut fields)),
                Err(why) => Err(why.clone()),
            };
            let cell = |n| match wanted.iter().position(|wanted| *wanted == n).map(|at| fields[at]) {
                Some(field) if !field.is_null() => Cell::Text(field.text()),
                _ => Cell::Empty,
            };
            visit(number, picked.map(|()| &cell as _))?;
        }
        Ok(())
    }

    fn guessed_encoding(&self) -> bool {
        self.lines.guessed_encoding
    }
}

fn object(line: &str) -> Result<Field<'_>, Rejection> {
    Some(Field(line.trim()).without_envelope())
        .filter(|field| field.is_object())
        .ok_or_else(|| Rejection::Malformed("it is not a JSON object".into()))
}

fn collect_paths(object: Field, path: &mut String, paths: &mut BTreeSet<String>) -> Result<(), Rejection> {
    const MAX_PATH_BYTES: usize = 1000;
    object.for_each(&mut |name, value| {
        let outer = path.len();
        path.push_str(name);
        if path.len() <= MAX_PATH_BYTES && value.is_object() {
            path.push('.');
            collect_paths(value, path, paths).ok();
        } else if path.len() <= MAX_PATH_BYTES && !paths.contains(path) {
            paths.insert(path.clone());
        }
        path.truncate(outer);
    })
}
