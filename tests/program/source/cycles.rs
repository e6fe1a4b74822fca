//! Finds import cycles between the entries of each folder: its files, its `mod.rs` and its subfolders.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use super::files::example;
use super::modules::{Crate, Segments};
use crate::support::in_repository;

/// The imports inside one folder. For each entry it holds the entries that this imports from, each with
/// one of the paths that do so.
#[derive(Default)]
struct Graph(BTreeMap<String, BTreeMap<String, String>>);

/// Describes the cycles in the crate whose `lib.rs` or `main.rs` is `root`.
fn in_crate(root: &Path) -> Vec<String> {
    let mut folders: BTreeMap<Segments, Graph> = BTreeMap::new();
    for import in Crate::read(root).imports() {
        // An import counts in the deepest folder that holds both of its ends.
        let depth = import.from.iter().zip(&import.to).take_while(|(from, to)| from == to).count();
        let entry = |file: &Segments| file.get(depth).cloned().unwrap_or("mod.rs".into());
        let graph = folders.entry(import.from[..depth].to_vec()).or_default();
        let targets = graph.0.entry(entry(&import.from)).or_default();
        targets.entry(entry(&import.to)).or_insert(import.written);
    }

    let mut descriptions = Vec::new();
    for (folder, graph) in &folders {
        for cycle in graph.cycles() {
            descriptions.push(format!("in /{}: {}", folder.join("/"), graph.describe(&cycle)));
        }
    }
    descriptions
}

impl Graph {
    /// Returns enough cycles to show every entry that is in one.
    fn cycles(&self) -> Vec<Vec<&str>> {
        let mut cycles: Vec<Vec<&str>> = Vec::new();
        for entry in self.0.keys() {
            if !cycles.iter().flatten().any(|shown| shown == entry) {
                cycles.extend(self.shortest_cycle(entry));
            }
        }
        cycles
    }

    /// Searches breadth first for a way from `start` back to it, which is at both ends of the result.
    fn shortest_cycle<'a>(&'a self, start: &'a str) -> Option<Vec<&'a str>> {
        let mut seen = BTreeSet::new();
        let mut ways = VecDeque::from([vec![start]]);
        while let Some(way) = ways.pop_front() {
            let Some(targets) = self.0.get(*way.last()?) else { continue };
            for next in targets.keys() {
                let longer = [&way[..], &[next.as_str()]].concat();
                if next == start {
                    return Some(longer);
                }
                if seen.insert(next) {
                    ways.push_back(longer);
                }
            }
        }
        None
    }

    fn describe(&self, cycle: &[&str]) -> String {
        let describe_import = |pair: &[&str]| format!("{} uses {}", pair[0], self.0[pair[0]][pair[1]]);
        cycle.windows(2).map(describe_import).collect::<Vec<_>>().join(", ")
    }
}

#[test]
fn no_folder_has_an_import_cycle() {
    let mut found = in_crate(&in_repository("src/lib.rs"));
    found.extend(in_crate(&in_repository("tests/program/main.rs")));
    assert!(found.is_empty(), "{} import cycles:\n{}", found.len(), found.join("\n"));
}

/// Returns the cycles of a crate that has the one module `top`, made of these files.
fn in_example(files: &[(&str, &str)]) -> Vec<String> {
    let folder = example(&[&[("lib.rs", "#[path = \"mod.rs\"] mod top;")], files].concat());
    in_crate(&folder.path().join("lib.rs"))
}

#[test]
fn a_cycle_is_found_through_re_exports() {
    let found = in_example(&[
        ("mod.rs", "mod a; mod b; pub use a::A; pub(crate) use self::b::{Inner as B};"),
        ("a.rs", "use super::B; pub struct A(B);"),
        ("b.rs", "pub struct Inner(Box<crate::top::A>);"),
    ]);
    assert_eq!(found, ["in /top: a uses super::B, b uses crate::top::A"]);
}

#[test]
fn a_cycle_is_found_between_top_folders() {
    let src = example(&[
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "pub struct A(Box<crate::b::B>);"),
        ("b/mod.rs", "pub struct B(crate::a::A);"),
    ]);
    assert_eq!(in_crate(&src.path().join("lib.rs")), ["in /: a uses crate::b::B, b uses crate::a::A"]);
}

#[test]
fn a_child_may_not_use_the_parent_that_uses_it() {
    for import in ["super::LIMIT", "super::*"] {
        let found = in_example(&[
            ("mod.rs", "mod a; const LIMIT: u8 = 1; fn run() { println!(\"{}\", a::limit()) }"),
            ("a.rs", &format!("use {import};")),
        ]);
        let written = import.trim_end_matches("::*");
        assert_eq!(found, [format!("in /top: a uses {written}, mod.rs uses a::limit")]);
    }
}

#[test]
fn a_subfolder_counts_as_one_entry() {
    let found = in_example(&[
        ("mod.rs", "mod a; mod b; #[path = \"elsewhere/c.rs\"] mod c;"),
        ("a/mod.rs", "pub mod first; pub mod second;"),
        ("a/first.rs", "use super::super::b::{self};"),
        ("a/second.rs", "pub struct Second;"),
        ("b.rs", "mod inline { use crate::top::c::C; }"),
        ("elsewhere/c.rs", "pub struct C(super::a::second::Second);"),
    ]);
    let cycle = "a uses super::super::b, b uses crate::top::c::C, c uses super::a::second::Second";
    assert_eq!(found, [format!("in /top: {cycle}")]);
}

#[test]
fn re_exports_tests_and_comments_make_no_cycle() {
    let found = in_example(&[
        ("mod.rs", "mod a; mod b; #[cfg(test)] mod tests; pub use a::A; pub use b::B;"),
        ("a.rs", "use anyhow::anyhow; use super::B; pub(super) struct A(B);"),
        ("b.rs", "/// See [`super::A`].\npub struct B; #[cfg(test)] mod tests { use super::super::A; }"),
    ]);
    assert_eq!(found, [""; 0]);
}
