//! What excites the tissue and what is observed of it, however it is stepped.

use super::apd_gradient;
use super::cable::Cable;
use super::correction::{Correction, correct};
use super::ecg::LeadField;
use super::eikonal;
use super::maps::Maps;
use super::medium::Medium;
use super::protocol::{Protocol, excites};
use super::settings::IonicCurrent;
use super::stimulus::{Stimulus, node_near};
use crate::base::parallel;
use crate::models::cells::Cell;
use crate::{Error, Result};

pub struct Excitation {
    /// The main cell model, that of `ep.cell`.
    pub cell: Cell,
    pub cable: Cable,
    pub correction: Correction,
    pub protocol: Protocol,
    pub maps: Maps,
    /// The global node of the refined mesh at each of `ep.probes_mm`.
    pub probes: Vec<usize>,
    pub warnings: Vec<String>,
    lead_field: Option<LeadField>,
    /// What APD90 gains at each node, in ms. It is empty without a gradient.
    prolongations: Vec<f64>,
}

impl Excitation {
    /// Cuts the medium down to this rank's partition, and corrects its conductivities for its mesh.
    pub fn new(medium: &mut Medium, cell: Cell) -> Result<Self> {
        if medium.cell_types.iter().all(Option::is_none) {
            return Err(Error::input(
                "ep.zones or regions makes the whole wall a scar",
                "limit that zone to a region, a depth or a ball",
            ));
        }
        let settings = medium.settings.clone();
        let replayed = &medium.anatomy.annotations.arrivals;
        let is_eikonal = replayed.is_none() && !settings.diffuses();
        let refined = || eikonal::refined(medium.anatomy, &settings, medium.zones.clone(), &medium.ep_mesh);
        let (refined, cable) = parallel::join(|| is_eikonal.then(refined), || Cable::measure(&cell));
        let cable = cable?;
        let is_corrected = settings.velocity_correction
            && settings.diffuses()
            && replayed.is_none()
            && settings.ionic_current == IonicCurrent::Lumped;
        let mut captures = Vec::new();
        let mut protocol = match (replayed, refined.transpose()?) {
            (Some(activations), _) => Protocol::replaying(activations, &cell)?,
            (None, Some(refined)) => {
                let stimuli = refined.1.stimuli.iter();
                captures = stimuli.map(|(stimulus, _)| excites(stimulus, &cell)).collect::<Result<_>>()?;
                eikonal::protocol(medium, refined, &cable, &captures)
            }
            (None, None) => Protocol::new(medium, is_corrected)?,
        };
        let probe = |&place| node_near(medium.anatomy.mesh, &medium.ep_mesh.points, place, "ep.probes_mm");
        let probes = settings.probes_mm.iter().map(probe).collect::<Result<_>>()?;
        let mut warnings = warnings(medium, &protocol, &captures);
        let prolongations =
            cell.is_graded().then(|| apd_gradient::prolongations(medium, &protocol, &cable)).transpose()?;
        if !settings.apd_gradient.is_flat() && !cell.is_graded() {
            warnings.push(
                "ep.apd_gradient has no effect, because ep.cell is no built-in ten Tusscher cell".into(),
            );
        }
        if is_eikonal {
            protocol = protocol.delayed(&medium.delays_ms());
        }
        medium.cut();
        protocol.cut(&medium.ep_mesh.partition);
        Ok(Self {
            correction: correct(medium, &cable, is_corrected),
            maps: Maps::new(&cell, medium.cell_types.iter().map(Option::is_none)),
            probes,
            warnings,
            lead_field: LeadField::new(medium, cell.potential.mv_per_unit)?,
            prolongations: prolongations
                .map_or_else(Vec::new, |gains| medium.ep_mesh.partition.scatter(gains, 1)),
            cell,
            cable,
            protocol,
        })
    }

    /// One that excites and observes nothing, on the first nodes, which have these cells.
    pub(super) fn idle(&self, cell_types: &[Option<u16>]) -> Self {
        Self {
            cell: self.cell.clone(),
            cable: self.cable.clone(),
            correction: self.correction.clone(),
            protocol: Protocol::default(),
            maps: Maps::new(&self.cell, cell_types.iter().map(Option::is_none)),
            probes: Vec::new(),
            warnings: Vec::new(),
            lead_field: None,
            prolongations: Vec::new(),
        }
    }

    /// One state of the main cell at rest at each node, if that varies from node to node.
    pub fn graded_rest(&self, state: usize) -> Option<Vec<f64>> {
        let values = self.prolongations.iter().map(|&gain| self.cell.resting_value(state, gain));
        self.cell.is_graded().then(|| values.collect())
    }

    /// The stimuli that were given, or those found from the geometry.
    pub fn stimuli(&self) -> Vec<Stimulus> {
        self.protocol.stimuli.iter().map(|(stimulus, _)| stimulus.clone()).collect()
    }

    /// The leads I, II and V1 to V6 in mV, or none.
    pub fn ecg(&self, potential: &[f64]) -> Vec<f64> {
        self.lead_field.as_ref().map_or_else(Vec::new, |field| field.leads(potential))
    }
}

fn warnings(medium: &Medium, protocol: &Protocol, captures: &[bool]) -> Vec<String> {
    let unused = medium.is_zone_used.iter().zip(&medium.zones).filter(|(is_used, zone)| {
        !**is_used && !zone.is_built_in && medium.anatomy.annotations.arrivals.is_none()
    });
    let unused = unused.map(|(_, zone)| {
        format!("{} has no effect, because no part of this mesh is left to it", zone.subject)
    });
    let widened =
        medium.settings.stimuli.iter().zip(&protocol.stimuli).filter(|(given, (used, _))| *given != used);
    let widened = widened.map(|(given, (used, _))| {
        format!(
            "the stimulus at {:?} mm was widened from a radius of {} to {:.1} mm, which this mesh needs to start a wave",
            given.centre_mm, given.radius_mm, used.radius_mm
        )
    });
    let scarred = protocol.stimuli.iter().filter(|(_, nodes)| nodes.is_empty());
    let scarred = scarred.map(|(stimulus, _)| {
        format!("the stimulus at {:.1?} mm has no effect, because it lies in a scar", stimulus.centre_mm)
    });
    let weak = protocol.stimuli.iter().zip(captures).filter(|(_, captures)| !**captures);
    let weak = weak.map(|((stimulus, _), _)| {
        format!(
            "the stimulus at {:.1?} mm is too weak to excite a cell; raise its strength_mv_per_ms or its duration_ms",
            stimulus.centre_mm
        )
    });
    unused.chain(widened).chain(scarred).chain(weak).collect()
}
