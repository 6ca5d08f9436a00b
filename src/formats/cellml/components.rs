//! The variables of all components, imported ones too, and which of them are connected.

use std::collections::HashMap;

use super::files::{Files, XmlNode};
use super::units::CellmlUnit;
use crate::Result;

const MAX_IMPORT_DEPTH: usize = 32;
const MAX_VARIABLES: usize = 100_000;

pub struct Variable<'a> {
    pub element: XmlNode<'a>,
    pub component: usize,
    pub unit: CellmlUnit,
    /// Connected variables form a tree. Its root is its own parent.
    parent: usize,
}

impl<'a> Variable<'a> {
    pub fn name(&self) -> &'a str {
        self.element.optional("name").unwrap_or_default()
    }

    pub fn full_name(&self) -> String {
        format!("{}.{}", self.element.parent().optional("name").unwrap_or_default(), self.name())
    }
}

#[derive(Default)]
pub struct Variables<'a> {
    pub all: Vec<Variable<'a>>,
    /// The components. One that is imported twice is listed twice.
    pub components: Vec<XmlNode<'a>>,
    by_name: HashMap<(usize, &'a str), usize>,
}

impl<'a> Variables<'a> {
    pub fn of(files: &'a Files<'a>) -> Result<Self> {
        let mut variables = Self::default();
        variables.instantiate(files, files.main(), None, 0)?;
        Ok(variables)
    }

    /// The representative of all variables that are connected to this one.
    pub fn group(&self, mut variable: usize) -> usize {
        while self.all[variable].parent != variable {
            variable = self.all[variable].parent;
        }
        variable
    }

    pub fn find(&self, component: usize, name: &str, user: XmlNode) -> Result<usize> {
        self.by_name.get(&(component, name)).copied().ok_or_else(|| {
            let owner = self.components[component].optional("name").unwrap_or_default();
            user.invalid(format!("the component `{owner}` has no variable `{name:.40}`"))
        })
    }

    /// Adds a model's components, or only `root` and those that it encapsulates. Returns them by name.
    fn instantiate(
        &mut self,
        files: &'a Files<'a>,
        model: XmlNode<'a>,
        root: Option<&str>,
        depth: usize,
    ) -> Result<HashMap<&'a str, usize>> {
        let mut added = HashMap::new();
        for component in model.declared("component") {
            let name = component.attribute("name")?;
            if root.is_some_and(|root| !is_within(model, name, root)) {
                continue;
            }
            if depth > MAX_IMPORT_DEPTH || self.all.len() + self.components.len() > MAX_VARIABLES {
                return Err(component
                    .invalid(format!("the imports go in a circle, or give over {MAX_VARIABLES} variables")));
            }
            let index = match component.optional("component_ref") {
                Some(original) => self
                    .instantiate(files, files.origin(component), Some(original), depth + 1)?
                    .remove(original),
                None => Some(self.add(files, component)?),
            };
            added.insert(
                name,
                index.ok_or_else(|| component.invalid("the imported file has no such component"))?,
            );
        }
        for connection in model.children("connection") {
            let ends = connection.children("map_components").next().unwrap_or(connection);
            let (Some(&first), Some(&second)) =
                (added.get(ends.attribute("component_1")?), added.get(ends.attribute("component_2")?))
            else {
                if root.is_none() {
                    return Err(ends.invalid("a connected component does not exist"));
                }
                continue;
            };
            for pair in connection.children("map_variables") {
                let first = self.group(self.find(first, pair.attribute("variable_1")?, pair)?);
                let second = self.group(self.find(second, pair.attribute("variable_2")?, pair)?);
                self.all[first.max(second)].parent = first.min(second);
            }
        }
        Ok(added)
    }

    fn add(&mut self, files: &'a Files<'a>, element: XmlNode<'a>) -> Result<usize> {
        if let Some(child) = element.elements().find(|child| ["reaction", "reset"].contains(&child.kind())) {
            return Err(child.unsupported(format!("<{}>", child.kind())));
        }
        let component = self.components.len();
        self.components.push(element);
        for element in element.children("variable") {
            self.by_name.insert((component, element.attribute("name")?), self.all.len());
            self.all.push(Variable {
                element,
                component,
                unit: CellmlUnit::of(element, files)?,
                parent: self.all.len(),
            });
        }
        Ok(component)
    }
}

/// Whether a component is `root` or encapsulated by it, directly or not.
fn is_within<'a>(model: XmlNode<'a>, name: &'a str, root: &str) -> bool {
    let is_encapsulation = |group: &XmlNode| {
        group.kind() == "encapsulation"
            || group
                .children("relationship_ref")
                .any(|kind| kind.optional("relationship") == Some("encapsulation"))
    };
    let parent = |name: &&'a str| {
        let references = model.elements().filter(is_encapsulation).flat_map(|group| group.node.descendants());
        references
            .filter(|node| node.attribute("component") == Some(name))
            .find_map(|node| node.parent()?.attribute("component"))
    };
    std::iter::successors(Some(name), parent).take(MAX_IMPORT_DEPTH).any(|name| name == root)
}
