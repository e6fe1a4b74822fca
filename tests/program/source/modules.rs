//! Reads a crate's modules, and works out which file each path in them leads to.
//!
//! Code under `#[cfg(test)]` is left out, since a unit test may use whatever helps it.

use std::collections::BTreeMap;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use proc_macro2::Delimiter;

use super::tokens::{Token, tokenize};

/// The segments of a path such as `super::kafka::Sender`. A module's own path starts below the root.
pub type Segments = Vec<String>;

/// One file, or one `mod name { … }` inside a file.
#[derive(Default)]
struct Module {
    /// The path of the module whose file this one is in.
    file: Segments,
    /// The paths that its code names, inside and outside `use`.
    paths: Vec<Segments>,
    /// The names that `use` brings in, each with the path that it stands for.
    aliases: BTreeMap<String, Segments>,
}

/// All modules of one crate, by their paths.
pub struct Crate(BTreeMap<Segments, Module>);

/// A file names something that another file defines.
pub struct Import {
    pub from: Segments,
    pub to: Segments,
    /// The path as `from` writes it.
    pub written: String,
}

/// Where the tokens that are being read are.
struct Place<'a> {
    module: &'a [String],
    /// The folder that holds the files of the module's children.
    folder: &'a Path,
}

impl Crate {
    /// Reads the crate whose `lib.rs` or `main.rs` is `root`.
    pub fn read(root: &Path) -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.read_file(root, &Place { module: &[], folder: root.parent().unwrap() });
        modules
    }

    /// Returns all imports between the crate's files. Each leads past any re-export, to the definition.
    pub fn imports(&self) -> Vec<Import> {
        let mut imports = Vec::new();
        for (name, module) in &self.0 {
            for path in &module.paths {
                let Some(target) = self.resolve(name, path) else { continue };
                let to = self.0[&target].file.clone();
                if to != module.file {
                    imports.push(Import { from: module.file.clone(), to, written: path.join("::") });
                }
            }
        }
        imports
    }

    /// Returns the module that defines what `path` names in the module `from`, or `None` if the path
    /// starts outside the crate.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Segments> {
        let mut module = from.to_vec();
        for (n, segment) in path.iter().enumerate() {
            let child = child_of(&module, segment);
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => module.truncate(module.len() - 1),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ => {
                    // `use anyhow::anyhow` must not be taken for an alias of itself.
                    let alias = self.0[&module].aliases.get(segment).filter(|alias| alias[0] != *segment);
                    return match alias {
                        Some(alias) => self.resolve(&module, &[alias, &path[n + 1..]].concat()),
                        None if n == 0 => None,
                        None => Some(module),
                    };
                }
            }
        }
        Some(module)
    }

    fn read_file(&mut self, file: &Path, place: &Place) {
        let source = read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
        self.0.insert(place.module.to_vec(), Module { file: place.module.to_vec(), ..Module::default() });
        self.read_tokens(&tokenize(&source), place);
    }

    fn read_tokens(&mut self, mut tokens: &[Token], place: &Place) {
        let mut path_attribute = None;
        while let [first, after_first @ ..] = tokens {
            tokens = match tokens {
                [hash, attribute, rest @ ..] if hash.is("#") && is_cfg_test(attribute) => after_item(rest),
                [hash, Token::Group(_, attribute), rest @ ..] if hash.is("#") => {
                    path_attribute = file_named_by(attribute).or(path_attribute);
                    self.read_tokens(attribute, place);
                    rest
                }
                [keyword, Token::Word(name), body, rest @ ..] if keyword.is("mod") => {
                    self.read_child(&name.to_string(), body, path_attribute.take(), place);
                    rest
                }
                // The path in `pub(in …)` is no import.
                [keyword, Token::Group(..), rest @ ..] if keyword.is("pub") => rest,
                [keyword, Token::Word(_) | Token::Group(..), ..] if keyword.is("use") => {
                    self.module(place).read_use_tree(&[], after_first)
                }
                [Token::Word(_), ..] => self.module(place).read_path(tokens),
                _ => {
                    if let Token::Group(_, inner) = first {
                        self.read_tokens(inner, place);
                    }
                    after_first
                }
            };
        }
    }

    /// Reads the module that `mod name` declares. `body` is its braces, or the semicolon.
    fn read_child(&mut self, name: &str, body: &Token, path_attribute: Option<PathBuf>, parent: &Place) {
        let module = &child_of(parent.module, name);
        let folder = &parent.folder.join(name);
        if let Some(tokens) = body.inside(Delimiter::Brace) {
            let file = self.module(parent).file.clone();
            self.0.insert(module.clone(), Module { file, ..Module::default() });
            self.read_tokens(tokens, &Place { module, folder });
        } else if let Some(path) = path_attribute {
            let file = parent.folder.join(path);
            self.read_file(&file, &Place { module, folder: file.parent().unwrap() });
        } else if folder.join("mod.rs").exists() {
            self.read_file(&folder.join("mod.rs"), &Place { module, folder });
        } else {
            self.read_file(&folder.with_extension("rs"), &Place { module, folder });
        }
    }

    fn module(&mut self, place: &Place) -> &mut Module {
        self.0.get_mut(place.module).unwrap()
    }
}

impl Module {
    /// Notes the path at the start of `tokens`, unless it is a lone word, and returns the tokens after it.
    fn read_path<'a>(&mut self, tokens: &'a [Token]) -> &'a [Token] {
        let (path, rest) = split_path(tokens);
        if path.len() > 1 {
            self.paths.push(path);
        }
        rest
    }

    /// Notes what a tree such as `a::{self, b as c, d::*}` brings in, and returns the tokens after it.
    fn read_use_tree<'a>(&mut self, prefix: &[String], tokens: &'a [Token]) -> &'a [Token] {
        let (segments, rest) = split_path(tokens);
        let mut path = [prefix, &segments].concat();
        path.pop_if(|last| last == "self");

        let name = match rest {
            [Token::Group(_, branches), ..] => {
                for branch in branches.split(|token| token.is(",")).filter(|branch| !branch.is_empty()) {
                    self.read_use_tree(&path, branch);
                }
                return &rest[1..];
            }
            [star, ..] if star.is("*") => None,
            [keyword, Token::Word(name), ..] if keyword.is("as") => Some(name.to_string()),
            _ => path.last().cloned(),
        };
        if let Some(name) = name {
            self.aliases.insert(name, path.clone());
        }
        self.paths.push(path);
        rest
    }
}

fn child_of(module: &[String], name: &str) -> Segments {
    [module, &[name.to_owned()]].concat()
}

/// Splits the words that `::` joins at the start of `tokens` from the tokens that follow them.
fn split_path(mut tokens: &[Token]) -> (Segments, &[Token]) {
    let mut path = Vec::new();
    while let [Token::Word(word), rest @ ..] = tokens {
        path.push(word.to_string());
        match rest {
            [first, second, after @ ..] if first.is(":") && second.is(":") => tokens = after,
            _ => return (path, rest),
        }
    }
    (path, tokens)
}

fn is_cfg_test(attribute: &Token) -> bool {
    match attribute.inside(Delimiter::Bracket) {
        Some([name, Token::Group(_, condition)]) => {
            name.is("cfg") && matches!(&condition[..], [word] if word.is("test"))
        }
        _ => false,
    }
}

/// Returns the file of a `#[path = "…"]`, given the tokens between its brackets.
fn file_named_by(attribute: &[Token]) -> Option<PathBuf> {
    match attribute {
        [name, _, Token::Literal(file)] if name.is("path") => Some(file.to_string().trim_matches('"').into()),
        _ => None,
    }
}

/// Returns the tokens after the first item, which ends with a semicolon or with braces.
fn after_item(tokens: &[Token]) -> &[Token] {
    let end = tokens.iter().position(|token| token.is(";") || token.inside(Delimiter::Brace).is_some());
    end.map_or(&[], |end| &tokens[end + 1..])
}
