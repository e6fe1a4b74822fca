//! Reads the repository's files, and writes the small crates that the rules are tried on.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use walkdir::WalkDir;

pub struct File {
    pub path: PathBuf,
    pub text: String,
}

/// Reads the files under `folder` that have `extension`. There must be some.
pub fn files(folder: &Path, extension: &str) -> Vec<File> {
    let mut files = Vec::new();
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let path = entry.unwrap().into_path();
        if path.extension().is_some_and(|found| found == extension) {
            files.push(File { text: fs::read_to_string(&path).unwrap(), path });
        }
    }
    assert!(!files.is_empty(), "{}", folder.display());
    files
}

/// Returns a temporary folder with these files, each given by its path and its text.
pub fn example(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}
