//! Units, reduced to a factor and the powers of the SI base units.

use super::files::{Files, XmlNode};
use crate::Result;

const MAX_DEPTH: usize = 32;
const MAX_FACTORS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CellmlUnit {
    factor: f64,
    /// The powers of metre, kilogram, second, ampere, kelvin and mole.
    powers: [f64; 6],
    /// Its zero in kelvin. `None` after an `offset`, on whose meaning programs differ.
    zero: Option<f64>,
}

/// The standard units, with their factors and powers.
const STANDARD: [(&str, f64, [i8; 6]); 25] = [
    ("dimensionless radian steradian candela lumen", 1.0, [0; 6]),
    ("metre meter", 1.0, [1, 0, 0, 0, 0, 0]),
    ("litre liter", 1e-3, [3, 0, 0, 0, 0, 0]),
    ("kilogram", 1.0, [0, 1, 0, 0, 0, 0]),
    ("gram", 1e-3, [0, 1, 0, 0, 0, 0]),
    ("second", 1.0, [0, 0, 1, 0, 0, 0]),
    ("hertz becquerel", 1.0, [0, 0, -1, 0, 0, 0]),
    ("ampere", 1.0, [0, 0, 0, 1, 0, 0]),
    ("kelvin celsius", 1.0, [0, 0, 0, 0, 1, 0]),
    ("mole", 1.0, [0, 0, 0, 0, 0, 1]),
    ("katal", 1.0, [0, 0, -1, 0, 0, 1]),
    ("coulomb", 1.0, [0, 0, 1, 1, 0, 0]),
    ("volt", 1.0, [2, 1, -3, -1, 0, 0]),
    ("farad", 1.0, [-2, -1, 4, 2, 0, 0]),
    ("siemens", 1.0, [-2, -1, 3, 2, 0, 0]),
    ("ohm", 1.0, [2, 1, -3, -2, 0, 0]),
    ("henry", 1.0, [2, 1, -2, -2, 0, 0]),
    ("weber", 1.0, [2, 1, -2, -1, 0, 0]),
    ("tesla", 1.0, [0, 1, -2, -1, 0, 0]),
    ("lux", 1.0, [-2, 0, 0, 0, 0, 0]),
    ("gray sievert", 1.0, [2, 0, -2, 0, 0, 0]),
    ("joule", 1.0, [2, 1, -2, 0, 0, 0]),
    ("watt", 1.0, [2, 1, -3, 0, 0, 0]),
    ("newton", 1.0, [1, 1, -2, 0, 0, 0]),
    ("pascal", 1.0, [-1, 1, -2, 0, 0, 0]),
];

const PREFIXES: [(&str, i32); 21] = [
    ("yocto", -24),
    ("zepto", -21),
    ("atto", -18),
    ("femto", -15),
    ("pico", -12),
    ("nano", -9),
    ("micro", -6),
    ("milli", -3),
    ("centi", -2),
    ("deci", -1),
    ("deca", 1),
    ("deka", 1),
    ("hecto", 2),
    ("kilo", 3),
    ("mega", 6),
    ("giga", 9),
    ("tera", 12),
    ("peta", 15),
    ("exa", 18),
    ("zetta", 21),
    ("yotta", 24),
];

impl CellmlUnit {
    pub const ONE: Self = Self { factor: 1.0, powers: [0.0; 6], zero: Some(0.0) };
    pub const MILLISECOND: Self = Self { factor: 1e-3, powers: [0.0, 0.0, 1.0, 0.0, 0.0, 0.0], ..Self::ONE };
    pub const MILLIVOLT: Self = Self { factor: 1e-3, powers: [2.0, 1.0, -3.0, -1.0, 0.0, 0.0], ..Self::ONE };
    pub const MICROMOLAR: Self = Self { factor: 1e-3, powers: [-3.0, 0.0, 0.0, 0.0, 0.0, 1.0], ..Self::ONE };

    /// How many of `other` this is, if they measure the same.
    pub fn in_terms_of(self, other: Self) -> Option<f64> {
        self.powers
            .iter()
            .zip(other.powers)
            .all(|(own, other)| (own - other).abs() < 1e-9)
            .then(|| self.factor / other.factor)
    }

    /// What to add, after the factor, to a value in this unit to have it in `other`, if that is known.
    pub(super) fn shift_to(self, other: Self) -> Option<f64> {
        if self == other { Some(0.0) } else { Some((self.zero? - other.zero?) / other.factor) }
    }

    /// The unit of a variable.
    pub(super) fn of<'a>(variable: XmlNode<'a>, files: &'a Files<'a>) -> Result<Self> {
        Self::named(variable.attribute("units")?, variable, files, 0, &mut 0)
    }

    fn named<'a>(
        name: &str,
        user: XmlNode<'a>,
        files: &'a Files<'a>,
        depth: usize,
        factors: &mut usize,
    ) -> Result<Self> {
        *factors += 1;
        if depth > MAX_DEPTH || *factors > MAX_FACTORS {
            return Err(user.invalid(format!("the unit `{name}` is defined by itself")));
        }
        let scopes = [user.parent(), user.parent().parent(), user.model()].into_iter();
        let Some(definition) = scopes
            .flat_map(|scope| scope.declared("units"))
            .find(|units| units.optional("name") == Some(name))
        else {
            let standard = STANDARD.iter().find(|(names, ..)| names.split(' ').any(|known| known == name));
            let zero = Some(if name == "celsius" { 273.15 } else { 0.0 });
            let unit =
                standard.map(|&(_, factor, powers)| Self { factor, powers: powers.map(f64::from), zero });
            return unit.ok_or_else(|| user.invalid(format!("the unit `{name}` is not defined")));
        };
        if let Some(original) = definition.optional("units_ref") {
            return Self::named(original, files.origin(definition), files, depth + 1, factors);
        }
        definition.children("unit").try_fold(Self::ONE, |product, part| {
            let number = |name, default| part.optional(name).map_or(Ok(default), |text| part.number(text));
            let decades = match PREFIXES.iter().find(|(known, _)| Some(*known) == part.optional("prefix")) {
                Some(&(_, decades)) => decades.into(),
                None => number("prefix", 0.0)?,
            };
            let base = Self::named(part.attribute("units")?, part, files, depth + 1, factors)?;
            let exponent = number("exponent", 1.0)?;
            // Within a product or a power, a temperature is a difference.
            let zero = if exponent == 1.0 && definition.children("unit").count() == 1 {
                base.zero
            } else {
                Some(0.0)
            };
            Ok(Self {
                zero: if number("offset", 0.0)? == 0.0 { zero } else { None },
                factor: product.factor
                    * number("multiplier", 1.0)?
                    * (10f64.powf(decades) * base.factor).powf(exponent),
                powers: std::array::from_fn(|index| product.powers[index] + exponent * base.powers[index]),
            })
        })
    }
}
