//! What defines each variable, and its value as an expression of the states and the time.

use std::collections::{HashMap, HashSet};

use super::components::Variables;
use super::files::XmlNode;
use super::mathml;
use super::units::CellmlUnit;
use crate::Result;
use crate::symbolic::{Expr, Graph};

/// The limit on nested operators and definitions. Published models stay under 100, and a cycle never ends.
const MAX_DEPTH: usize = 250;
const MAX_STATES: usize = 500;

/// An equation in the units of its own component.
#[derive(Clone, Copy)]
struct Definition<'a> {
    variable: usize,
    formula: XmlNode<'a>,
}

/// A model's equations. The maps are keyed by the representatives of connected variables.
pub struct Equations<'a, 'g> {
    variables: &'a Variables<'a>,
    pub graph: &'g Graph,
    definitions: HashMap<usize, Definition<'a>>,
    /// The rate equations, each with its time variable.
    derivatives: Vec<(Definition<'a>, usize)>,
    initialised: HashMap<usize, usize>,
    /// The values found, each with the variable whose unit it is in.
    known: HashMap<usize, (usize, Expr<'g>)>,
    depth: usize,
}

impl<'a, 'g> Equations<'a, 'g> {
    pub fn of(variables: &'a Variables<'a>, graph: &'g Graph) -> Result<Self> {
        let with_values = (0..variables.all.len())
            .filter(|&index| variables.all[index].element.optional("initial_value").is_some());
        let mut equations = Self {
            variables,
            graph,
            definitions: HashMap::new(),
            derivatives: Vec::new(),
            initialised: with_values.map(|index| (variables.group(index), index)).collect(),
            known: HashMap::new(),
            depth: 0,
        };
        let mut equalities = Vec::new();
        for (component, element) in variables.components.iter().enumerate() {
            for equation in element.children("math").flat_map(XmlNode::elements).map(mathml::plain) {
                match equation.elements().collect::<Vec<_>>()[..] {
                    [operator, a, b] if [operator, a, b].map(XmlNode::kind) == ["eq", "ci", "ci"] => {
                        equalities
                            .push([(equations.named(component, a)?, b), (equations.named(component, b)?, a)]);
                    }
                    _ => equations.add(component, equation)?,
                }
            }
        }
        equations.add_equalities(equalities)?;
        let symbols = graph.variables(equations.derivatives.len() + 1);
        for (index, &(Definition { variable, .. }, time)) in equations.derivatives.iter().enumerate() {
            let elapsed = symbols[symbols.len() - 1] / equations.milliseconds(time);
            equations.known.extend([
                (variables.group(variable), (variable, symbols[index])),
                (variables.group(time), (time, elapsed)),
            ]);
        }
        Ok(equations)
    }

    /// The name, the initial value and the rate per ms of each state.
    pub fn states(&mut self) -> Result<Vec<((String, f64), Expr<'g>)>> {
        let derivatives = self.derivatives.clone();
        let state = |(definition, time): (Definition<'a>, usize)| {
            let variable = &self.variables.all[definition.variable];
            let start = self.initial_value(definition.variable)?.and_then(Expr::value);
            let start = start.ok_or_else(|| {
                variable.element.invalid(format!("the state `{}` has no initial value", variable.full_name()))
            })?;
            Ok((
                (variable.full_name(), start),
                self.evaluate(variable.component, definition.formula)? / self.milliseconds(time),
            ))
        };
        derivatives.into_iter().map(state).collect()
    }

    /// A variable's value in its own unit.
    pub fn value(&mut self, index: usize) -> Result<Expr<'g>> {
        let group = self.variables.group(index);
        let variable = &self.variables.all[index];
        let known = match (self.known.get(&group), self.definitions.get(&group)) {
            (Some(&known), _) => known,
            (_, Some(&Definition { variable, formula })) => {
                (variable, self.evaluate(self.variables.all[variable].component, formula)?)
            }
            _ => {
                let undefined = || {
                    variable
                        .element
                        .invalid(format!("`{}` has neither a value nor an equation", variable.full_name()))
                };
                (index, self.initial_value(index)?.ok_or_else(undefined)?)
            }
        };
        self.known.insert(group, known);
        self.converted(known.1, known.0, index)
    }

    pub fn evaluate(&mut self, component: usize, formula: XmlNode<'a>) -> Result<Expr<'g>> {
        self.nested(formula, |equations| mathml::evaluate(equations, component, mathml::plain(formula)))
    }

    pub fn named(&self, component: usize, name: XmlNode) -> Result<usize> {
        self.variables.find(component, name.node.text().unwrap_or_default().trim(), name)
    }

    /// The value of a `diff` that is used in a formula.
    pub fn derivative(&mut self, component: usize, formula: XmlNode<'a>) -> Result<Expr<'g>> {
        let [variable, time] = self.differentiated(component, formula)?;
        let variables = self.variables;
        let found = self
            .derivatives
            .iter()
            .find(|(known, _)| variables.group(known.variable) == variables.group(variable));
        let &(definition, by) =
            found.ok_or_else(|| formula.unsupported("the derivative of a variable that is no state"))?;
        let rate = self.evaluate(variables.all[definition.variable].component, definition.formula)?;
        Ok(rate * (self.conversion(definition.variable, variable)? / self.conversion(by, time)?))
    }

    fn add(&mut self, component: usize, equation: XmlNode<'a>) -> Result<()> {
        let is_subject = |side: XmlNode| side.kind() == "ci" || mathml::operator(side) == Some("diff");
        let (subject, formula) =
            match (mathml::operator(equation), &equation.elements().collect::<Vec<_>>()[..]) {
                (Some("eq"), &[_, left, right]) if is_subject(left) => (left, right),
                (Some("eq"), &[_, left, right]) if is_subject(right) => (right, left),
                _ => {
                    return Err(
                        equation.unsupported("an equation without a lone variable or derivative on one side")
                    );
                }
            };
        if subject.kind() != "ci" {
            let [variable, time] = self.differentiated(component, subject)?;
            self.derivatives.push((Definition { variable, formula }, time));
            let is_fine = self.derivatives.len() <= MAX_STATES;
            return is_fine
                .then_some(())
                .ok_or_else(|| equation.unsupported(format!("a model with over {MAX_STATES} states")));
        }
        self.define(self.named(component, subject)?, formula)
    }

    /// Lets each `a = b` define the side that nothing else does. Each side is given as its variable and its formula.
    fn add_equalities(&mut self, mut equalities: Vec<[(usize, XmlNode<'a>); 2]>) -> Result<()> {
        let group = |variable: usize| self.variables.group(variable);
        let times = self.derivatives.iter().map(|&(_, time)| group(time));
        let mut known: HashSet<_> =
            self.definitions.keys().chain(self.initialised.keys()).copied().chain(times).collect();
        let mut chosen = Vec::new();
        for _ in 0..MAX_DEPTH {
            equalities.retain(|&[a, b]| {
                let unknown = match [a, b].map(|(variable, _)| known.contains(&group(variable))) {
                    [false, false] => return true,
                    [true, false] => b,
                    _ => a,
                };
                known.insert(group(unknown.0));
                chosen.push(unknown);
                false
            });
        }
        chosen.extend(equalities.into_iter().map(|[a, _]| a));
        chosen.into_iter().try_for_each(|(variable, formula)| self.define(variable, formula))
    }

    fn define(&mut self, variable: usize, formula: XmlNode<'a>) -> Result<()> {
        match self.definitions.insert(self.variables.group(variable), Definition { variable, formula }) {
            Some(_) => {
                Err(formula
                    .invalid(format!("`{}` has two equations", self.variables.all[variable].full_name())))
            }
            None => Ok(()),
        }
    }

    /// The variable and the time of a `diff`.
    fn differentiated(&self, component: usize, derivative: XmlNode) -> Result<[usize; 2]> {
        let degrees = derivative.node.descendants().filter(|node| node.has_tag_name("degree"));
        let is_first = degrees
            .flat_map(|node| node.descendants())
            .filter(|node| node.is_text())
            .all(|text| ["", "1", "1.0"].contains(&text.text().unwrap_or_default().trim()));
        match (
            derivative.children("ci").next(),
            derivative.children("bvar").flat_map(|by| by.children("ci")).next(),
        ) {
            (Some(variable), Some(time)) if is_first => {
                Ok([self.named(component, variable)?, self.named(component, time)?])
            }
            _ => Err(derivative.unsupported("a derivative that is not the first of a variable")),
        }
    }

    fn initial_value(&mut self, index: usize) -> Result<Option<Expr<'g>>> {
        let Some(&holder) = self.initialised.get(&self.variables.group(index)) else { return Ok(None) };
        let element = self.variables.all[holder].element;
        let component = self.variables.all[holder].component;
        let text = element.attribute("initial_value")?;
        let value = match self.variables.find(component, text, element) {
            Ok(other) => self.nested(element, |equations| equations.value(other))?,
            Err(_) => self.graph.number(element.number(text)?),
        };
        self.converted(value, holder, index).map(Some)
    }

    fn nested(&mut self, at: XmlNode, work: impl FnOnce(&mut Self) -> Result<Expr<'g>>) -> Result<Expr<'g>> {
        if self.depth == MAX_DEPTH {
            return Err(at.unsupported("a circle of equations that define each other"));
        }
        self.depth += 1;
        let value = work(self);
        self.depth -= 1;
        value
    }

    fn converted(&self, value: Expr<'g>, from: usize, to: usize) -> Result<Expr<'g>> {
        let [source, target] = [from, to].map(|index| &self.variables.all[index]);
        let shift = source.unit.shift_to(target.unit);
        let shift =
            shift.ok_or_else(|| target.element.unsupported("a connection between units with an offset"))?;
        Ok(value * self.conversion(from, to)? + shift)
    }

    /// The factor between connected variables.
    fn conversion(&self, from: usize, to: usize) -> Result<f64> {
        let (from, to) = (&self.variables.all[from], &self.variables.all[to]);
        from.unit.in_terms_of(to.unit).ok_or_else(|| {
            to.element.invalid(format!(
                "`{}` is connected to `{}`, whose unit measures something else",
                to.full_name(),
                from.full_name()
            ))
        })
    }

    /// The ms in one unit of a time variable, or 1 if it has no unit.
    fn milliseconds(&self, time: usize) -> f64 {
        self.variables.all[time].unit.in_terms_of(CellmlUnit::MILLISECOND).unwrap_or(1.0)
    }
}
