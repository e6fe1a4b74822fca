//! Checks the manual's links, and the settings that it shows.

use std::fs::read_to_string;
use std::path::Path;

use super::files::files;
use crate::support::in_repository;
use crate::support::site::Site;

/// Returns whether the Markdown file at `path` has a heading that `anchor` leads to.
fn has_anchor(path: &Path, anchor: &str) -> bool {
    let anchor_of = |heading: &str| {
        let words = heading.to_lowercase().replace(['#', ',', '\'', '`'], "");
        words.trim().replace(' ', "-")
    };
    read_to_string(path).unwrap().lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor)
}

#[test]
fn each_link_in_the_manual_leads_somewhere() {
    let pages = ["docs", "README.md"].into_iter().flat_map(|place| files(&in_repository(place), "md"));
    for page in pages {
        let links = page.text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            let leads_somewhere = target.exists() && (anchor.is_empty() || has_anchor(&target, anchor));
            assert!(leads_somewhere, "{}: {link}", page.path.display());
        }
    }
}

#[test]
fn the_typical_settings_file_passes_the_loader() {
    let page = read_to_string(in_repository("docs/settings.md")).unwrap();
    let settings = page.split("```").find_map(|block| block.strip_prefix("toml")).unwrap();
    assert!(Site::new(settings).ok(&["simulate", "--days", "1"]).starts_with("turbine_id"));
}

#[test]
fn each_path_on_the_architecture_page_exists() {
    let page = read_to_string(in_repository("docs/architecture.md")).unwrap();
    let in_source = |path: &str| {
        let mut entries = walkdir::WalkDir::new(in_repository("src")).into_iter().flatten();
        entries.any(|entry| entry.path().ends_with(path))
    };
    let quoted = page.split('`').skip(1).step_by(2);
    let paths: Vec<_> = quoted.filter(|text| text.ends_with(".rs") || text.ends_with('/')).collect();
    assert!(paths.len() > 50);
    // That one is a folder of the storage.
    for path in paths.into_iter().filter(|path| *path != "models/parts/") {
        assert!(in_source(path) || in_repository(path).exists(), "{path}");
    }
}
