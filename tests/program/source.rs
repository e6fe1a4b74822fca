//! The rules of `docs/architecture.md`, and what the manual shows.

use std::fs::read_to_string;
use std::path::PathBuf;

use walkdir::WalkDir;

use crate::support::in_repository;
use crate::support::site::Site;

const PURE_LAYERS: usize = 4;

/// In the order of `lib.rs`.
fn layers() -> Vec<String> {
    let root = read_to_string(in_repository("src/lib.rs")).unwrap();
    let name = |line: &str| Some(line.split_once("mod ")?.1.strip_suffix(';')?.to_owned());
    root.lines().filter_map(name).collect()
}

fn files(folder: &str, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = WalkDir::new(in_repository(folder)).into_iter().map(|entry| entry.unwrap().into_path());
    let wanted = paths.filter(|path| path.extension().is_some_and(|found| found == extension));
    let files = Vec::from_iter(wanted.map(|path| (path.clone(), read_to_string(path).unwrap())));
    assert!(!files.is_empty(), "{folder}");
    files
}

/// Outside its tests, `layer` has none of these.
fn assert_lacks(layer: &str, forbidden: &[String]) {
    let folder = if layer == "bench" { "benches".into() } else { format!("src/{layer}") };
    for (path, source) in files(&folder, "rs") {
        let name = path.strip_prefix(in_repository(&folder)).unwrap().to_string_lossy();
        let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let found = forbidden.iter().find(|text| code.contains(*text));
        assert!(name.contains("tests") || found.is_none(), "{name} has {found:?}");
    }
}

#[test]
fn imports_run_one_way() {
    let layers = layers();
    assert!(layers.len() > PURE_LAYERS);
    for (n, layer) in layers.iter().enumerate() {
        let later = layers[n + 1..].iter().map(|later| format!("crate::{later}::"));
        // A group would hide its names from this test.
        assert_lacks(layer, &Vec::from_iter(later.chain(["crate::{".into()])));
    }
}

#[test]
fn the_core_has_no_clock_socket_or_file() {
    let impure = ["::now(", "std::fs", "std::net", "std::env", "std::io", "tokio", "rdkafka", "tracing"];
    layers()[..PURE_LAYERS].iter().for_each(|layer| assert_lacks(layer, &impure.map(String::from)));
}

#[test]
fn each_link_in_the_manual_leads_somewhere() {
    for (path, page) in [files("docs", "md"), files("README.md", "md")].concat() {
        let links = page.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let is_its_heading = |line: &str| {
                line.starts_with('#')
                    && line.to_lowercase().replace(['#', ',', '\'', '`'], "").trim().replace(' ', "-")
                        == anchor
            };
            let has_anchor = || read_to_string(&target).unwrap().lines().any(is_its_heading);
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{}: {link}", path.display());
        }
    }
}

#[test]
fn the_typical_settings_file_passes_the_loader() {
    let page = read_to_string(in_repository("docs/settings.md")).unwrap();
    let settings = page.split("```").find_map(|block| block.strip_prefix("toml")).unwrap();
    assert!(Site::new(settings).ok(&["simulate", "--days", "1"]).starts_with("turbine_id"));
}
