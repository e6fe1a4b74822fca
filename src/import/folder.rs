//! The files in a folder, and what their paths say.

use std::io;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use walkdir::{DirEntry, WalkDir};

use super::columns::names_a_turbine;

pub(crate) const EXTENSIONS: [&str; 9] =
    ["csv", "tsv", "txt", "dat", "json", "jsonl", "ndjson", "parquet", "gz"];

#[derive(Default)]
pub(crate) struct Listing {
    /// By name, so that of two exports that overlap the later one usually wins.
    pub files: Vec<PathBuf>,
    pub passed_over: Vec<PathBuf>,
}

/// A file is itself, whatever its name.
pub(crate) fn list(path: &Path) -> io::Result<Listing> {
    if !path.is_dir() {
        return Ok(Listing { files: vec![path.into()], passed_over: Vec::new() });
    }
    // Hidden files, Spark's markers and Office's locks.
    let is_clutter = |entry: &DirEntry| {
        entry.depth() > 0 && entry.file_name().to_string_lossy().starts_with(['.', '_', '~'])
    };
    let mut listing = Listing::default();
    for entry in WalkDir::new(path)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|it| !is_clutter(it))
    {
        let entry = entry?;
        let extension = entry.path().extension().unwrap_or_default();
        if entry.file_type().is_file() {
            let is_data = EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
            if is_data { &mut listing.files } else { &mut listing.passed_over }.push(entry.into_path());
        }
    }
    Ok(listing)
}

/// Spark, pandas and DuckDB move a column into folder names such as `turbine_id=T1`.
pub(super) fn turbine_in_path(path: &Path) -> Option<String> {
    path.parent()?.iter().rev().find_map(|folder| {
        let (_, id) = folder.to_str()?.split_once('=').filter(|(name, _)| names_a_turbine(name))?;
        Some(percent_decode_str(id).decode_utf8().ok()?.into())
    })
}
