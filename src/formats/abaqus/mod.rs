//! Abaqus input decks: nodes, elements, sets and surfaces, flat or in parts.

mod deck;
mod keyword;
mod model;
mod placement;

use std::path::PathBuf;

use super::Source;
use super::detect::Reader;
use super::scanner::Scanner;
use deck::Deck;

pub(super) const READER: Reader = Reader {
    name: "Abaqus",
    recognises,
    parse: |source| Deck::read(source)?.model.finish(source).map(Into::into),
    companions,
};

fn recognises(source: &Source) -> bool {
    matches!(source.opening(), [b'*', next, ..] if *next == b'*' || *next == b' ' || next.is_ascii_alphabetic())
}

fn companions(source: &Source) -> Vec<PathBuf> {
    let mut text = Scanner::new(source).without_comments();
    let names_files = |line: &[u8]| line[0] == b'*' && keyword::Keyword::parse(line).get("input").is_some();
    // Most decks name none, and need not be read twice.
    let includes = std::iter::from_fn(|| text.next_line()).any(names_files);
    includes.then(|| Deck::read(source).ok()).flatten().map(|deck| deck.included).unwrap_or_default()
}
