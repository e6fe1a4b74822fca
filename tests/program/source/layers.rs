//! Holds the crate's top modules, its layers, to their order in `lib.rs`, and keeps the lowest ones pure.

use std::fs::read_to_string;
use std::path::Path;

use super::files::{example, files};
use super::modules::Crate;
use crate::support::in_repository;

/// The layers that make up the core. They come first, so that they can use no other.
const PURE_LAYERS: [&str; 4] = ["wind", "model", "forecast", "evaluate"];
/// A file that has one of these reads a clock, a socket, a file or the environment, or writes a log.
const IMPURE: [&str; 8] =
    ["::now(", "std::fs", "std::net", "std::env", "std::io", "tokio", "rdkafka", "tracing"];

/// Returns the top modules of the crate in `src`, in the order of its `lib.rs`.
fn layers(src: &Path) -> Vec<String> {
    let root = read_to_string(src.join("lib.rs")).unwrap();
    let name = |line: &str| Some(line.split_once("mod ")?.1.strip_suffix(';')?.to_owned());
    root.lines().filter_map(name).collect()
}

/// Describes each import from a later layer.
fn imports_of_later_layers(src: &Path) -> Vec<String> {
    let layers = layers(src);
    let mut found = Vec::new();
    for import in Crate::read(&src.join("lib.rs")).imports() {
        // `lib.rs` itself stands above all layers.
        let Some(own_layer) = import.from.first() else { continue };
        let own_place = layers.iter().position(|layer| layer == own_layer).unwrap();
        // A later layer may not even pass on what an earlier one defines.
        let named_layer = import.written.strip_prefix("crate::").and_then(|path| path.split("::").next());
        let is_used = |layer: &String| import.to.first() == Some(layer) || named_layer == Some(layer);
        if layers[own_place + 1..].iter().any(is_used) {
            found.push(format!("{} uses {}", import.from.join("/"), import.written));
        }
    }
    found
}

/// Describes each impure thing that the files under `folder` have outside their tests.
fn impurities(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for file in files(folder, "rs") {
        let name = file.path.strip_prefix(folder).unwrap().to_string_lossy();
        if name.contains("tests") {
            continue;
        }
        let code = file.text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for text in IMPURE.into_iter().filter(|text| code.contains(text)) {
            found.push(format!("{name} has {text}"));
        }
    }
    found
}

#[test]
fn imports_run_one_way() {
    let found = imports_of_later_layers(&in_repository("src"));
    assert!(found.is_empty(), "these import from a layer that is later in lib.rs:\n{}", found.join("\n"));
}

#[test]
fn the_core_has_no_clock_socket_or_file() {
    assert_eq!(layers(&in_repository("src"))[..PURE_LAYERS.len()], PURE_LAYERS);
    for layer in PURE_LAYERS {
        let found = impurities(&in_repository("src").join(layer));
        assert!(found.is_empty(), "in {layer}: {found:?}");
    }
}

#[test]
fn an_import_of_a_later_layer_is_found_however_it_is_written() {
    let src = example(&[
        ("lib.rs", "mod low;\nmod middle;\nmod high;\nfn run() { high::run() }"),
        ("low.rs", "pub struct Low;"),
        ("middle/mod.rs", "mod a; use crate::{high::High, low::Low}; type Passed = crate::high::Low;"),
        ("middle/a.rs", "fn run() { super::super::high::run() }"),
        ("high.rs", "pub use crate::low::Low; pub struct High(crate::middle::Passed); pub fn run() {}"),
    ]);
    let expected = [
        "middle uses crate::high::High",
        "middle uses crate::high::Low",
        "middle/a uses super::super::high::run",
    ];
    assert_eq!(imports_of_later_layers(src.path()), expected);
}

#[test]
fn a_clock_is_found_unless_it_is_in_a_test() {
    let layer = example(&[
        ("clock.rs", "fn age() { Utc::now(); }"),
        ("pure.rs", "fn pure() {}\n#[cfg(test)]\nmod tests { use std::fs; }"),
        ("tests.rs", "use std::fs;"),
    ]);
    assert_eq!(impurities(layer.path()), ["clock.rs has ::now("]);
}
