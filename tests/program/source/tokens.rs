//! Splits Rust source into tokens.
//!
//! The rules work on tokens because those leave out strings and comments, and yet reach into the
//! arguments of macros, which a syntax tree does not.

use proc_macro2::{Delimiter, Group, Ident, Punct, TokenStream, TokenTree};

/// A token, in a form that slice patterns can match.
pub enum Token {
    Word(Ident),
    Mark(Punct),
    Literal(proc_macro2::Literal),
    /// A pair of brackets, and the tokens between them.
    Group(Group, Vec<Token>),
}

pub fn tokenize(source: &str) -> Vec<Token> {
    from_stream(source.parse().unwrap())
}

fn from_stream(stream: TokenStream) -> Vec<Token> {
    let convert = |tree| match tree {
        TokenTree::Ident(word) => Token::Word(word),
        TokenTree::Punct(mark) => Token::Mark(mark),
        TokenTree::Literal(literal) => Token::Literal(literal),
        TokenTree::Group(group) => Token::Group(group.clone(), from_stream(group.stream())),
    };
    stream.into_iter().map(convert).collect()
}

impl Token {
    /// Returns whether this is the word or the punctuation mark `text`.
    pub fn is(&self, text: &str) -> bool {
        match self {
            Self::Word(word) => word == text,
            Self::Mark(mark) => text.chars().eq([mark.as_char()]),
            _ => false,
        }
    }

    /// Returns the tokens inside this one, if it is a group with such brackets.
    pub fn inside(&self, brackets: Delimiter) -> Option<&[Token]> {
        match self {
            Self::Group(group, tokens) if group.delimiter() == brackets => Some(tokens),
            _ => None,
        }
    }

    /// Returns the line that the token begins on, from 1.
    pub fn line(&self) -> usize {
        let span = match self {
            Self::Word(word) => word.span(),
            Self::Mark(mark) => mark.span(),
            Self::Literal(literal) => literal.span(),
            Self::Group(group, _) => group.span(),
        };
        span.start().line
    }
}
