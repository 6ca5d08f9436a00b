//! The phases of a chamber's cycle.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    /// Both valves shut, pressure rising.
    Contraction,
    Ejection,
    /// Both valves shut, pressure falling.
    Relaxation,
    #[default]
    Filling,
    /// No valves: the pressure is given.
    Prescribed,
}

impl Phase {
    pub fn name(self) -> &'static str {
        match self {
            Self::Contraction => "isovolumic contraction",
            Self::Ejection => "ejection",
            Self::Relaxation => "isovolumic relaxation",
            Self::Filling => "filling",
            Self::Prescribed => "prescribed pressure",
        }
    }
}
