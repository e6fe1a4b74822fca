//! Finds code that is too compressed to read.

use std::collections::BTreeSet;
use std::fs::read_to_string;

use proc_macro2::Delimiter;

use super::files::files;
use super::tokens::{Token, tokenize};
use crate::support::in_repository;

/// Returns the lines of statements such as `let (a, b) = (x, y);`, `let [a, b] = [x, y];` and
/// `(a, b) = (x, y);`.
///
/// Taking apart a function's result is allowed, and so is matching values together in `if let` or
/// `let … else`.
fn packed_bindings(source: &str) -> Vec<usize> {
    let mut lines = Vec::new();
    find_packed_bindings(&tokenize(source), &mut lines);
    lines
}

fn find_packed_bindings(tokens: &[Token], lines: &mut Vec<usize>) {
    for (n, token) in tokens.iter().enumerate() {
        let Token::Group(_, inner) = token else { continue };
        // A pattern comes after `let`, or at the start of a statement.
        let may_be_pattern = tokens[..n].last().is_none_or(|before| {
            before.is("let") || before.is(";") || before.inside(Delimiter::Brace).is_some()
        });
        if may_be_pattern && is_list(token) && is_given_a_list(&tokens[n + 1..]) {
            lines.push(token.line());
        }
        find_packed_bindings(inner, lines);
    }
}

/// Returns whether the tokens after a pattern read `= (x, y);`, with or without a type before that.
fn is_given_a_list(after_pattern: &[Token]) -> bool {
    let after_type = match after_pattern {
        [colon, _, rest @ ..] if colon.is(":") => rest,
        _ => after_pattern,
    };
    matches!(after_type, [equals, value, end, ..] if equals.is("=") && is_list(value) && end.is(";"))
}

/// Returns whether `token` is a tuple or an array that lists its elements.
fn is_list(token: &Token) -> bool {
    let inner = token.inside(Delimiter::Parenthesis).or(token.inside(Delimiter::Bracket));
    inner.is_some_and(|tokens| tokens.iter().any(|token| token.is(",")))
}

/// Returns the lines of code that have more than `max_width` characters.
///
/// Where rustfmt cannot make an expression fit, it silently leaves all of it as it was typed, and such a
/// line is the trace of that. Comments and the inner lines of a string are not code, and do not stop it.
fn wide_lines(source: &str, max_width: usize) -> Vec<usize> {
    let mut lines_with_tokens = BTreeSet::new();
    note_lines(&tokenize(source), &mut lines_with_tokens);

    let mut wide = Vec::new();
    for (number, line) in (1..).zip(source.lines()) {
        // A doc comment has tokens too, since it stands for an attribute.
        let is_code = lines_with_tokens.contains(&number) && !line.trim_start().starts_with("//");
        if is_code && line.chars().count() > max_width {
            wide.push(number);
        }
    }
    wide
}

fn note_lines(tokens: &[Token], lines: &mut BTreeSet<usize>) {
    for token in tokens {
        lines.insert(token.line());
        if let Token::Group(_, inner) = token {
            note_lines(inner, lines);
        }
    }
}

/// Asserts that `offending_lines` finds nothing in any Rust file of the repository.
fn assert_no_lines(problem: &str, offending_lines: impl Fn(&str) -> Vec<usize>) {
    let mut places = Vec::new();
    for folder in ["src", "benches", "tests/program"] {
        for file in files(&in_repository(folder), "rs") {
            let name = file.path.strip_prefix(in_repository("")).unwrap().display();
            for line in offending_lines(&file.text) {
                places.push(format!("{name}:{line}"));
            }
        }
    }
    assert!(places.is_empty(), "{} lines {problem}:\n{}", places.len(), places.join("\n"));
}

#[test]
fn no_let_packs_separate_values() {
    assert_no_lines("bind separate values at once; give each its own `let`", packed_bindings);
}

#[test]
fn no_code_is_wider_than_rustfmt_allows() {
    let settings = read_to_string(in_repository("rustfmt.toml")).unwrap();
    let max_width = settings.lines().find_map(|line| line.strip_prefix("max_width = ")).unwrap();
    let max_width: usize = max_width.parse().unwrap();
    let problem = format!("are wider than {max_width}, so rustfmt has left the code around them alone");
    assert_no_lines(&problem, |source| wide_lines(source, max_width));
}

#[test]
fn packed_bindings_are_found_wherever_they_are() {
    let source = "fn packed() {
        let (a, mut b) = (one(), two(3, 4));
        let (a, b): (u8, u8) =
            (1, 2);
        let [a, b] = [1, 2];
        (a, b) = (b, a);
        html! { @let (a, b) = (1, 2); };
        run(|| { let (a, b) = (1, 2); });
    }";
    assert_eq!(packed_bindings(source), [2, 3, 5, 6, 7, 8]);
}

#[test]
fn values_that_belong_together_may_be_bound_together() {
    let source = r#"fn together() {
        let (sender, receiver) = channel(1, 2);
        let [low, high] = [0.1, 0.9].map(quantile);
        let (Some(a), Some(b)) = (x, y) else { return };
        if let (Some(a), Some(b)) = (x, y) {}
        let point = (x, y);
        matrix[(row, column)] = (x, y);
        // let (a, b) = (x, y);
        let text = "let (a, b) = (x, y);";
    }"#;
    assert_eq!(packed_bindings(source), [0; 0]);
}

#[test]
fn only_code_can_be_too_wide() {
    let source = [
        "let fits = \"ééééééé\";",
        "let wide = \"12345678\";",
        "html! { p { (a) (b) (c) } }",
        "// A comment may be as long as it likes.",
        "/// So may a comment that documents.",
        "let text = \"",
        "and so may a line inside a string",
        "\";",
    ];
    assert_eq!(wide_lines(&source.join("\n"), 21), [2, 3]);
}
