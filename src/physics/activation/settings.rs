//! The `activation` settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::anatomy::regions::Region;
use crate::mesh::{Chamber, PerChamber};
use crate::models::cells::{Calcium, Cell};
use crate::models::circulation::Phase;
use crate::models::contraction::{
    Active, ActiveStrain, ContractionModel, LandSettings, Rdq20Settings, StrainForm, StressMeasure,
};
use crate::models::curve;
use crate::{Error, Result};

/// How the cells make the fibers shorten or pull.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ActivationSettings {
    /// The model of contraction.
    pub model: ContractionModel,
    /// The strength of contraction, alpha. It is negative, since the fibers shorten.
    #[schemars(range(min = -1000, max = 0))]
    pub alpha: f64,
    /// The calcium below which there is no contraction, c0.
    #[schemars(range(min = 0, max = 10))]
    pub calcium_threshold: f64,
    /// The viscosity of shortening, mu.
    #[schemars(range(min = 1, max = 1e7))]
    pub viscosity_ms: f64,
    /// The viscosities in isovolumic contraction, ejection, isovolumic relaxation and filling, instead
    /// of one for the whole beat. Each part of the wall follows its nearest ventricle.
    #[schemars(inner(range(min = 1, max = 1e7)))]
    pub viscosity_by_phase_ms: Option<[f64; 4]>,
    /// The diffusion of the shortening, epsilon, which smooths it.
    #[schemars(range(min = 0, max = 1e4))]
    pub diffusion_mm2: f64,
    /// The factor k' from fiber to cross-fiber shortening, which makes the wall thicken. With 1, the
    /// endocardium is transversely isotropic.
    #[schemars(range(min = -20, max = 1))]
    pub cross_fiber_factor: f64,
    /// How the fibers' shortening strains the two other directions.
    pub strain_form: StrainForm,
    /// The factor on the published tension, or on the curve.
    #[schemars(range(min = 0, max = 100))]
    pub tension_factor: f64,
    /// The shares of the tension that also act along the sheet and along the normal.
    #[schemars(inner(range(min = 0, max = 1)))]
    pub tension_across: [f64; 2],
    /// Pairs of a time since the wave reached a place, and the tension there.
    pub tension_curve_ms_kpa: Vec<[f64; 2]>,
    /// Whether mechanics allows for the tension's change with the stretch during a step. Without that, the split
    /// schemes are unstable.
    pub tension_stabilised: bool,
    /// Which stress the tension is.
    pub tension_measure: StressMeasure,
    /// The constants of `land`.
    pub land: LandSettings,
    /// The constants of `rdq20`.
    pub rdq20: Rdq20Settings,
    /// Whether the tension adapts to the heart rate. Its settings are then those at 75 a minute. As the rate
    /// rises, it grows, rises and falls sooner, and the calcium that drives it is scaled so that the wall still relaxes.
    pub follows_rate: bool,
    /// The factor on the shortening or the tension of the right ventricle's part of the wall.
    #[schemars(range(min = 0, max = 10))]
    pub rv_factor: f64,
}

impl Default for ActivationSettings {
    fn default() -> Self {
        Self {
            model: ContractionModel::Rossi,
            alpha: -10.0,
            calcium_threshold: 0.05,
            viscosity_ms: 6000.0,
            viscosity_by_phase_ms: None,
            diffusion_mm2: 0.0,
            cross_fiber_factor: ActiveStrain::default().cross_fiber_factor,
            strain_form: StrainForm::Transmural,
            tension_factor: 1.0,
            tension_across: [0.0; 2],
            tension_curve_ms_kpa: vec![[0.0, 0.0], [120.0, 80.0], [220.0, 80.0], [320.0, 0.0]],
            tension_stabilised: true,
            tension_measure: StressMeasure::default(),
            land: LandSettings::default(),
            rdq20: Rdq20Settings::default(),
            follows_rate: false,
            rv_factor: 1.0,
        }
    }
}

impl ActivationSettings {
    pub fn check(&self, regions: &[Region]) -> Result<()> {
        self.land.check("activation.land")?;
        for region in regions {
            region.land.iter().try_for_each(|land| land.check(&format!("{}: land", region.subject)))?;
        }
        let has = |model| self.models(regions).any(|own| own == model);
        if has(ContractionModel::Rossi) && self.models(regions).any(|model| model != ContractionModel::Rossi)
        {
            return Err(Error::input(
                "regions puts the active strain of `rossi` beside a model of tension, and one wall cannot have both",
                "choose among land, nhs, rdq20 and prescribed for activation.model and each contraction_model",
            ));
        }
        if has(ContractionModel::NashPanfilov) && self.models(regions).any(ContractionModel::follows_calcium)
        {
            return Err(Error::input(
                "regions puts `nash-panfilov`, which follows the potential, beside a model that follows calcium",
                "use prescribed beside it, or choose among land, nhs, rdq20 and prescribed",
            ));
        }
        self.rdq20.check("activation.rdq20")?;
        curve::check(&self.tension_curve_ms_kpa, "activation.tension_curve_ms_kpa")
    }

    /// The wall's model, and then those of its regions.
    pub fn models(&self, regions: &[Region]) -> impl Iterator<Item = ContractionModel> {
        [self.model].into_iter().chain(regions.iter().filter_map(|region| region.contraction_model))
    }

    /// The calcium that drives the contraction, or `None` if no model follows calcium.
    pub fn calcium_of(&self, regions: &[Region], cell: &Cell) -> Result<Option<Calcium>> {
        if !self.models(regions).any(ContractionModel::follows_calcium) {
            return Ok(None);
        }
        cell.calcium.map(Some).ok_or_else(|| {
            Error::input(
                "activation.model needs calcium, and the model of ep.cell or of a region has no state that is known to be that",
                "set activation.model to nash-panfilov or prescribed; or in a CellML file, name that state Cai or annotate it as cytosolic_calcium_concentration",
            )
        })
    }

    /// The settings that hold in a region with a model of its own.
    pub(super) fn of_region(&self, region: &Region) -> Option<Self> {
        Some(Self {
            model: region.contraction_model?,
            land: region.land.unwrap_or(self.land),
            rdq20: region.rdq20.unwrap_or(self.rdq20),
            ..self.clone()
        })
    }

    pub fn active(&self) -> Active {
        match self.model {
            ContractionModel::Rossi => Active::Strain(ActiveStrain {
                form: self.strain_form,
                cross_fiber_factor: self.cross_fiber_factor,
            }),
            _ => Active::Stress(self.tension_across),
        }
    }

    /// The factor on the contraction of each chamber's wall.
    pub fn factors(&self) -> PerChamber<f64> {
        PerChamber::from_fn(|chamber| if chamber == Chamber::Rv { self.rv_factor } else { 1.0 })
    }

    pub fn needs_stabilisation(&self, regions: &[Region]) -> bool {
        self.tension_stabilised && self.models(regions).any(ContractionModel::remembers_stretch)
    }

    pub(super) fn viscosity(&self, phase: Phase) -> f64 {
        let index = [Phase::Contraction, Phase::Ejection, Phase::Relaxation, Phase::Filling]
            .iter()
            .position(|&known| known == phase);
        self.viscosity_by_phase_ms
            .zip(index)
            .map_or(self.viscosity_ms, |(viscosities, index)| viscosities[index])
    }
}
