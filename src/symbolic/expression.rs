//! Numbers that record their operations, with constants folded and repetitions shared.

use std::cell::RefCell;
use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::operation::{ExprNode, Operation};
use crate::simd::{Rare, Real};

/// Larger whole powers are taken through the logarithm.
const LARGEST_PRODUCT: f64 = 64.0;

type Key = (Discriminant<Operation>, [u64; 2], [usize; 3]);

/// The expression graph, which owns the nodes.
#[derive(Debug, Default)]
pub struct Graph {
    /// The nodes, each with whether it depends on no variable but the first.
    nodes: RefCell<Vec<(ExprNode, bool)>>,
    known: RefCell<HashMap<Key, usize>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Expr<'g> {
    graph: &'g Graph,
    pub(super) id: usize,
}

impl Graph {
    pub fn variables(&self, count: usize) -> Vec<Expr<'_>> {
        (0..count).map(|index| self.intern(Operation::Variable(index), [0; 3])).collect()
    }

    pub fn number(&self, value: f64) -> Expr<'_> {
        self.intern(Operation::Constant(value), [0; 3])
    }

    pub(super) fn node(&self, id: usize) -> ExprNode {
        self.nodes.borrow()[id].0
    }

    fn intern(&self, operation: Operation, operands: [usize; 3]) -> Expr<'_> {
        let parameters = match operation {
            Operation::Constant(value) => [value.to_bits(), 0],
            Operation::Variable(index) => [index as u64, 0],
            Operation::Affine(factor, term) => [factor.to_bits(), (term + 0.0).to_bits()],
            Operation::Rare(function) => [function as u64, 0],
            _ => [0; 2],
        };
        let mut nodes = self.nodes.borrow_mut();
        let node = ExprNode { operation, operands };
        let id =
            *self.known.borrow_mut().entry((discriminant(&operation), parameters, operands)).or_insert_with(
                || {
                    let is_of_first = !matches!(operation, Operation::Variable(1..))
                        && node.used().iter().all(|&id| nodes[id].1);
                    nodes.push((node, is_of_first));
                    nodes.len() - 1
                },
            );
        Expr { graph: self, id }
    }
}

impl Expr<'_> {
    /// Its value, if it is a constant.
    pub fn value(self) -> Option<f64> {
        match self.graph.node(self.id).operation {
            Operation::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Whether it depends on no variable but the first.
    pub fn is_of_first(self) -> bool {
        self.graph.nodes.borrow()[self.id].1
    }

    /// `then` where `self`, which is 0 or 1, is true.
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        let node = self.graph.node(self.id);
        let pick = |truth: f64| if truth > 0.5 { then } else { otherwise };
        let [test, below, above] = node.operands.map(|id| Self { id, ..self });
        match (node.operation, below.value(), above.value()) {
            (Operation::Select, Some(below), Some(above)) => test.if_below(0.0, pick(below), pick(above)),
            _ => self.if_below(0.5, otherwise, then),
        }
    }

    pub fn abs(self) -> Self {
        self.if_below(0.0, -self, self)
    }

    /// A power that is not whole is 0 where the base is not positive.
    pub fn pow(self, exponent: Self) -> Self {
        match (self.value(), exponent.value()) {
            (Some(base), Some(exponent)) => self.constant(base.powf(exponent)),
            (_, Some(exponent)) if exponent < 0.0 => self.powf(-exponent).recip(),
            (_, Some(0.0)) => self.constant(1.0),
            (_, Some(0.5)) => self.sqrt(),
            (_, Some(whole)) if whole.fract() == 0.0 && whole <= LARGEST_PRODUCT => {
                self.powf((whole / 2.0).floor()).squared()
                    * if whole % 2.0 == 1.0 { self } else { self.constant(1.0) }
            }
            _ => self.if_below(f64::MIN_POSITIVE, self.constant(0.0), (exponent * self.ln()).exp()),
        }
    }

    pub fn powf(self, exponent: f64) -> Self {
        self.pow(self.constant(exponent))
    }

    fn unary(self, operation: Operation) -> Self {
        let inner = self.graph.node(self.id);
        let operand = Self { id: inner.operands[0], ..self };
        match (operation, inner.operation) {
            (_, Operation::Constant(value)) => self.constant(operation.apply([value; 3])),
            (Operation::Affine(0.0, term), _) => self.constant(term),
            (Operation::Affine(1.0, 0.0), _) => self,
            (Operation::Affine(outer, added), Operation::Affine(factor, term)) => {
                operand.unary(Operation::Affine(outer * factor, outer * term + added))
            }
            (Operation::Reciprocal, Operation::Reciprocal) => operand,
            _ => self.graph.intern(operation, [self.id, 0, 0]),
        }
    }

    fn binary(self, operation: Operation, other: Self) -> Self {
        let is_difference = operation == Operation::Subtract;
        let sign = if is_difference { -1.0 } else { 1.0 };
        match (operation, self.value(), other.value()) {
            (Operation::Multiply, Some(0.0), _) => self,
            (Operation::Multiply, _, Some(0.0)) => other,
            (Operation::Multiply, _, Some(factor)) => self.unary(Operation::Affine(factor, 0.0)),
            (Operation::Multiply, Some(factor), _) => other.unary(Operation::Affine(factor, 0.0)),
            (_, _, Some(term)) => self.unary(Operation::Affine(1.0, sign * term)),
            (_, Some(term), _) => other.unary(Operation::Affine(sign, term)),
            _ if is_difference || self.id < other.id => self.graph.intern(operation, [self.id, other.id, 0]),
            _ => self.graph.intern(operation, [other.id, self.id, 0]),
        }
    }
}

macro_rules! operator {
    ($name:ident::$method:ident, |$a:ident, $b:ident| $result:expr) => {
        impl $name for Expr<'_> {
            type Output = Self;

            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }

        impl $name<f64> for Expr<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }

        impl<'g> $name<Expr<'g>> for f64 {
            type Output = Expr<'g>;

            fn $method(self, other: Expr<'g>) -> Expr<'g> {
                other.constant(self).$method(other)
            }
        }
    };
}

operator!(Add::add, |a, b| a.binary(Operation::Add, b));
operator!(Sub::sub, |a, b| a.binary(Operation::Subtract, b));
operator!(Mul::mul, |a, b| a.binary(Operation::Multiply, b));
// Quotients share their reciprocals, and those can be tabulated.
operator!(Div::div, |a, b| a.binary(Operation::Multiply, b.recip()));

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Operation::Affine(-1.0, 0.0))
    }
}

impl Real for Expr<'_> {
    fn constant(self, value: f64) -> Self {
        self.graph.number(value)
    }

    fn if_below(self, threshold: f64, below: Self, otherwise: Self) -> Self {
        let test = self - threshold;
        match test.value() {
            Some(value) if value < 0.0 => below,
            None if below.id != otherwise.id => {
                self.graph.intern(Operation::Select, [test.id, below.id, otherwise.id])
            }
            _ => otherwise,
        }
    }

    fn sqrt(self) -> Self {
        self.unary(Operation::Sqrt)
    }

    fn exp(self) -> Self {
        self.unary(Operation::Exp)
    }

    fn ln(self) -> Self {
        self.unary(Operation::Ln)
    }

    fn through(self, function: Rare) -> Self {
        self.unary(Operation::Rare(function))
    }

    fn recip(self) -> Self {
        self.unary(Operation::Reciprocal)
    }
}
