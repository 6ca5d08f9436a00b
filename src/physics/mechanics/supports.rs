//! Which constraint, springs and dashpots act at each place of the boundary.

use super::settings::{Boundary, MechanicsSettings};
use crate::mesh::{Chamber, Landmarks, Mesh, Patch, Point};
use crate::models::curve::interpolate;

pub struct Supports<'a> {
    settings: &'a MechanicsSettings,
    apex: Point,
    long_axis: Point,
    /// The height of the left ventricle's opening above the apex.
    length: f64,
    is_whole_heart: bool,
}

impl<'a> Supports<'a> {
    pub fn new(mesh: &Mesh, settings: &'a MechanicsSettings) -> Self {
        let Landmarks { apex, base_centre, long_axis } = Landmarks::of(mesh);
        let apex = mesh.points[apex];
        let length = (base_centre - apex).dot(&long_axis);
        Self { settings, apex, long_axis, length, is_whole_heart: mesh.is_whole_heart() }
    }

    /// The supports at a place on a patch of this chamber's wall, each with the factor on its springs and dashpots.
    pub fn at(&self, patch: Patch, side: Chamber, place: Point) -> impl Iterator<Item = (Boundary, f64)> {
        let MechanicsSettings { epicardium, rv_epicardium, epicardium_profile, whole_heart, .. } =
            self.settings;
        let own = match (patch, side) {
            (Patch::Base, _) => self.settings.base,
            (Patch::Epi, Chamber::Lv) => *epicardium,
            (Patch::Epi, Chamber::Rv) => rv_epicardium.unwrap_or(*epicardium),
            (Patch::Epi, Chamber::La | Chamber::Ra) => whole_heart.atria,
            (Patch::EndoLv, _) => self.settings.lv_endocardium,
            (Patch::EndoRv, _) => self.settings.rv_endocardium,
            (Patch::EndoLa | Patch::EndoRa, _) => Boundary::default(),
            (Patch::Veins, _) => whole_heart.veins,
            (Patch::Arteries, _) => whole_heart.arteries,
            (Patch::Other, _) => self.settings.other,
        };
        let is_graded = patch == Patch::Epi && side.is_ventricle();
        let height = (place - self.apex).dot(&self.long_axis) / self.length;
        let factor = |profile| interpolate(profile, height).filter(|_| is_graded).unwrap_or(1.0);
        let pericardium = (is_graded && self.is_whole_heart)
            .then(|| (whole_heart.pericardium, factor(&whole_heart.pericardium_profile)));
        let supports = [(own, factor(epicardium_profile))].into_iter().chain(pericardium);
        supports.filter(|(support, _)| *support != Boundary::default())
    }
}
