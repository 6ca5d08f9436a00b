//! The XML of an XDMF file, in any letter case, and the references between its elements.

use std::fmt::Display;

use roxmltree::Node;

use crate::base::sort;
use crate::formats::Source;
use crate::formats::xml::place;
use crate::{Error, Result};

/// The limit on references to references.
pub const MAX_DEPTH: usize = 32;

pub fn is(node: Node, name: &str) -> bool {
    node.is_element() && node.tag_name().name().eq_ignore_ascii_case(name)
}

pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes().find(|found| found.name().eq_ignore_ascii_case(name)).map(|found| found.value().trim())
}

/// The first of these attributes, in lower case. XDMF lets `Type` stand for `GridType`, `TopologyType` and the like.
pub fn keyword(node: Node, names: &[&str]) -> Option<String> {
    names.iter().find_map(|name| attribute(node, name)).map(str::to_lowercase)
}

/// The pieces of text in an element, which comments may part.
pub fn content<'a>(node: Node<'a, '_>) -> impl Iterator<Item = &'a str> {
    node.children().filter(Node::is_text).filter_map(|child| child.text())
}

pub fn fault(source: &Source, node: Node, cause: impl Display) -> Error {
    let remedy = "the file is damaged or incomplete; copy or export it again";
    Error::input(format!("{}: {cause}", place(source, node)), remedy)
}

pub fn unsupported(source: &Source, node: Node, what: impl Display) -> Error {
    let remedy = "save the mesh as plain XDMF or VTU, for instance with ParaView or meshio";
    Error::input(format!("{}: {what} cannot be read", place(source, node)), remedy)
}

/// The children with this name, whether they stand there, are included or are referred to.
pub fn children<'a, 'x>(source: &Source, node: Node<'a, 'x>, name: &str) -> Result<Vec<Node<'a, 'x>>> {
    let mut found = Vec::new();
    for child in node.children() {
        if is(child, name) {
            found.push(child);
        } else if is(child, "include") {
            if attribute(child, "href").is_some_and(|file| !file.is_empty()) {
                return Err(unsupported(source, child, "XML that is included from another file"));
            }
            let included = targets(source, child, attribute(child, "xpointer").unwrap_or_default())?;
            found.extend(included.into_iter().filter(|&target| is(target, name)));
        }
    }
    found.into_iter().map(|child| follow(source, child)).collect()
}

pub fn child<'a, 'x>(source: &Source, node: Node<'a, 'x>, name: &str) -> Result<Node<'a, 'x>> {
    let first = children(source, node, name)?.first().copied();
    first.ok_or_else(|| fault(source, node, format!("<{name}> is missing")))
}

fn follow<'a, 'x>(source: &Source, mut node: Node<'a, 'x>) -> Result<Node<'a, 'x>> {
    for _ in 0..MAX_DEPTH {
        node = match attribute(node, "Reference") {
            None => return Ok(node),
            Some(path) if path.starts_with('/') => targets(source, node, path)?[0],
            Some(_) => targets(source, node, content(node).collect::<String>().trim())?[0],
        };
    }
    Err(fault(source, node, "the references go round in a circle"))
}

/// The elements that a pointer leads to, of which there must be one.
fn targets<'a, 'x>(source: &Source, from: Node<'a, 'x>, pointer: &str) -> Result<Vec<Node<'a, 'x>>> {
    let inside = |scheme: &str| pointer.strip_prefix(scheme)?.strip_suffix(')');
    let path = inside("xpointer(").or(inside("element(")).unwrap_or(pointer);
    let mut found = select(from.document().root(), path);
    found.retain(|&target| target != from);
    if found.is_empty() {
        let problem = format!("{}: `{pointer:.100}` leads to nothing in this file", place(source, from));
        return Err(Error::input(
            problem,
            "write the mesh and its tags into one file, or each with its points",
        ));
    }
    Ok(found)
}

/// The part of XPath that writers of XDMF use: `//Grid[@Name="a"]/Grid[1]/*[self::A or self::B]`, and `/1/2`.
fn select<'a, 'x>(root: Node<'a, 'x>, path: &str) -> Vec<Node<'a, 'x>> {
    let mut in_brackets = false;
    let steps = path.trim().split(|letter| {
        in_brackets = letter == '[' || in_brackets && letter != ']';
        letter == '/' && !in_brackets
    });
    let mut nodes = vec![root];
    for step in steps.skip(1).take(MAX_DEPTH) {
        nodes = match step {
            "" => nodes.iter().flat_map(Node::descendants).collect(),
            _ => nodes.iter().flat_map(|&parent| take_step(parent, step)).collect(),
        };
        sort::by_key(&mut nodes, |node| node.id().get());
        nodes.dedup();
    }
    nodes
}

fn take_step<'a, 'x>(parent: Node<'a, 'x>, step: &str) -> Vec<Node<'a, 'x>> {
    let mut nodes: Vec<_> = parent.children().filter(Node::is_element).collect();
    for test in step.split('[').map(|test| test.trim().trim_end_matches(']')).filter(|&test| test != "*") {
        if let Ok(position) = test.parse::<usize>() {
            nodes = nodes.get(position.wrapping_sub(1)).copied().into_iter().collect();
        } else if let Some((name, value)) = test.strip_prefix('@').and_then(|test| test.split_once('=')) {
            nodes
                .retain(|&node| attribute(node, name.trim()) == Some(value.trim().trim_matches(['"', '\''])));
        } else {
            nodes.retain(|&node| {
                test.split(" or ").any(|name| is(node, name.trim().trim_start_matches("self::")))
            });
        }
    }
    nodes
}
