//! Equations as data: traced from code or read from a file, then differentiated, tabulated and run on many points.
//!
//! An [`Expr`] is a [`Real`](crate::simd::Real) that records what is done to it. A [`Function`] is such a record, and
//! can be called with any `Real` in turn: with expressions that substitutes, and with their duals it differentiates.

mod expression;
mod function;
mod operation;
mod program;
mod table;
#[cfg(test)]
mod tests;

pub use expression::{Expr, Graph};
pub use function::Function;
pub use program::Program;
pub use table::TableGrid;
