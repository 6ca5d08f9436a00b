//! Ordinary differential equations at every node, of which the first state may also diffuse.
//!
//! Cells and contraction models both have this form. A model implements [`Kinetics`]; the vectorised
//! steps and the exact Jacobian that the coupling schemes need follow from that.

use std::sync::Arc;

use crate::simd::{Dual, LANES, Lanes, Pack, Real, Simd, WithSimd, dispatch};

/// The first input: the diffusion and stimulus current into the first state. No other state may use it.
pub const CURRENT: usize = 0;

pub struct Rates<T, const N: usize> {
    /// The time derivative of each state, per ms.
    pub rate: [T; N],
    /// How fast each state relaxes by itself. A semi-implicit step treats this much implicitly: any
    /// value is consistent, and the stiff, non-negative part of `-d rate / d state` makes it stable.
    pub decay: [T; N],
    /// The first rate's derivative by the current.
    pub mobility: T,
}

/// A model with `N` states and `I` inputs.
pub trait Kinetics<const N: usize, const I: usize>: Send + Sync {
    fn resting_state(&self) -> [f64; N];

    /// The right-hand side. Discontinuous switches must look at `predicted`, an estimate of the first state that stays
    /// fixed during a step. Otherwise an implicit step may have no solution.
    fn rates<T: Real>(&self, state: [T; N], inputs: [T; I], predicted: T) -> Rates<T, N>;
}

/// Batches of nodes. In each slice, a batch's states or inputs stand together.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    pub predicted: &'a [Lanes],
    pub inputs: &'a [Lanes],
    /// The time derivative of a state y is `leading * y + known`.
    pub leading: f64,
    pub known: &'a [Lanes],
}

/// A [`Kinetics`] model without its sizes in the type, working on many nodes at a time.
pub trait Reaction: Send + Sync {
    fn resting_state(&self) -> Vec<f64>;

    fn inputs(&self) -> usize;

    /// Steps every state but the first semi-implicitly from the prediction. Then writes the first one's
    /// equation for its change d from the prediction, `diagonal d - change of current = rhs`, to `first`.
    fn step_locally(&self, nodes: Nodes, state: &mut [Lanes], first: &mut [[Lanes; 2]]);

    /// Writes the rate and the decay of each state.
    fn evaluate(&self, nodes: Nodes, state: &[Lanes], rates: &mut [[Lanes; 2]]);

    /// Writes the rates' derivatives, a column for each state and then for each input.
    fn differentiate(&self, nodes: Nodes, state: &[Lanes], jacobian: &mut [Lanes]);
}

pub fn vectorised<const N: usize, const I: usize>(model: impl Kinetics<N, I> + 'static) -> Arc<dyn Reaction> {
    Arc::new(Vectorised(model))
}

struct Vectorised<K, const N: usize, const I: usize>(K);

impl<K: Kinetics<N, I>, const N: usize, const I: usize> Reaction for Vectorised<K, N, I> {
    fn resting_state(&self) -> Vec<f64> {
        self.0.resting_state().to_vec()
    }

    fn inputs(&self) -> usize {
        I
    }

    fn step_locally(&self, nodes: Nodes, state: &mut [Lanes], first: &mut [[Lanes; 2]]) {
        dispatch(NodeSweep { model: self, nodes, task: StepLocally { state, first } });
    }

    fn evaluate(&self, nodes: Nodes, state: &[Lanes], rates: &mut [[Lanes; 2]]) {
        dispatch(NodeSweep { model: self, nodes, task: Evaluate { state, rates } });
    }

    fn differentiate(&self, nodes: Nodes, state: &[Lanes], jacobian: &mut [Lanes]) {
        dispatch(NodeSweep { model: self, nodes, task: Differentiate { state, jacobian } });
    }
}

/// One register of nodes.
#[derive(Clone, Copy)]
struct Register<'a, S> {
    simd: S,
    nodes: Nodes<'a>,
    batch: usize,
    lane: usize,
}

impl<S: Simd> Register<'_, S> {
    #[inline(always)]
    fn load<const M: usize>(&self, values: &[Lanes]) -> [Pack<S>; M] {
        let mut packs = [Pack::splat(self.simd, 0.0); M];
        for (pack, lanes) in packs.iter_mut().zip(&values[self.batch * M..][..M]) {
            *pack = Pack::load(self.simd, lanes, self.lane);
        }
        packs
    }
}

trait Task {
    fn run<S: Simd, const N: usize, const I: usize>(&mut self, model: &impl Kinetics<N, I>, at: Register<S>);
}

struct NodeSweep<'a, K, T, const N: usize, const I: usize> {
    model: &'a Vectorised<K, N, I>,
    nodes: Nodes<'a>,
    task: T,
}

impl<K: Kinetics<N, I>, T: Task, const N: usize, const I: usize> WithSimd for NodeSweep<'_, K, T, N, I> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for batch in 0..self.nodes.predicted.len() / N {
            for register in 0..LANES / Pack::<S>::WIDTH {
                self.task.run(
                    &self.model.0,
                    Register { simd, nodes: self.nodes, batch, lane: register * Pack::<S>::WIDTH },
                );
            }
        }
    }
}

struct StepLocally<'a> {
    state: &'a mut [Lanes],
    first: &'a mut [[Lanes; 2]],
}

impl Task for StepLocally<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const I: usize>(&mut self, model: &impl Kinetics<N, I>, at: Register<S>) {
        let Nodes { predicted, inputs, leading, known } = at.nodes;
        let mut state = at.load::<N>(predicted);
        let inputs = at.load(inputs);
        let known = at.load::<N>(known);
        let Rates { rate, decay, .. } = model.rates(state, inputs, state[0]);
        for index in 1..N {
            let shortfall = rate[index] - (state[index] * leading + known[index]);
            state[index] = state[index] + shortfall / (decay[index] + leading);
            state[index].store(&mut self.state[at.batch * N + index], at.lane);
        }
        // The compiler shares with the first call all that depends on the first state alone.
        let Rates { rate, decay, mobility } = model.rates(state, inputs, state[0]);
        let capacity = mobility.recip();
        let [diagonal, rhs] = &mut self.first[at.batch];
        ((decay[0] + leading) * capacity).store(diagonal, at.lane);
        ((rate[0] - (state[0] * leading + known[0])) * capacity).store(rhs, at.lane);
    }
}

struct Evaluate<'a> {
    state: &'a [Lanes],
    rates: &'a mut [[Lanes; 2]],
}

impl Task for Evaluate<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const I: usize>(&mut self, model: &impl Kinetics<N, I>, at: Register<S>) {
        let predicted = at.load::<N>(at.nodes.predicted)[0];
        let Rates { rate, decay, .. } = model.rates(at.load(self.state), at.load(at.nodes.inputs), predicted);
        for (index, [rates, decays]) in self.rates[at.batch * N..][..N].iter_mut().enumerate() {
            rate[index].store(rates, at.lane);
            decay[index].store(decays, at.lane);
        }
    }
}

struct Differentiate<'a> {
    state: &'a [Lanes],
    jacobian: &'a mut [Lanes],
}

impl Task for Differentiate<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const I: usize>(&mut self, model: &impl Kinetics<N, I>, at: Register<S>) {
        let predicted = Dual::fixed(at.load::<N>(at.nodes.predicted)[0]);
        let (state, inputs) = (at.load::<N>(self.state), at.load::<I>(at.nodes.inputs));
        let columns = self.jacobian[at.batch * N * (N + I)..][..N * (N + I)].chunks_exact_mut(N);
        for (variable, column) in columns.enumerate() {
            let (mut dual_state, mut dual_inputs) = ([predicted; N], [predicted; I]);
            for index in 0..N {
                dual_state[index] = Dual::variable_if(variable == index, state[index]);
            }
            for index in 0..I {
                dual_inputs[index] = Dual::variable_if(variable == N + index, inputs[index]);
            }
            for (lanes, rate) in column.iter_mut().zip(model.rates(dual_state, dual_inputs, predicted).rate) {
                rate.slope.store(lanes, at.lane);
            }
        }
    }
}
