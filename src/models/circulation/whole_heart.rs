//! What the closed loop gains when all four chambers are meshed: veins that the atria can draw on, and a sealed pericardium.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::vessels::{ELASTANCE, Vessels};
use crate::mesh::{Chamber, PerChamber};
use crate::solvers::bordered::Constraints;

/// The blood of a whole heart.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WholeHeartBlood {
    /// The share of the end-diastolic pressures that the atria bear passively in the mesh, which shows them contracted.
    #[schemars(range(min = 0, max = 1))]
    pub atrial_passive_share: f64,
    /// The resistance between each atrium and its veins, if that is less than the veins' own. The rest is added to the arteries'.
    #[schemars(range(min = 1e-4, max = 100))]
    pub inflow_resistance_mmhg_s_per_ml: f64,
    /// By how much the pressure in the pericardial sac falls for each mL that the heart loses during a beat.
    #[schemars(range(min = 0, max = 10))]
    pub pericardial_mmhg_per_ml: f64,
}

impl Default for WholeHeartBlood {
    fn default() -> Self {
        Self {
            atrial_passive_share: 0.1,
            inflow_resistance_mmhg_s_per_ml: 0.005,
            pericardial_mmhg_per_ml: 0.12,
        }
    }
}

impl WholeHeartBlood {
    /// The vessels with the same resistance in all, of which little lies before the atrium.
    pub(super) fn feeding(self, vessels: Vessels) -> Vessels {
        let [arterial, venous] = vessels.resistances_mmhg_s_per_ml;
        let inflow = self.inflow_resistance_mmhg_s_per_ml.min(venous);
        Vessels { resistances_mmhg_s_per_ml: [arterial + venous - inflow, inflow], ..vessels }
    }
}

/// The sac lets no fluid in, so a heart that shrinks in it sucks blood into its atria.
///
/// One pressure on all sides of a closed, incompressible wall does not deform it. So the wall bears only the transmural
/// pressures, and the sac's is added to those that the valves and the veins see. It is zero at the start of the periodic beat,
/// since a healthy sac fits its heart.
#[derive(Debug, Clone, Copy)]
pub struct PericardialSac {
    elastance: f64,
}

impl PericardialSac {
    /// `scale` is the heart's size over the usual one.
    pub fn new(settings: WholeHeartBlood, scale: f64) -> Self {
        Self { elastance: settings.pericardial_mmhg_per_ml * ELASTANCE / scale }
    }

    /// Its pressure when the cavities have this much beyond the volumes that it fits.
    pub fn pressure(self, excess: PerChamber<f64>) -> f64 {
        self.elastance * Chamber::ALL.into_iter().map(|chamber| excess[chamber]).sum::<f64>()
    }

    /// Completes the derivatives of equations that were evaluated at the luminal pressures.
    pub fn add_slopes(self, equations: &mut Constraints) {
        let by_outside = self.elastance * equations.by_multiplier.column_sum();
        equations.by_volume.column_iter_mut().for_each(|mut column| column += &by_outside);
    }
}
