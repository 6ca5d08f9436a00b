//! XML documents that are small enough to be held as trees.

use std::borrow::Cow;

use roxmltree::{Document, Node, ParsingOptions};

use super::Source;
use crate::Result;

/// The limit on nested elements. Formulas go deepest, to about 30.
const MAX_DEPTH: usize = 100;

/// The document's text: UTF-8 where it is valid, else Latin-1.
pub fn text(source: &Source) -> Cow<'_, str> {
    let latin1 = |_| source.opening().iter().copied().map(char::from).collect();
    str::from_utf8(source.opening()).map_or_else(latin1, Cow::Borrowed)
}

pub fn parse<'a>(source: &Source, text: &'a str) -> Result<Document<'a>> {
    // The parser recurses, so the depth is measured first.
    let mut depth = 0_usize;
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        let is_empty = tag.split_once('>').is_some_and(|(inside, _)| inside.ends_with('/'));
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!is_empty) };
        if depth > MAX_DEPTH {
            return Err(source.damaged(format!("its elements are nested more than {MAX_DEPTH} deep")));
        }
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|cause| source.damaged(cause))
}

pub fn place(source: &Source, node: Node) -> String {
    let line = node.document().text_pos_at(node.range().start).row;
    format!("{}: line {line}, in <{}>", source.name, node.tag_name().name())
}
