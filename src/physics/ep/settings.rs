//! The `ep` settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::apd_gradient::ApdGradient;
use super::pacing::Pacing;
use super::protocol::under_arrival;
use super::purkinje::PurkinjeSettings;
use super::sites::BundleBlock;
use super::stimulus::Stimulus;
use super::zone::Zone;
use crate::anatomy::regions::Region;
use crate::base::parallel;
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::Mesh;
use crate::models::cells::pacing::Pacer;
use crate::models::cells::{self, Cell, Membrane};
use crate::models::conductivity::FeedbackLaw;
use crate::models::heart_rate::relative_period;
use crate::{Error, Result, Silent};

/// The intracellular conductivities over the extracellular ones, as Niederer 2011 has them.
const DOMAIN_RATIOS: [f64; 3] = [0.17 / 0.62, 0.019 / 0.24, 0.019 / 0.24];

/// No heart cell rests above this.
const HIGHEST_REST_MV: f64 = -40.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TissueModel {
    /// One potential.
    Monodomain,
    /// The potentials inside and outside the cells.
    Bidomain,
    /// Arrival times of a front, at which the cells are excited.
    Eikonal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TimeScheme {
    /// The steps of `beat.scheme` where those serve, and else `rush-larsen`.
    Auto,
    /// Cells and diffusion in turn, with longer steps where the potential is slow. First order.
    RushLarsen,
    /// Forward-backward Euler.
    Fbe111,
    /// Implicit-explicit, of second order (Ascher, Ruuth and Spiteri 1997).
    Ars222,
    /// Implicit-explicit, of third order (Boscarino, Pareschi and Russo 2013).
    Bpr353,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum IonicCurrent {
    /// Each vertex takes its own cell's.
    Lumped,
    /// Interpolated between the vertices.
    Interpolated,
    /// From cells at the quadrature points.
    StateVariable,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Preconditioner {
    /// Multilevel hybrid Schwarz on the meshes that `size_mm` nests, and aggregation below them.
    Schwarz,
    /// Smoothed aggregation on every level.
    Aggregation,
    /// An incomplete factor on each subdomain, with no overlap and no coarse level. It is the baseline of Colli Franzone 2015.
    BlockJacobi,
}

/// The electrical excitation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EpSettings {
    /// The equation of the tissue. By default `monodomain` if `size_mm` or another setting asks for diffusion.
    pub model: TissueModel,
    /// The edge length to aim for. Each cell of the mesh is divided to reach it, for electrophysiology alone.
    #[schemars(range(min = 0.001, max = 100))]
    pub size_mm: Option<f64>,
    /// How it steps in time.
    pub scheme: TimeScheme,
    /// Its step, or the shortest of `rush-larsen`.
    #[schemars(range(min = 1e-5, max = 1))]
    pub dt_ms: f64,
    /// The longest step of `rush-larsen`.
    #[schemars(range(min = 1e-5, max = 1))]
    pub max_dt_ms: f64,
    /// How the ionic current is integrated over a cell of the mesh (Quarteroni 2017, 5.1).
    pub ionic_current: IonicCurrent,
    /// For the extracellular potential.
    pub preconditioner: Preconditioner,
    /// The factor by which each solve of diffusion shrinks the residual of the flow before it. By default 0.03, and
    /// 2 `dt_ms` times less for each further order of the scheme.
    #[schemars(range(min = 1e-12, max = 0.1))]
    pub tolerance: Option<f64>,
    /// The ionic model: a built-in one such as `ten-tusscher-epi`, or a CellML file.
    pub cell: String,
    /// The `state.json` of `myobeat cell`, from which that cell starts.
    pub cell_state: Option<PathBuf>,
    /// Each kind of cell is first paced alone for this many beats, at the run's heart rate.
    #[schemars(range(max = 2000))]
    pub prepacing_beats: usize,
    /// How the action potential's duration varies with the order of excitation.
    pub apd_gradient: ApdGradient,
    /// The parts of the wall that have other cells, conduct slowly, or are scar. Later ones win.
    pub zones: Vec<Zone>,
    /// The conductance of the stretch-activated channels, for a unit of fiber strain.
    #[schemars(range(min = 0, max = 10))]
    pub stretch_conductance_per_ms: f64,
    /// The potential that those channels pull towards.
    #[schemars(range(min = -100, max = 100))]
    pub stretch_reversal_mv: f64,
    /// The diffusivity along the fibers.
    #[schemars(range(min = 1e-4, max = 100))]
    pub fiber_diffusivity_mm2_per_ms: f64,
    /// The diffusivity across the fibers.
    #[schemars(range(min = 1e-4, max = 100))]
    pub cross_diffusivity_mm2_per_ms: f64,
    /// The diffusivity along the sheets' normal, if it differs. The one before is then along the sheet.
    #[schemars(range(min = 1e-4, max = 100))]
    pub normal_diffusivity_mm2_per_ms: Option<f64>,
    /// The conductivities inside the cells along fiber, sheet and normal. With the next, they replace the diffusivities.
    #[schemars(inner(range(min = 1e-4, max = 100)))]
    pub intracellular_s_per_m: Option<[f64; 3]>,
    /// The same outside the cells.
    #[schemars(inner(range(min = 1e-4, max = 100)))]
    pub extracellular_s_per_m: Option<[f64; 3]>,
    /// The capacitance of the membranes in a volume of tissue: a conductivity over a diffusivity.
    #[schemars(range(min = 0.01, max = 100))]
    pub capacitance_uf_per_mm3: f64,
    /// Raises each element's diffusivities by what its size requires to keep the velocities that a
    /// fine mesh would have.
    pub velocity_correction: bool,
    /// Lets deformation change the conduction.
    pub deformation_feedback: bool,
    /// The equation by which it does, in Colli Franzone 2015, Arens 2018 or Dede 2020.
    pub feedback_law: FeedbackLaw,
    /// The theta of `arens-11`. With 1 the deformation has no effect.
    #[schemars(range(min = 0, max = 1))]
    pub feedback_theta: f64,
    /// Divides the diffusion by the volume ratio J, as Colli Franzone 2015 does, so that the membrane grows with the volume.
    pub volume_feedback: bool,
    /// The velocity in a layer on the cavities' endocardium that stands in for the Purkinje system.
    /// With 0 there is no layer.
    #[schemars(range(min = 0, max = 10))]
    pub endocardial_velocity_mm_per_ms: f64,
    /// A Purkinje tree, in place of that layer.
    pub purkinje: PurkinjeSettings,
    /// Which bundle branch does not conduct.
    pub block: BundleBlock,
    /// The leads of a pacemaker, which add to any other stimuli.
    pub pacing: Vec<Pacing>,
    /// The stimuli of each beat. Without any, endocardial sites are found from the geometry.
    pub stimuli: Vec<Stimulus>,
    /// When all of a beat's stimuli come once more, from the start of the run: the S2 of an S1-S2 protocol.
    #[schemars(range(min = 0, max = 1e7))]
    pub s2_ms: Option<f64>,
    /// Where the ECG's electrodes RA, LA, LL and V1 to V6 lie. By default they follow the heart's axes.
    pub electrodes_mm: Option<[[f64; 3]; 9]>,
    /// Places on the imported mesh whose times go into the results.
    pub probes_mm: Vec<[f64; 3]>,
}

impl Default for EpSettings {
    fn default() -> Self {
        Self {
            model: TissueModel::Eikonal,
            size_mm: None,
            scheme: TimeScheme::Auto,
            dt_ms: 0.05,
            max_dt_ms: 0.4,
            ionic_current: IonicCurrent::Lumped,
            preconditioner: Preconditioner::Schwarz,
            tolerance: None,
            cell: cells::DEFAULT.to_owned(),
            cell_state: None,
            prepacing_beats: 0,
            apd_gradient: ApdGradient::default(),
            zones: Vec::new(),
            stretch_conductance_per_ms: 0.0,
            stretch_reversal_mv: -20.0,
            fiber_diffusivity_mm2_per_ms: 0.1204,
            cross_diffusivity_mm2_per_ms: 0.01761,
            normal_diffusivity_mm2_per_ms: None,
            intracellular_s_per_m: None,
            extracellular_s_per_m: None,
            capacitance_uf_per_mm3: 1.4,
            velocity_correction: true,
            deformation_feedback: true,
            feedback_law: FeedbackLaw::Turning,
            feedback_theta: 0.5,
            volume_feedback: false,
            endocardial_velocity_mm_per_ms: 2.0,
            purkinje: PurkinjeSettings::default(),
            block: BundleBlock::None,
            pacing: Vec::new(),
            stimuli: Vec::new(),
            s2_ms: None,
            electrodes_mm: None,
            probes_mm: Vec::new(),
        }
    }
}

impl EpSettings {
    /// Unless a model is given, takes the monodomain for the settings that the eikonal model would ignore or do wrongly.
    pub fn fit_defaults(&mut self, model_is_given: bool) {
        let usual = Self::default();
        let needs_diffusion = self.size_mm.is_some()
            || !matches!(self.scheme, TimeScheme::Auto | TimeScheme::RushLarsen)
            || self.ionic_current != usual.ionic_current
            || self.tolerance.is_some()
            || self.velocity_correction != usual.velocity_correction
            || self.deformation_feedback != usual.deformation_feedback
            || self.feedback_law != usual.feedback_law
            || self.volume_feedback
            || self.stretch_conductance_per_ms > 0.0
            || self.s2_ms.is_some();
        if needs_diffusion && !model_is_given {
            self.model = TissueModel::Monodomain;
        }
    }

    /// Into how many parts `size_mm` cuts each edge of this mesh.
    pub(super) fn divisions(&self, mesh: &Mesh) -> f64 {
        self.size_mm.map_or(1.0, |size| (RefinedMesh::spacing_of(mesh) / size).round().max(1.0))
    }

    /// Reads no file, since stages that need none may run where it is gone.
    pub fn check(&self, shared: &[Region]) -> Result<()> {
        for region in self.regions(shared) {
            region.check()?;
            if region.delay_ms.is_some() && self.diffuses() {
                return Err(Error::input(
                    format!(
                        "{} has a delay_ms, and only ep.model = eikonal can hold a cell back",
                        region.subject
                    ),
                    "choose that model, or slow the wave there with a velocity_factor",
                ));
            }
            if let Some(name) = region.cell.filter(|name| cells::is_file(name)) {
                return Err(Error::input(
                    format!("{} names the file {name}", region.subject),
                    "give it a built-in cell",
                ));
            }
        }
        self.pacing.iter().zip(1..).try_for_each(|(lead, number)| lead.check(number))?;
        if self.intracellular_s_per_m.is_some() != self.extracellular_s_per_m.is_some() {
            return Err(Error::input(
                "only one of ep.intracellular_s_per_m and ep.extracellular_s_per_m is given",
                "give both, or neither",
            ));
        }
        if self.model != TissueModel::Bidomain && self.stimuli.iter().any(|stimulus| stimulus.extracellular) {
            return Err(Error::input(
                "an entry of ep.stimuli is extracellular, and only ep.model = bidomain has that space",
                "choose that model, or leave out `extracellular`",
            ));
        }
        if self.block == BundleBlock::Complete && self.stimuli.is_empty() && self.pacing.is_empty() {
            return Err(Error::input(
                "with ep.block = complete, nothing excites the ventricles",
                "add a lead, as in ep.pacing = [{site = 'rv-apex'}]",
            ));
        }
        self.cell_names(shared)
            .iter()
            .filter(|name| !cells::is_file(name))
            .try_for_each(|name| Cell::named(name).map(drop))
    }

    /// The zones, and then those of the `shared` regions that differ electrically.
    pub fn regions(&self, shared: &[Region]) -> Vec<Region> {
        let own = Region::listed("ep.zones", &self.zones);
        Region::merged(own, shared.iter().filter(|region| region.is_electrical()))
    }

    /// The main cell, and then those that regions name.
    fn cell_types(&self, shared: &[Region]) -> Result<Vec<Cell>> {
        let names = self.cell_names(shared);
        let mut cell_types = names.iter().map(|name| Cell::named(name)).collect::<Result<Vec<_>>>()?;
        if let Some(path) = &self.cell_state {
            cell_types[0] = cell_types[0].clone().starting_from(path)?;
        }
        for (name, cell) in names.iter().zip(&cell_types) {
            let rest = cell.potential.to_mv(cell.resting_state[0]);
            if rest > HIGHEST_REST_MV {
                return Err(Error::input(
                    format!("the cell `{name}` starts at {rest:.1} mV, and tissue needs one at rest"),
                    format!("choose a cell whose potential is in mV and starts below {HIGHEST_REST_MV}"),
                ));
            }
        }
        Ok(cell_types)
    }

    /// The membrane of those cells as they are published.
    pub fn membrane(&self, shared: &[Region]) -> Result<Membrane> {
        Ok(self.membrane_of(self.cell_types(shared)?))
    }

    fn membrane_of(&self, cell_types: Vec<Cell>) -> Membrane {
        Membrane::new(cell_types, self.stretch_conductance_per_ms, self.stretch_reversal_mv)
    }

    /// The membrane with any gradient, after the prepacing.
    pub fn paced_membrane(&self, shared: &[Region], period_ms: f64) -> Result<Membrane> {
        let mut cell_types = self.cell_types(shared)?;
        if !self.apd_gradient.is_flat() {
            // Sympathetic tone raises the current at fast rates, at which the longest action potentials would otherwise block.
            let boost = |index| if index == 0 { relative_period(period_ms).recip().max(1.0) } else { 1.0 };
            cell_types =
                cell_types.into_iter().zip(0..).map(|(cell, index)| cell.graded(boost(index))).collect();
            cell_types[1..].iter_mut().for_each(|cell| cell.extreme_states.clear());
        }
        let mut membrane = self.membrane_of(cell_types);
        for cell in membrane.cell_types.iter_mut().filter(|_| self.prepacing_beats > 0) {
            let excited = under_arrival(cell);
            let paced = |state: &Vec<f64>| -> Result<Vec<f64>> {
                let mut pacer = Pacer::new(&excited, state);
                pacer.lead_up(self.prepacing_beats, period_ms, 0.0, &Silent)?;
                Ok(pacer.state[..state.len()].to_vec())
            };
            let starts = [&cell.extreme_states[..], std::slice::from_ref(&cell.resting_state)].concat();
            cell.extreme_states = parallel::map(&starts, paced).into_iter().collect::<Result<_>>()?;
            cell.resting_state = cell.extreme_states.pop().unwrap_or_default();
        }
        Ok(membrane)
    }

    /// When the heart's own wave starts in a beat, which begins with any lead that comes earlier.
    pub(super) fn intrinsic_start_ms(&self) -> f64 {
        self.pacing.iter().fold(0.0, |start, lead| start.max(0.0 - lead.start_ms))
    }

    pub fn cell_names(&self, shared: &[Region]) -> Vec<String> {
        [self.cell.clone()]
            .into_iter()
            .chain(self.regions(shared).into_iter().filter_map(|region| region.cell))
            .collect()
    }

    /// Whether the tissue needs a finer mesh, shorter steps or another model than the coupling schemes' BDF offers.
    pub fn is_sub_cycled(&self) -> bool {
        let has_special_diffusion = self.model == TissueModel::Bidomain
            || self.ionic_current != IonicCurrent::Lumped
            || self.deformation_feedback
                && (self.volume_feedback
                    || !matches!(self.feedback_law, FeedbackLaw::Turning | FeedbackLaw::Dede));
        self.scheme != TimeScheme::Auto || self.size_mm.is_some() || self.diffuses() && has_special_diffusion
    }

    /// The flow of the step before is already right to first order.
    pub(super) fn solve_tolerance(&self) -> f64 {
        let further_orders = match self.scheme {
            TimeScheme::Auto | TimeScheme::RushLarsen | TimeScheme::Fbe111 => 0,
            TimeScheme::Ars222 => 1,
            TimeScheme::Bpr353 => 2,
        };
        self.tolerance.unwrap_or(0.03 * (2.0 * self.dt_ms).min(1.0).powi(further_orders))
    }

    pub fn diffuses(&self) -> bool {
        self.model != TissueModel::Eikonal
    }

    /// The settings that scale the muscle's conduction. Its velocities go with their root.
    pub fn conductivity_keys(&self) -> &'static [&'static str] {
        if self.intracellular_s_per_m.is_some() {
            &["ep.intracellular_s_per_m", "ep.extracellular_s_per_m"]
        } else {
            &[
                "ep.fiber_diffusivity_mm2_per_ms",
                "ep.cross_diffusivity_mm2_per_ms",
                "ep.normal_diffusivity_mm2_per_ms",
            ]
        }
    }

    /// The monodomain's, along fiber, sheet and normal.
    pub fn diffusivities(&self) -> [f64; 3] {
        if let Some((inside, outside)) = self.intracellular_s_per_m.zip(self.extracellular_s_per_m) {
            let in_series = |axis: usize| inside[axis] * outside[axis] / (inside[axis] + outside[axis]);
            return [0, 1, 2].map(|axis| in_series(axis) / self.capacitance_uf_per_mm3);
        }
        let cross = self.cross_diffusivity_mm2_per_ms;
        [self.fiber_diffusivity_mm2_per_ms, cross, self.normal_diffusivity_mm2_per_ms.unwrap_or(cross)]
    }

    /// The factors from those to the diffusivities inside and outside the cells, which in series give them back.
    pub(super) fn domain_factors(&self) -> [[f64; 3]; 2] {
        let given = self.intracellular_s_per_m.zip(self.extracellular_s_per_m);
        let ratios = given
            .map_or(DOMAIN_RATIOS, |(inside, outside)| [0, 1, 2].map(|axis| inside[axis] / outside[axis]));
        [ratios.map(|ratio| 1.0 + ratio), ratios.map(|ratio| 1.0 + ratio.recip())]
    }
}
