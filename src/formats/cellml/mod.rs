//! CellML 1.0, 1.1 and 2.0: a model of explicit equations becomes one function of its states and the time.

mod components;
mod equations;
mod files;
mod mathml;
#[cfg(test)]
mod tests;
mod units;

use std::path::Path;

use self::components::Variables;
use self::equations::Equations;
use self::files::Files;
pub use self::files::imports;
pub use self::units::CellmlUnit;
use crate::Result;
use crate::symbolic::{Function, Graph};

pub struct Model {
    /// The name, as `component.variable`, and the initial value of each state.
    pub states: Vec<(String, f64)>,
    /// The rates per ms, as a function of the states and then the time in ms.
    pub rates: Function,
    pub quantities: Vec<Quantity>,
    /// The value of each quantity, as a function of the same variables.
    pub values: Function,
}

pub struct Quantity {
    pub name: String,
    /// Its identifier, and the last parts of the addresses that annotations give it.
    pub terms: Vec<String>,
    pub unit: CellmlUnit,
}

pub fn read(path: &Path) -> Result<Model> {
    let texts = files::load(path)?;
    let files = Files::parse(&texts)?;
    let graph = Graph::default();
    let variables = Variables::of(&files)?;
    let mut equations = Equations::of(&variables, &graph)?;
    let (states, rates): (Vec<_>, Vec<_>) = equations.states()?.into_iter().unzip();
    let (mut quantities, mut values) = (Vec::new(), Vec::new());
    for (index, variable) in variables.all.iter().enumerate() {
        // What the rates do not need may be undefined.
        let Ok(value) = equations.value(index) else { continue };
        quantities.push(Quantity {
            name: variable.name().into(),
            terms: variable.element.terms(),
            unit: variable.unit,
        });
        values.push(value);
    }
    Ok(Model {
        states,
        rates: Function::of(&graph, &rates),
        quantities,
        values: Function::of(&graph, &values),
    })
}
