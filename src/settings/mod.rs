//! The one tree of settings, and how people write it.

mod calibrate;
mod case;
mod differences;
mod export;
pub mod files;
pub mod ignored;
pub mod mesh;
pub mod overrides;
pub mod schema;
mod tree;

use std::sync::LazyLock;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::case::{MANIFEST_FORMAT, decode_text, parse_value, read_case, read_text, to_toml};
pub use self::differences::differences;
pub use self::files::{portable, without_paths};
pub use self::ignored::Context;
pub use self::overrides::Overrides;
pub use self::tree::{from_json, leaves, lookup, matches, merge, nest, select, to_json};
use crate::anatomy::fibers::FiberSettings;
use crate::anatomy::regions::Region;
use crate::anatomy::whole_heart::WholeHeartSettings;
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
    pub mesh: mesh::MeshSettings,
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
    /// The parts of the wall that differ in any way. Each value comes from the last entry that gives it.
    pub regions: Vec<Region>,
    /// The atria, valve plates and vessels of a whole heart.
    pub whole_heart: WholeHeartSettings,
    /// What the blood does to the cavities.
    pub circulation: CirculationSettings,
    /// The series and the report.
    pub export: export::ExportSettings,
    /// Mechanics alone, under prescribed loads.
    pub load: LoadSettings,
    /// What the model is fitted to.
    pub calibrate: calibrate::CalibrateSettings,
    /// The blood in the left ventricle.
    pub flow: FlowSettings,
}

impl Settings {
    /// The JSON Schema of the settings.
    pub fn schema() -> &'static Value {
        static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
            let generator = SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
            generator.into_generator().into_root_schema_for::<Settings>().to_value()
        });
        &SCHEMA
    }

    /// The default settings as a JSON tree.
    pub fn defaults() -> &'static Value {
        static DEFAULTS: LazyLock<Value> = LazyLock::new(|| to_json(Settings::default()));
        &DEFAULTS
    }

    /// A checked copy that has the values of a partial tree in place of its own.
    pub fn with(&self, changes: &Value) -> Result<Self> {
        let mut tree = to_json(self);
        merge(
            &mut tree,
            schema::Checker { root: Self::schema(), origin: "the changed settings" }.conform(changes)?,
        );
        let changed: Self = from_json(&tree).map_err(|cause| Error::input(cause, "correct that setting"))?;
        changed.check().map(|()| changed)
    }

    /// Refuses values that are each in range but do not go together, before any stage starts.
    pub fn check(&self) -> Result<()> {
        let regions = self.shared_regions();
        regions.iter().try_for_each(|region| region.check().and_then(|()| region.check_material()))?;
        self.mechanics.check()?;
        self.activation.check(&regions)?;
        self.load.check()?;
        self.ep.check(&regions)?;
        let atria = self.whole_heart.regions(true);
        self.ep.check(&atria)?;
        atria
            .iter()
            .filter_map(|region| region.land)
            .try_for_each(|land| land.check("whole_heart.contraction.land"))?;
        self.circulation.check()?;
        self.beat.check()?;
        self.export.colour_limits.check()
    }

    /// Refuses what the other stages can do, but a heartbeat cannot.
    pub fn check_for_beats(&self) -> Result<()> {
        for cell in &self.ep.membrane(&self.regions)?.cell_types {
            self.activation.calcium_of(&self.regions, cell)?;
        }
        self.beat.check_cycle(&self.circulation)?;
        self.mechanics.check_for_beats().and_then(|()| self.prestress.check(&self.mechanics))
    }

    pub fn shared_regions(&self) -> Vec<Region> {
        Region::listed("regions", &self.regions)
    }

    pub fn models(&self) -> Models<'_> {
        let Self { ep, activation, mechanics, circulation, regions, whole_heart, .. } = self;
        Models {
            ep,
            activation,
            mechanics,
            circulation,
            regions,
            whole_heart,
            period_ms: self.beat.duration_ms,
        }
    }
}
