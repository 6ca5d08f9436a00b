//! The cells of a tissue as one set of equations, and that as a [`Reaction`] for the coupling schemes.

use std::sync::{Arc, OnceLock};

use super::{Cell, decays};
use crate::models::reaction::{CURRENT, Nodes, Reaction};
use crate::simd::{LANES, Lanes, Real};
use crate::symbolic::{Expr, Function, Program};

/// The inputs of a membrane, after the diffusion and stimulus current.
pub mod input {
    /// The index of a node's cell type.
    pub const CELL_TYPE: usize = 1;
    /// The squared fiber stretch.
    pub const STRETCH: usize = 2;
    pub const COUNT: usize = 3;
}

#[derive(Clone)]
pub struct Membrane {
    /// The cell models, which all have the same states.
    pub cell_types: Vec<Cell>,
    /// Whether they are different models, and not only variants of one.
    pub mixes_models: bool,
    /// The rates, as a function of the states and then the inputs.
    pub rates: Function,
    compiled: Option<Arc<dyn Reaction>>,
}

impl Membrane {
    /// The stretch-activated current has a conductance per ms and unit of strain, and a reversal potential in mV
    /// (Quarteroni 2017, 3.10).
    pub fn new(mut cell_types: Vec<Cell>, conductance: f64, reversal_mv: f64) -> Self {
        let mixes_models = super::conform::conform(&mut cell_types);
        let states = cell_types[0].names.len();
        let rates = Function::trace(states + input::COUNT, |at| {
            let inputs = &at[states..];
            let arguments = [&at[..states], &[at[0].constant(0.0)]].concat();
            let mut rates = cell_types[0].rates.call(&arguments);
            for (index, cell_type) in cell_types.iter().enumerate().skip(1) {
                for (rate, own) in rates.iter_mut().zip(cell_type.rates.call(&arguments)) {
                    *rate = inputs[input::CELL_TYPE].if_below(index as f64 - 0.5, *rate, own);
                }
            }
            let strain = (inputs[input::STRETCH].sqrt() - 1.0).positive_part();
            rates[0] = rates[0]
                - conductance * strain * (at[0] - cell_types[0].potential.state_at(reversal_mv))
                + inputs[CURRENT];
            rates
        });
        let compiled = cell_types[0].compiled.clone().filter(|_| cell_types.len() == 1 && conductance == 0.0);
        Self { cell_types, mixes_models, rates, compiled }
    }

    pub fn states(&self) -> usize {
        self.cell_types[0].names.len()
    }

    /// The membrane as a reaction term. A compiled one has the current as its only input.
    pub fn reaction(&self) -> Arc<dyn Reaction> {
        self.compiled.clone().unwrap_or_else(|| {
            Arc::new(Interpreted {
                membrane: self.clone(),
                step: OnceLock::new(),
                rates: OnceLock::new(),
                jacobian: OnceLock::new(),
            })
        })
    }
}

/// A membrane that is evaluated by programs, each made when first needed.
struct Interpreted {
    membrane: Membrane,
    step: OnceLock<Program>,
    rates: OnceLock<Program>,
    jacobian: OnceLock<Program>,
}

impl Interpreted {
    /// The semi-implicit step, of the states, the inputs, the known part of each derivative and the leading weight.
    fn step_program(&self) -> Program {
        let Membrane { rates, cell_types, .. } = &self.membrane;
        let states = self.membrane.states();
        let step = Function::trace(2 * states + input::COUNT + 1, |at| {
            let (arguments, known) = at.split_at(states + input::COUNT);
            let leading = at[at.len() - 1];
            let rate = rates.call(arguments);
            let decay = decays(rates, arguments, states);
            let mut stepped = arguments.to_vec();
            for index in 1..states {
                stepped[index] = at[index]
                    + (rate[index] - (at[index] * leading + known[index])) / (decay[index] + leading);
            }
            let first = [
                decays(rates, &stepped, 1)[0] + leading,
                rates.call(&stepped)[0] - (at[0] * leading + known[0]),
            ];
            [&first, &stepped[1..states]].concat()
        });
        Program::tabulated(&step, cell_types[0].potential.grid())
    }

    /// A program of the states, the inputs and the predicted potential. It has no tables, so rates and derivatives agree exactly.
    fn exact_program(
        &self,
        results: impl for<'g> FnOnce(&Function, &[Expr<'g>]) -> Vec<Expr<'g>>,
    ) -> Program {
        let count = self.membrane.states() + input::COUNT;
        let decided = Function::trace(count + 1, |at| {
            self.membrane.rates.call_as_decided(at, &[&at[count..], &at[1..count]].concat())
        });
        Program::exact(
            &Function::trace(count + 1, |at| results(&decided, at)),
            self.membrane.cell_types[0].potential.grid(),
        )
    }

    fn argument(&self, nodes: Nodes, state: &[Lanes], variable: usize, batch: usize) -> Lanes {
        let states = self.membrane.states();
        match variable.checked_sub(states) {
            None => state[batch * states + variable],
            Some(input::COUNT) => nodes.predicted[batch * states],
            Some(input) => nodes.inputs[batch * input::COUNT + input],
        }
    }
}

impl Reaction for Interpreted {
    fn resting_state(&self) -> Vec<f64> {
        self.membrane.cell_types[0].resting_state.clone()
    }

    fn inputs(&self) -> usize {
        input::COUNT
    }

    fn step_locally(&self, nodes: Nodes, state: &mut [Lanes], first: &mut [[Lanes; 2]]) {
        let (states, batches) = (self.membrane.states(), first.len());
        self.step.get_or_init(|| self.step_program()).run(
            &mut (state, first),
            batches,
            |_, variable, batch| match variable.checked_sub(states + input::COUNT) {
                None => self.argument(nodes, nodes.predicted, variable, batch),
                Some(index) if index < states => nodes.known[batch * states + index],
                Some(_) => [nodes.leading; LANES],
            },
            |(state, first), result, batch, lanes| match result {
                0 | 1 => first[batch][result] = *lanes,
                _ => state[batch * states + result - 1] = *lanes,
            },
        );
    }

    fn evaluate(&self, nodes: Nodes, state: &[Lanes], rates: &mut [[Lanes; 2]]) {
        let states = self.membrane.states();
        let program = self.rates.get_or_init(|| {
            self.exact_program(|rates, at| [rates.call(at), decays(rates, at, states)].concat())
        });
        program.run(
            rates,
            state.len() / states,
            |_, variable, batch| self.argument(nodes, state, variable, batch),
            |rates, result, batch, lanes| rates[batch * states + result % states][result / states] = *lanes,
        );
    }

    fn differentiate(&self, nodes: Nodes, state: &[Lanes], jacobian: &mut [Lanes]) {
        let states = self.membrane.states();
        let columns = self.membrane.states() + input::COUNT;
        let program = self.jacobian.get_or_init(|| {
            self.exact_program(|rates, at| (0..columns).flat_map(|column| rates.slopes(at, column)).collect())
        });
        program.run(
            jacobian,
            state.len() / states,
            |_, variable, batch| self.argument(nodes, state, variable, batch),
            |jacobian, result, batch, lanes| jacobian[batch * states * columns + result] = *lanes,
        );
    }
}
