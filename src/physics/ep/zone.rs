//! The entries of `ep.zones`: regions that differ only electrically.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::anatomy::regions::Region;
use crate::anatomy::selector::Selector;

/// A part of the wall with its own cell or velocity.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Zone {
    /// A built-in ionic model, in place of `ep.cell`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<String>,
    /// The factor on the conduction velocity: about 0.5 in a border zone, and 0 in a scar.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 10))]
    pub velocity_factor: Option<f64>,
    #[serde(flatten)]
    pub selector: Selector,
}

impl From<Zone> for Region {
    fn from(Zone { cell, velocity_factor, selector }: Zone) -> Self {
        Self { selector, cell, velocity_factor, ..Self::default() }
    }
}
