//! The operations that a model may use.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// Functions that few models need, and that are therefore taken one lane at a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rare {
    Floor,
    Sin,
    Asin,
    Atan,
}

/// A real number, or several side by side. Constants go on the right of an operator.
pub trait Real:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// `value` as a number of the same kind as `self`.
    fn constant(self, value: f64) -> Self;

    /// `below` where `self < threshold`, else `otherwise`, also for NaN. Lanes cannot branch.
    fn if_below(self, threshold: f64, below: Self, otherwise: Self) -> Self;

    fn sqrt(self) -> Self;

    fn exp(self) -> Self;

    /// The logarithm, which is not finite unless `self` is positive: that is how an inverted cell shows.
    fn ln(self) -> Self;

    fn through(self, function: Rare) -> Self;

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.constant(1.0) / self
    }

    #[inline(always)]
    fn step(self, threshold: f64, below: f64, otherwise: f64) -> Self {
        self.if_below(threshold, self.constant(below), self.constant(otherwise))
    }

    /// max(x, 0)
    #[inline(always)]
    fn positive_part(self) -> Self {
        self.if_below(0.0, self.constant(0.0), self)
    }

    #[inline(always)]
    fn at_least(self, least: f64) -> Self {
        self.if_below(least, self.constant(least), self)
    }

    #[inline(always)]
    fn at_most(self, most: f64) -> Self {
        self.if_below(most, self, self.constant(most))
    }

    /// (1 + tanh x) / 2
    #[inline(always)]
    fn soft_step(self) -> Self {
        // Beyond the clamp the result is 0 to round-off, and the derivative would overflow.
        let clamped = self.if_below(-100.0, self.constant(-100.0), self);
        ((clamped * -2.0).exp() + 1.0).recip()
    }

    /// The polynomial with these coefficients, the constant term first.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let mut sum = self.constant(coefficients[N - 1]);
        for power in (0..N - 1).rev() {
            sum = sum * self + coefficients[power];
        }
        sum
    }
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn if_below(self, threshold: f64, below: Self, otherwise: Self) -> Self {
        if self < threshold { below } else { otherwise }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn exp(self) -> Self {
        f64::exp(self)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        f64::ln(self)
    }

    fn through(self, function: Rare) -> Self {
        match function {
            Rare::Floor => self.floor(),
            Rare::Sin => self.sin(),
            Rare::Asin => self.asin(),
            Rare::Atan => self.atan(),
        }
    }
}
