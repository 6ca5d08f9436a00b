//! Steps of a cell's states under a given potential, for schemes that advance that potential themselves.
//!
//! The variables of each program are the states and then the squared fiber stretch.

use super::{Membrane, decays, input};
use crate::simd::Real;
use crate::symbolic::{Expr, Function, Program};

/// The decay times the step below which a state is stepped explicitly. That is stable up to twenty times this.
const SLOW: f64 = 0.1;

/// A state whose rate is `source + slope * state`, where the slope depends on the potential alone.
#[derive(Clone, Copy)]
struct Linear<'g> {
    source: Expr<'g>,
    slope: Expr<'g>,
}

impl Linear<'_> {
    fn is_gate(&self) -> bool {
        self.source.is_of_first()
    }
}

/// Gives the potential's rate, and then each other state after a step of this length.
///
/// Gates follow their exponentials (Rush and Larsen 1978). The currents see the new gates, and the other states take a step
/// that is implicit in their own decay, unless the `fastest` that this gets is too slow to matter.
pub fn rush_larsen(membrane: &Membrane, fastest: &[f64], length: f64) -> Program {
    program(membrane, 0, |rates, at| {
        let (states, mut gated) = (membrane.states(), at.to_vec());
        let forms = linear_forms(rates, at, states);
        // What a unit rate has added after the step.
        let gain = |slope| {
            let exponent: Expr = slope * length;
            exponent.squared().if_below(1e-12, exponent.constant(length), (exponent.exp() - 1.0) / slope)
        };
        for (index, form) in forms.iter().enumerate() {
            if let Some(Linear { source, slope }) = form.filter(Linear::is_gate) {
                gated[index] = at[index] * (slope * length).exp() + source * gain(slope);
            }
        }
        let rate = rates.call(&gated);
        let decay = decays(rates, &gated, states);
        let stepped = |index: usize| match forms[index] {
            Some(form) if form.is_gate() => gated[index],
            Some(form) => at[index] + rate[index] * gain(form.slope),
            None if fastest[index] * length < SLOW => at[index] + rate[index] * length,
            None => at[index] + rate[index] / (decay[index] + length.recip()),
        };
        [rate[0]].into_iter().chain((1..states).map(stepped)).collect()
    })
}

/// One stage of an implicit-explicit Runge-Kutta scheme, whose implicit weight is a further variable. The states other than
/// the potential are the stage's known parts.
///
/// Gives the potential's rate, and for each other state its value, its explicit rate and its implicit rate. Gates are
/// implicit, and so is any other decay that depends on the potential alone (Arens 2018, 2.4). The explicit rates are 0
/// unless they are `needed`.
pub fn runge_kutta_stage(membrane: &Membrane, needed: bool) -> Program {
    program(membrane, 1, |rates, at| {
        let states = membrane.states();
        let zero = at[0].constant(0.0);
        let mut solved = at.to_vec();
        let forms = linear_forms(rates, at, states);
        let weight = at[states + 1];
        let mut implicit = vec![zero; states];
        for (index, form) in forms.iter().enumerate() {
            let Some(form) = form else { continue };
            let source = if form.is_gate() { form.source } else { zero };
            solved[index] = (at[index] + weight * source) / (1.0 - weight * form.slope);
            implicit[index] = source + form.slope * solved[index];
        }
        let rate = if needed { rates.call(&solved) } else { implicit.clone() };
        let explicit = |index: usize| {
            if forms[index].is_some_and(|form| form.is_gate()) { zero } else { rate[index] - implicit[index] }
        };
        [rate[0]]
            .into_iter()
            .chain((1..states).flat_map(|index| [solved[index], explicit(index), implicit[index]]))
            .collect()
    })
}

/// Compiles `body`, which gets the rates as a function of the program's variables, of which there are `extra` more.
fn program(
    membrane: &Membrane,
    extra: usize,
    body: impl for<'g> FnOnce(&Function, &[Expr<'g>]) -> Vec<Expr<'g>>,
) -> Program {
    let states = membrane.states();
    let rates = Function::trace(states + 1, |at| {
        let mut inputs = [at[0].constant(0.0); input::COUNT];
        inputs[input::STRETCH] = at[states];
        membrane.rates.call(&[&at[..states], &inputs].concat())
    });
    Program::tabulated(
        &Function::trace(states + 1 + extra, |at| body(&rates, at)),
        membrane.cell_types[0].potential.grid(),
    )
}

fn linear_forms<'g>(rates: &Function, at: &[Expr<'g>], states: usize) -> Vec<Option<Linear<'g>>> {
    let form = |index: usize| {
        let mut emptied = at.to_vec();
        emptied[index] = at[0].constant(0.0);
        let source = rates.call_as_decided(&emptied, at)[index];
        let slope = rates.slopes(at, index)[index];
        (index > 0 && slope.is_of_first()).then_some(Linear { source, slope })
    };
    (0..states).map(form).collect()
}
