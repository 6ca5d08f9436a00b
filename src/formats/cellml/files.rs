//! A model's file and those that it imports, and elements that know where they stand.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};

use crate::formats::source::parse_real;
use crate::formats::{Source, xml};
use crate::{Error, Result};

const MAX_FILES: usize = 256;
/// The largest published cell models take under 2 MB.
const MAX_BYTES: usize = 32 << 20;

pub struct ModelFile {
    source: Source,
    content: String,
}

fn imported_path(source: &Source, import: Node) -> PathBuf {
    let address =
        import.attributes().find(|attribute| attribute.name() == "href").map_or("", |href| href.value());
    let path = source.path.with_file_name(address.replace("%20", " ").replace('\\', "/"));
    path.canonicalize().unwrap_or(path)
}

/// Loads the file, and then those that it imports.
pub fn load(path: &Path) -> Result<Vec<ModelFile>> {
    let mut paths = vec![path.canonicalize().unwrap_or_else(|_| path.to_owned())];
    let mut texts = Vec::new();
    while let Some(path) = paths.get(texts.len()) {
        let source = Source::open(path)?;
        if source.bytes.len() > MAX_BYTES || texts.len() == MAX_FILES {
            let problem =
                format!("{} is over {} MB, or one of over {MAX_FILES} imports", source.name, MAX_BYTES >> 20);
            return Err(Error::input(problem, "give the CellML file of one cell"));
        }
        let content = xml::text(&source).into_owned();
        let document = xml::parse(&source, &content)?;
        let model = XmlNode { source: &source, node: document.root_element() };
        if model.kind() != "model"
            || !model.node.tag_name().namespace().is_some_and(|space| space.contains("cellml"))
        {
            return Err(model.refuse("this is no CellML model", "give a file of CellML 1.0, 1.1 or 2.0"));
        }
        for import in model.children("import") {
            let path = imported_path(&source, import.node);
            if !path.is_file() {
                let problem = format!("it imports `{}`, which is no file here", import.attribute("href")?);
                return Err(
                    import.refuse(problem, "download the model with all its files, and keep them together")
                );
            }
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        texts.push(ModelFile { source, content });
    }
    Ok(texts)
}

/// The files that this one imports. None if it cannot be read.
pub fn imports(path: &Path) -> Vec<PathBuf> {
    load(path).into_iter().flatten().skip(1).map(|text| text.source.path).collect()
}

pub struct Files<'a>(Vec<(&'a Source, Document<'a>)>);

impl<'a> Files<'a> {
    pub fn parse(texts: &'a [ModelFile]) -> Result<Self> {
        texts
            .iter()
            .map(|text| Ok((&text.source, xml::parse(&text.source, &text.content)?)))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn main(&'a self) -> XmlNode<'a> {
        XmlNode { source: self.0[0].0, node: self.0[0].1.root_element() }
    }

    /// The model that a child of an `import` element comes from.
    pub fn origin(&'a self, imported: XmlNode) -> XmlNode<'a> {
        let path = imported_path(imported.source, imported.parent().node);
        let found = self.0.iter().find(|(source, _)| source.path == path);
        found.map_or(self.main(), |(source, document)| XmlNode { source, node: document.root_element() })
    }
}

#[derive(Clone, Copy)]
pub struct XmlNode<'a> {
    source: &'a Source,
    pub node: Node<'a, 'a>,
}

impl<'a> XmlNode<'a> {
    pub fn kind(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn parent(self) -> Self {
        Self { node: self.node.parent_element().unwrap_or(self.node), ..self }
    }

    pub fn model(self) -> Self {
        Self { node: self.node.document().root_element(), ..self }
    }

    pub fn elements(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn children(self, kind: &'static str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.kind() == kind)
    }

    /// A model's own children of this kind, and those that it imports.
    pub fn declared(self, kind: &'static str) -> impl Iterator<Item = Self> {
        self.children(kind).chain(self.children("import").flat_map(move |import| import.children(kind)))
    }

    /// An attribute in any namespace.
    pub fn optional(self, name: &str) -> Option<&'a str> {
        self.node
            .attributes()
            .find(|attribute| attribute.name() == name)
            .map(|attribute| attribute.value().trim())
    }

    pub fn attribute(self, name: &str) -> Result<&'a str> {
        self.optional(name)
            .ok_or_else(|| self.invalid(format!("<{}> has no attribute `{name}`", self.kind())))
    }

    pub fn number(self, text: &str) -> Result<f64> {
        let value = parse_real(text.trim().as_bytes()).filter(|value| value.is_finite());
        value.ok_or_else(|| self.invalid(format!("`{text:.40}` is no number")))
    }

    pub fn terms(self) -> Vec<String> {
        let Some(id) = self.optional("id") else { return Vec::new() };
        let fragment =
            |node: Node<'a, 'a>, name| Self { node, ..self }.optional(name)?.rsplit(['#', '/']).next();
        let about = self
            .model()
            .node
            .descendants()
            .filter(|node| node.has_tag_name("Description") && fragment(*node, "about") == Some(id));
        let addresses =
            about.flat_map(|node| node.descendants()).filter_map(|node| fragment(node, "resource"));
        addresses.chain([id]).map(String::from).collect()
    }

    pub fn refuse(self, problem: impl Display, remedy: &str) -> Error {
        Error::input(format!("{}: {problem}", xml::place(self.source, self.node)), remedy)
    }

    pub fn invalid(self, problem: impl Display) -> Error {
        self.refuse(problem, "correct the model there; OpenCOR and libCellML can validate it")
    }

    pub fn unsupported(self, what: impl Display) -> Error {
        self.refuse(
            format!("{what} is not supported"),
            "state the model as explicit algebraic and first-order differential equations",
        )
    }
}
