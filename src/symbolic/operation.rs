//! The few operations that every equation is made of.

use crate::simd::{Rare, Real};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operation {
    Constant(f64),
    Variable(usize),
    /// `factor * x + term`
    Affine(f64, f64),
    Add,
    Subtract,
    Multiply,
    Reciprocal,
    Sqrt,
    Exp,
    Ln,
    Rare(Rare),
    /// The second operand where the first is negative, else the third.
    Select,
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Constant(_) | Self::Variable(_) => 0,
            Self::Add | Self::Subtract | Self::Multiply => 2,
            Self::Select => 3,
            _ => 1,
        }
    }

    /// Evaluates it. A variable's value is given as its first operand.
    #[inline(always)]
    pub fn apply<T: Real>(self, [a, b, c]: [T; 3]) -> T {
        match self {
            Self::Constant(value) => a.constant(value),
            Self::Variable(_) => a,
            Self::Affine(factor, term) => a * factor + term,
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Reciprocal => a.recip(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Rare(function) => a.through(function),
            Self::Select => a.if_below(0.0, b, c),
        }
    }
}

/// An operation on earlier nodes. The operands that it does not have are 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ExprNode {
    pub operation: Operation,
    pub operands: [usize; 3],
}

impl ExprNode {
    pub fn used(&self) -> &[usize] {
        &self.operands[..self.operation.arity()]
    }
}
