//! The settings of all the physics of a beat.

use crate::anatomy::regions::Region;
use crate::anatomy::whole_heart::WholeHeartSettings;
use crate::mesh::Mesh;
use crate::models::circulation::{CirculationModel, CirculationSettings};
use crate::models::contraction::ContractionModel;
use crate::physics::activation::ActivationSettings;
use crate::physics::ep::EpSettings;
use crate::physics::mechanics::MechanicsSettings;

#[derive(Clone, Copy)]
pub struct Models<'a> {
    pub ep: &'a EpSettings,
    pub activation: &'a ActivationSettings,
    pub mechanics: &'a MechanicsSettings,
    pub circulation: &'a CirculationSettings,
    /// The setting `regions`. What they give the passive wall must be as in the prestress.
    pub regions: &'a [Region],
    pub whole_heart: &'a WholeHeartSettings,
    pub period_ms: f64,
}

impl Models<'_> {
    /// Whether meshed atria contract. They need veins to fill from, and ventricles whose model can lie beside Land's.
    pub fn atria_contract(&self) -> bool {
        self.circulation.model == CirculationModel::ClosedLoop
            && !matches!(self.activation.model, ContractionModel::Rossi | ContractionModel::NashPanfilov)
    }

    /// A whole heart's own tissues, and then the listed regions.
    pub fn regions_on(&self, mesh: &Mesh) -> Vec<Region> {
        let built_in = mesh.is_whole_heart().then(|| self.whole_heart.regions(self.atria_contract()));
        [built_in.unwrap_or_default(), Region::listed("regions", self.regions)].concat()
    }
}
