//! The one tree of settings, and how a run's values are arrived at.

mod case;
mod catalogue;
mod consumers;
mod differences;
mod files;
mod ignored;
mod layers;
pub mod mesh;
mod schema;
mod tree;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use case::{decode_text, read_text};
pub use catalogue::settings_reference;
pub(crate) use catalogue::{Entry, entries};
pub(crate) use consumers::consumed_through;
pub(crate) use differences::differences;
pub(crate) use files::{anchored as with_absolute_paths, without_paths};
pub(crate) use ignored::Context;
pub use layers::Overrides;
pub(crate) use layers::Resolved;
pub(crate) use schema::schema_of;
pub(crate) use tree::{leaves, lookup, merge, nest};

use crate::anatomy::fibers::FiberSettings;
use crate::models::circulation::CirculationSettings;
use crate::physics::activation::ActivationSettings;
use crate::physics::ep::EpSettings;
use crate::physics::fluid::FlowSettings;
use crate::physics::mechanics::MechanicsSettings;
use crate::simulation::loading::LoadSettings;
use crate::simulation::prestress::PrestressSettings;
use crate::simulation::{BeatSettings, Models};
use crate::{Error, Result};

/// Every setting of every stage. Each section is defined beside the code that it steers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Where the mesh comes from, and how fine it is.
    pub mesh: crate::settings::mesh::MeshSettings,
    /// The directions of the muscle.
    pub fibers: FiberSettings,
    /// How the wall comes to carry the end-diastolic pressure.
    pub prestress: PrestressSettings,
    /// The coupling scheme, its steps and the length of the run.
    pub beat: BeatSettings,
    /// Electrophysiology.
    pub ep: EpSettings,
    /// How the cells make the fibers shorten or pull.
    pub activation: ActivationSettings,
    /// The wall's material and supports.
    pub mechanics: MechanicsSettings,
    /// What the blood does to the cavities.
    pub circulation: CirculationSettings,
    /// The series and the report.
    pub export: crate::stages::export::ExportSettings,
    /// Mechanics alone, under prescribed loads.
    pub load: LoadSettings,
    /// What the model is fitted to.
    pub calibrate: crate::stages::calibrate::Targets,
    /// The blood in the left ventricle.
    pub flow: FlowSettings,
}

impl Settings {
    /// With the values of a partial tree in place of its own.
    pub fn with(&self, changes: &Value) -> Result<Self> {
        let schema = schema_of::<Self>();
        let mut tree = crate::workflow::stage::to_json(self);
        merge(&mut tree, schema::Checker { root: &schema, origin: "the changed settings" }.conform(changes)?);
        let changed = serde_json::from_value(tree)
            .map_err(|error| Error::input(error.to_string(), "correct that setting"))?;
        CHECKS.iter().try_for_each(|check| check(&changed)).map(|()| changed)
    }

    /// Refuses what the other stages can do, but a heartbeat cannot.
    pub fn check_for_beats(&self) -> Result<()> {
        self.activation.calcium_of(&self.ep.membrane()?.kinds[0])?;
        self.beat.check_cycle(&self.circulation)?;
        self.mechanics.check_for_beats().and_then(|()| self.prestress.check(&self.mechanics))
    }

    pub fn models(&self) -> Models<'_> {
        let Self { ep, activation, mechanics, circulation, .. } = self;
        Models { ep, activation, mechanics, circulation, period_ms: self.beat.duration_ms }
    }
}

/// Refuses values that are each in range but do not go together, before any stage starts.
const CHECKS: &[fn(&Settings) -> Result<()>] = &[
    |settings| settings.mechanics.check(),
    |settings| settings.activation.check(),
    |settings| settings.load.check(),
    |settings| settings.ep.check(),
    |settings| settings.circulation.check(),
    |settings| settings.beat.check(),
    |settings| settings.export.colour_limits.check(),
];
