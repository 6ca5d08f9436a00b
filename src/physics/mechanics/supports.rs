//! Which constraint, springs and dashpots act at each place of the boundary.

use super::settings::{Boundary, MechanicsSettings};
use crate::mesh::{Chamber, Landmarks, Mesh, Part, Patch, Point};
use crate::models::curve::interpolate;

pub struct Supports<'a> {
    settings: &'a MechanicsSettings,
    apex: Point,
    long_axis: Point,
    /// The heights above the apex of the left ventricle's opening, and of a whole heart's atrial roof.
    base: f64,
    roof: Option<f64>,
}

impl<'a> Supports<'a> {
    pub fn new(mesh: &Mesh, settings: &'a MechanicsSettings) -> Self {
        let Landmarks { apex, base_centre, long_axis } = Landmarks::of(mesh);
        let apex = mesh.points[apex];
        let height = |point: &Point| (point - apex).dot(&long_axis);
        let atrial = mesh.points.iter().zip(mesh.touches(&Part::ATRIA)).filter(|(_, is_atrial)| *is_atrial);
        let roof = atrial.map(|(point, _)| height(point)).reduce(f64::max);
        Self { settings, apex, long_axis, base: height(&base_centre), roof }
    }

    /// The supports at a place on a patch of this chamber's wall, each with the factor on its springs and dashpots.
    pub fn at(&self, patch: Patch, side: Chamber, place: Point) -> impl Iterator<Item = (Boundary, f64)> {
        let MechanicsSettings { epicardium, rv_epicardium, epicardium_profile, whole_heart, .. } =
            self.settings;
        let height = (place - self.apex).dot(&self.long_axis);
        let own = match patch {
            Patch::Base => self.settings.base,
            Patch::Epi if side == Chamber::Lv => *epicardium,
            Patch::Epi if side == Chamber::Rv => rv_epicardium.unwrap_or(*epicardium),
            Patch::EndoLv => self.settings.lv_endocardium,
            Patch::EndoRv => self.settings.rv_endocardium,
            Patch::Epi | Patch::EndoLa | Patch::EndoRa => Boundary::default(),
            Patch::Veins => whole_heart.veins,
            Patch::Arteries => whole_heart.arteries,
            Patch::Other => self.settings.other,
        };
        let factor = interpolate(epicardium_profile, height / self.base).filter(|_| patch == Patch::Epi);
        let pericardium = self.roof.filter(|_| patch == Patch::Epi).map(|roof| {
            let above = (height - self.base).max(0.0) / (roof - self.base).max(f64::MIN_POSITIVE);
            let share = (height / self.base).min(1.0) + above;
            (whole_heart.pericardium, interpolate(&whole_heart.pericardium_profile, share).unwrap_or(1.0))
        });
        let acts = |(support, _): &(Boundary, f64)| *support != Boundary::default();
        [(own, factor.unwrap_or(1.0))].into_iter().chain(pericardium).filter(acts)
    }
}
