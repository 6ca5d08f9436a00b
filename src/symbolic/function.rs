//! A recorded function: the operations that lead from some variables to some results.

use std::collections::HashMap;

use super::expression::{Expr, Graph};
use super::operation::{ExprNode, Operation};
use crate::simd::{Dual, Real};

#[derive(Debug, Clone)]
pub struct Function {
    /// The nodes that a result needs, depth first, which keeps few values alive at a time.
    pub(super) nodes: Vec<ExprNode>,
    pub(super) results: Vec<usize>,
}

impl Function {
    /// Records what `body` does to this many variables.
    pub fn trace(variables: usize, body: impl for<'g> FnOnce(&[Expr<'g>]) -> Vec<Expr<'g>>) -> Self {
        let graph = Graph::default();
        Self::of(&graph, &body(&graph.variables(variables)))
    }

    pub fn of(graph: &Graph, results: &[Expr]) -> Self {
        let (mut nodes, mut places) = (Vec::new(), HashMap::new());
        let mut pending: Vec<_> = results.iter().rev().map(|result| result.id).collect();
        while let Some(&id) = pending.last() {
            let node = graph.node(id);
            if let Some(&operand) = node.used().iter().find(|operand| !places.contains_key(*operand)) {
                pending.push(operand);
                continue;
            }
            let operands =
                std::array::from_fn(|index| node.used().get(index).map_or(0, |operand| places[operand]));
            places.entry(id).or_insert_with(|| {
                nodes.push(ExprNode { operands, ..node });
                nodes.len() - 1
            });
            pending.pop();
        }
        Self { nodes, results: results.iter().map(|result| places[&result.id]).collect() }
    }

    pub fn call<T: Real>(&self, arguments: &[T]) -> Vec<T> {
        self.results_among(&self.values(arguments, None))
    }

    /// Calls it with every branch chosen as it would be for the arguments `deciding`.
    pub fn call_as_decided<T: Real>(&self, arguments: &[T], deciding: &[T]) -> Vec<T> {
        self.results_among(&self.values(arguments, Some(&self.values(deciding, None))))
    }

    /// The results' derivatives by one variable.
    pub fn slopes<T: Real>(&self, arguments: &[T], variable: usize) -> Vec<T> {
        let seeded =
            arguments.iter().enumerate().map(|(index, &value)| Dual::variable_if(index == variable, value));
        self.call(&seeded.collect::<Vec<_>>()).into_iter().map(|result| result.slope).collect()
    }

    fn results_among<T: Real>(&self, values: &[T]) -> Vec<T> {
        self.results.iter().map(|&id| values[id]).collect()
    }

    fn values<T: Real>(&self, arguments: &[T], tests: Option<&[T]>) -> Vec<T> {
        let mut values = Vec::with_capacity(self.nodes.len());
        for &ExprNode { operation, operands } in &self.nodes {
            let [first, b, c] = operands.map(|id| values.get(id).copied().unwrap_or(arguments[0]));
            let a = match (operation, tests) {
                (Operation::Variable(index), _) => arguments[index],
                (Operation::Select, Some(tests)) => tests[operands[0]],
                _ => first,
            };
            values.push(operation.apply([a, b, c]));
        }
        values
    }
}
