//! Ionic models. The first state of each is the potential, in the model's own unit.

mod conform;
mod from_cellml;
mod grading;
mod membrane;
pub mod pacing;
mod saved_state;
pub mod stepping;

use std::path::Path;
use std::sync::Arc;

use self::grading::RepolarisingCurrent;
pub use self::membrane::{Membrane, input};
use super::reaction::Reaction;
use crate::simd::Real;
use crate::symbolic::{Expr, Function, TableGrid};
use crate::{Error, Result};

pub const DEFAULT: &str = "bueno-orovio-epi";

/// The name of a built-in cell, and what makes it.
type BuiltIn = (&'static str, fn() -> Cell);

/// Makes each model a module, whose `CELLS` are its variants.
macro_rules! models {
    ($($module:ident,)*) => {
        $(mod $module;)*

        fn built_in() -> impl Iterator<Item = BuiltIn> {
            [$($module::CELLS),*].into_iter().flatten().copied()
        }
    };
}

models! {
    bueno_orovio,
    ten_tusscher,
    courtemanche,
    luo_rudy,
    two_variables,
}

/// A cell model, with what the tissue must know of its states.
#[derive(Clone)]
pub struct Cell {
    /// The rates per ms, as a function of the states and then the stimulus, which adds to the first rate.
    pub rates: Function,
    pub names: Vec<String>,
    /// The published initial values, which need not be at rest.
    pub initial_state: Vec<f64>,
    /// The state in which tissue starts.
    pub resting_state: Vec<f64>,
    pub potential: PotentialScale,
    pub calcium: Option<Calcium>,
    /// The pulse that excites a single cell, as what it adds to the first rate.
    pub stimulus: f64,
    pub stimulus_ms: f64,
    repolarising: Option<RepolarisingCurrent>,
    /// Once the cell is graded, its resting states with the longest and with the shortest action potential.
    pub extreme_states: Vec<Vec<f64>>,
    /// The same equations as machine code, for a model so small that interpreting it would cost more than it does.
    compiled: Option<Arc<dyn Reaction>>,
}

/// mV = `offset_mv` + `mv_per_unit` x the first state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PotentialScale {
    pub offset_mv: f64,
    pub mv_per_unit: f64,
}

/// The map `offset + factor x`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Affine {
    pub offset: f64,
    pub factor: f64,
}

impl Affine {
    pub const IDENTITY: Self = Self { offset: 0.0, factor: 1.0 };

    #[inline(always)]
    pub fn of<T: Real>(self, x: T) -> T {
        x * self.factor + self.offset
    }
}

/// The state that drives contraction.
#[derive(Debug, Clone, Copy)]
pub struct Calcium {
    pub state: usize,
    pub to_um: Affine,
    /// The map to Bueno-Orovio's gate, if it is that, and so only stands in for a concentration.
    pub to_gate: Option<Affine>,
}

impl Calcium {
    fn in_millimolar(state: usize) -> Option<Self> {
        Some(Self { state, to_um: Affine { offset: 0.0, factor: 1e3 }, to_gate: None })
    }
}

impl PotentialScale {
    const MILLIVOLTS: Self = Self { offset_mv: 0.0, mv_per_unit: 1.0 };

    pub fn to_mv(self, state: f64) -> f64 {
        self.offset_mv + self.mv_per_unit * state
    }

    pub fn state_at(self, mv: f64) -> f64 {
        (mv - self.offset_mv) / self.mv_per_unit
    }

    /// The grid of the lookup tables, which are then right to about five digits.
    pub fn grid(self) -> TableGrid {
        TableGrid { start: self.state_at(-150.0123), spacing: 0.05 / self.mv_per_unit, rows: 6000 }
    }
}

/// Whether a cell's name is the path of a CellML file.
pub fn is_file(name: &str) -> bool {
    name.contains(['.', '/', '\\'])
}

/// Whether a cell may have a real sodium current, whose upstroke needs shorter steps.
pub fn is_detailed(name: &str) -> bool {
    is_file(name) || Cell::named(name).is_ok_and(|cell| cell.names.len() > 4)
}

impl Cell {
    /// Loads a CellML file, or a built-in model by its name in any letter case, with underscores or the paper's year.
    pub fn named(name: &str) -> Result<Self> {
        if is_file(name) {
            return from_cellml::read(Path::new(name));
        }
        let lower = name
            .to_lowercase()
            .replace("tp06", "ten-tusscher")
            .replace("lr91", "luo-rudy")
            .replace("mid", "m");
        let is_spare = |word: &str| {
            word.parse::<u16>().is_ok()
                || ["model", "rogers", "mcculloch", "ramirez", "nattel"].contains(&word)
        };
        let plain = lower
            .split(['-', '_'])
            .filter(|word| !is_spare(word))
            .collect::<String>()
            .replace("tusscherpanfilov", "tusscher");
        let is_meant = |known: &str| {
            [known, known.trim_end_matches("-epi")].iter().any(|form| form.replace('-', "") == plain)
        };
        built_in().find(|(known, _)| is_meant(known)).map(|(_, build)| build()).ok_or_else(|| {
            let names = Vec::from_iter(built_in().map(|(name, _)| name)).join(", ");
            Error::input(
                format!("there is no cell model named `{name}`"),
                format!("give a CellML file, or one of {names}"),
            )
        })
    }

    /// A model in mV and without calcium, from the names and initial values of its states.
    pub(crate) fn new<const N: usize>(
        states: [(&str, f64); N],
        (stimulus, stimulus_ms): (f64, f64),
        rates: impl for<'g> FnOnce([Expr<'g>; N], Expr<'g>) -> [Expr<'g>; N],
    ) -> Self {
        Self {
            rates: Function::trace(N + 1, |at| rates(std::array::from_fn(|index| at[index]), at[N]).into()),
            names: states.map(|(name, _)| name.to_owned()).into(),
            initial_state: states.map(|(_, value)| value).into(),
            resting_state: states.map(|(_, value)| value).into(),
            potential: PotentialScale::MILLIVOLTS,
            calcium: None,
            stimulus,
            stimulus_ms,
            repolarising: None,
            extreme_states: Vec::new(),
            compiled: None,
        }
    }
}

/// How fast each of the first `states` arguments relaxes by itself, or 0 where it grows. For a gate that is the inverse
/// of its time constant, so no list of gates is needed.
pub fn decays<'g>(rates: &Function, arguments: &[Expr<'g>], states: usize) -> Vec<Expr<'g>> {
    // The slope of a steep sigmoid can overflow where its value does not. That counts as 0 too.
    let decay = |slope: Expr<'g>| slope.if_below(0.0, -slope, slope.constant(0.0));
    (0..states).map(|index| decay(rates.slopes(arguments, index)[index])).collect()
}

/// 1 / (1 + exp x)
fn falling(x: Expr) -> Expr {
    (1.0 + x.exp()).recip()
}
