//! Content MathML. A truth value is the number 0 or 1.

use std::f64::consts::{E, FRAC_PI_2, PI};

use super::equations::Equations;
use super::files::XmlNode;
use crate::Result;
use crate::base::sort;
use crate::simd::{Rare, Real};
use crate::symbolic::Expr;

/// The element without any annotation around it.
pub fn plain(element: XmlNode) -> XmlNode {
    element.elements().next().filter(|_| element.kind() == "semantics").unwrap_or(element)
}

pub fn operator(element: XmlNode<'_>) -> Option<&str> {
    element.elements().next().filter(|_| element.kind() == "apply").map(XmlNode::kind)
}

pub fn evaluate<'a, 'g>(
    equations: &mut Equations<'a, 'g>,
    component: usize,
    formula: XmlNode<'a>,
) -> Result<Expr<'g>> {
    let graph = equations.graph;
    let mut parts = |element: XmlNode<'a>, skipped: usize| -> Result<Vec<_>> {
        element.elements().skip(skipped).map(|part| equations.evaluate(component, part)).collect()
    };
    let malformed =
        |element: XmlNode| element.invalid(format!("<{}> has the wrong number of parts", element.kind()));
    match (formula.kind(), operator(formula)) {
        ("ci", _) => equations.value(equations.named(component, formula)?),
        ("cn", _) => number(formula).map(|value| graph.number(value)),
        ("pi", _) => Ok(graph.number(PI)),
        ("exponentiale", _) => Ok(graph.number(E)),
        ("true", _) => Ok(graph.number(1.0)),
        ("false", _) => Ok(graph.number(0.0)),
        ("infinity", _) => Ok(graph.number(f64::INFINITY)),
        ("notanumber", _) => Ok(graph.number(f64::NAN)),
        ("degree" | "logbase", _) => parts(formula, 0)?.pop().ok_or_else(|| malformed(formula)),
        ("piecewise", _) => {
            let mut pieces: Vec<_> = formula.elements().collect();
            sort::by_key(&mut pieces, |piece| piece.kind() == "otherwise");
            // Without an `otherwise`, the pieces are taken to cover every case.
            let chosen =
                pieces.into_iter().try_rfold(None, |later, piece| match (&parts(piece, 0)?[..], later) {
                    (&[value] | &[value, _], None) => Ok(Some(value)),
                    (&[value, condition], Some(later)) => Ok(Some(condition.choose(value, later))),
                    _ => Err(malformed(piece)),
                });
            chosen?.ok_or_else(|| malformed(formula))
        }
        (_, Some("diff")) => equations.derivative(component, formula),
        (_, Some(name)) => {
            let operands = parts(formula, 1)?;
            apply(name, &operands)
                .ok_or_else(|| formula.unsupported(format!("<{name:.40}> with {} operands", operands.len())))
        }
        (other, None) => Err(formula.unsupported(format!("<{other:.40}>"))),
    }
}

fn number(element: XmlNode) -> Result<f64> {
    let texts = element.node.children().filter(|node| node.is_text()).filter_map(|node| node.text());
    let parts: Vec<_> = texts.map(str::trim).filter(|text| !text.is_empty()).collect();
    match (element.optional("type"), &parts[..]) {
        (Some("rational"), [above, below]) => Ok(element.number(above)? / element.number(below)?),
        _ => element.number(&parts.join("e")),
    }
}

/// A degree or a base comes first among the operands.
fn apply<'g>(name: &str, operands: &[Expr<'g>]) -> Option<Expr<'g>> {
    let less = |a: Expr<'g>, b: Expr<'g>| (a - b).step(0.0, 1.0, 0.0);
    let fold = |combine: fn(Expr<'g>, Expr<'g>) -> Expr<'g>| operands.iter().copied().reduce(combine);
    match (name, operands) {
        ("plus", _) => fold(|a, b| a + b),
        ("times" | "and", _) => fold(|a, b| a * b),
        ("or", _) => fold(|a, b| a + b - a * b),
        ("xor", _) => fold(|a, b| a + b - 2.0 * a * b),
        ("min", _) => fold(|a, b| (a - b).if_below(0.0, a, b)),
        ("max", _) => fold(|a, b| (a - b).if_below(0.0, b, a)),
        (_, &[x]) => function(name, x),
        ("minus", &[a, b]) => Some(a - b),
        ("divide", &[a, b]) => {
            Some(a.value().zip(b.value()).map_or(a / b, |(above, below)| a.constant(above / below)))
        }
        ("power", &[a, b]) => Some(a.pow(b)),
        ("root", &[degree, x]) if degree.value().is_some_and(|degree| degree.abs() % 2.0 == 1.0) => {
            Some(x.step(0.0, -1.0, 1.0) * x.abs().pow(degree.recip()))
        }
        ("quotient", &[a, b]) => Some((a / b).step(0.0, -1.0, 1.0) * (a / b).abs().through(Rare::Floor)),
        ("root", &[degree, x]) => Some(x.pow(degree.recip())),
        ("log", &[base, x]) => Some(x.ln() / base.ln()),
        ("rem", &[a, b]) => Some(a - a.step(0.0, -1.0, 1.0) * b.abs() * (a / b).abs().through(Rare::Floor)),
        ("lt", &[a, b]) => Some(less(a, b)),
        ("gt", &[a, b]) => Some(less(b, a)),
        ("geq", &[a, b]) => Some((a - b).step(0.0, 0.0, 1.0)),
        ("leq", &[a, b]) => Some((b - a).step(0.0, 0.0, 1.0)),
        ("neq", &[a, b]) => Some(less(a, b) + less(b, a)),
        ("eq", &[a, b]) => Some(1.0 - less(a, b) - less(b, a)),
        _ => None,
    }
}

fn function<'g>(name: &str, x: Expr<'g>) -> Option<Expr<'g>> {
    Some(match name {
        "minus" => -x,
        "not" => 1.0 - x,
        "abs" => x.abs(),
        "exp" => x.exp(),
        "ln" => x.ln(),
        "log" => x.ln() / 10f64.ln(),
        "root" => x.sqrt(),
        "factorial" => {
            let count = x.value().filter(|count| count.fract() == 0.0 && (0.0..=170.0).contains(count))?;
            x.constant((1..=count as u8).map(f64::from).product())
        }
        "floor" => x.through(Rare::Floor),
        "ceiling" => -(-x).through(Rare::Floor),
        "sin" => x.through(Rare::Sin),
        "cos" => (x + FRAC_PI_2).through(Rare::Sin),
        "tan" => function("sin", x)? / function("cos", x)?,
        "arcsin" => x.through(Rare::Asin),
        "arccos" => FRAC_PI_2 - x.through(Rare::Asin),
        "arctan" => x.through(Rare::Atan),
        "sinh" => (x.exp() - (-x).exp()) / 2.0,
        "cosh" => (x.exp() + (-x).exp()) / 2.0,
        "tanh" => 2.0 * x.soft_step() - 1.0,
        "sec" => function("cos", x)?.recip(),
        "csc" => function("sin", x)?.recip(),
        "cot" => function("tan", x)?.recip(),
        "sech" => function("cosh", x)?.recip(),
        "csch" => function("sinh", x)?.recip(),
        "coth" => function("tanh", x)?.recip(),
        "arcsec" => function("arccos", x.recip())?,
        "arccsc" => function("arcsin", x.recip())?,
        "arccot" => function("arctan", x.recip())?,
        "arcsech" => function("arccosh", x.recip())?,
        "arccsch" => function("arcsinh", x.recip())?,
        "arccoth" => function("arctanh", x.recip())?,
        "arcsinh" => (x + (x * x + 1.0).sqrt()).ln(),
        "arccosh" => (x + (x * x - 1.0).sqrt()).ln(),
        "arctanh" => ((1.0 + x) / (1.0 - x)).ln() / 2.0,
        _ => return None,
    })
}
