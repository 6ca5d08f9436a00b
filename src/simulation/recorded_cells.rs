//! The cells' part of a periodic beat, solved once for many beats that differ only in contraction and load.

use super::models::Models;
use super::settings::BeatSettings;
use super::standalone_ep::StandaloneEp;
use crate::anatomy::myocardium::Myocardium;
use crate::base::progress::reached;
use crate::models::cells::Membrane;
use crate::physics::activation::RateAdaptation;
use crate::physics::ep::{EpSettings, RecordedTissue, TissueModel};
use crate::solvers::parts;
use crate::{Progress, Result};

const INTERVAL_MS: f64 = 2.0;
/// Prepaced cells are all but periodic in this beat.
const MOST_BEATS: usize = 4;

pub struct RecordedCells {
    pub(super) membrane: Membrane,
    pub(super) adaptation: RateAdaptation,
    pub(super) tissue: RecordedTissue,
}

impl RecordedCells {
    pub fn new(
        wall: &Myocardium,
        models: Models,
        beat: &BeatSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let Models { period_ms, activation, .. } = models;
        let regions = &models.regions_on(&wall.mesh);
        let paced = |period_ms| models.ep.paced_membrane(regions, period_ms);
        let membrane = paced(period_ms)?;
        let driver =
            activation.calcium_of(regions, &membrane.cell_types[0])?.map_or(0, |calcium| calcium.state);
        let settings = match wall.annotations.arrivals {
            Some(_) => EpSettings { model: TissueModel::Eikonal, size_mm: None, ..models.ep.clone() },
            None => models.ep.clone(),
        };
        let mut ep = StandaloneEp::new(wall.anatomy(), &settings, beat)?;
        let count = parts(period_ms, INTERVAL_MS);
        let (steps, length) = (beat.beats.min(MOST_BEATS) * count, period_ms / count as f64);
        let mut field = vec![ep.excitation.cell.resting_state[driver]; wall.mesh.points.len()];
        let mut frames = Vec::new();
        progress.start("recording the cells");
        for step in 0..steps {
            if step.is_multiple_of(count) {
                ep.excitation.maps.start_beat(step as f64 * length);
                frames.clear();
            }
            ep.tissue.read(driver, &mut field);
            frames.push(field.iter().map(|&value| value as f32).collect());
            ep.cross(step as f64 * length, length)?;
            reached(progress, (step + 1) as f64 / steps as f64)?;
        }
        let medium = (wall.anatomy(), models.ep, &regions[..]);
        Ok(Self {
            adaptation: RateAdaptation::new(activation, &membrane, period_ms, &paced)?,
            tissue: RecordedTissue::new(medium, ep.into_results().1, driver, period_ms, frames),
            membrane,
        })
    }
}
