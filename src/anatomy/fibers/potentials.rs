//! The Laplace fields from which the rules take their coordinates.

use super::atria::{self, AtrialPotentials};
use crate::base::parallel;
use crate::fem::laplace::{Laplacian, unit_slope_load};
use crate::linalg::NotConverged;
use crate::mesh::{Cavity, Chamber, Landmarks, Mesh, Part, Patch, Point, Submesh};
use crate::{Error, Result};

/// The Laplace solutions at the vertices. With the mesh and the settings, they determine every frame.
#[derive(Debug, Clone, PartialEq)]
pub struct Potentials {
    /// 1 on the left endocardium, 0 on the right one and on the epicardium.
    pub left: Vec<f64>,
    /// 1 on the right endocardium, 0 on the left one and on the epicardium.
    pub right: Vec<f64>,
    /// 1 on the epicardium, 0 on the endocardia.
    pub transmural: Vec<f64>,
    /// 0 at the apex, 1 on the base.
    pub apicobasal: Vec<f64>,
    /// 0 on the left endocardium, 1 on the right one, and free on the epicardium.
    pub side: Vec<f64>,
    /// 0 at the apex, 1 on the base, and in between even in the distance along the wall.
    pub longitudinal: Vec<f64>,
    /// Those of the left and the right atrium in a whole heart. There the others end with the ventricles.
    pub atria: Option<[AtrialPotentials; 2]>,
}

impl Potentials {
    pub fn solve(mesh: &Mesh) -> Result<Self> {
        if mesh.is_whole_heart() {
            return Self::of_whole_heart(mesh);
        }
        let cavities = mesh.cavities();
        let base = basal_vertices(mesh, &cavities);
        require_patches(mesh, &base)?;
        let laplacian = Laplacian::new(mesh);
        let surfaces = wall_surfaces(mesh);
        let (across, along) = parallel::join(
            || across_the_wall(&laplacian, &surfaces),
            || along_the_wall(mesh, &laplacian, &base, cavities.is_empty()),
        );
        let [left, right, transmural, side] = across.map_err(failed)?.map(clamped);
        let [apicobasal, longitudinal] = along.map_err(failed)?.map(clamped);
        Ok(Self { left, right, transmural, apicobasal, side, longitudinal, atria: None })
    }

    /// Beyond the ventricles the fields keep the base's height, and `transmural` is the depth in the atria's walls.
    fn of_whole_heart(mesh: &Mesh) -> Result<Self> {
        let ventricles = mesh.ventricles();
        let own = Self::solve(&ventricles.mesh)?;
        let atria = [atria::solve(mesh, Chamber::La)?, atria::solve(mesh, Chamber::Ra)?];
        let spread = |field, elsewhere| ventricles.spread(field, mesh.points.len(), elsewhere);
        let mut transmural = spread(own.transmural, 0.0);
        for (atrium, [depth, ..]) in Part::ATRIA.iter().zip(&atria).rev() {
            let is_own = mesh.touches(&[*atrium]);
            (0..is_own.len())
                .filter(|&vertex| is_own[vertex])
                .for_each(|vertex| transmural[vertex] = depth[vertex]);
        }
        Ok(Self {
            left: spread(own.left, 0.0),
            right: spread(own.right, 0.0),
            transmural,
            apicobasal: spread(own.apicobasal, 1.0),
            side: spread(own.side, 0.0),
            longitudinal: spread(own.longitudinal, 1.0),
            atria: Some(atria),
        })
    }

    /// Those on the ventricles of a whole heart.
    pub(super) fn on(&self, ventricles: &Submesh) -> Self {
        Self {
            left: ventricles.pick(&self.left),
            right: ventricles.pick(&self.right),
            transmural: ventricles.pick(&self.transmural),
            apicobasal: ventricles.pick(&self.apicobasal),
            side: ventricles.pick(&self.side),
            longitudinal: ventricles.pick(&self.longitudinal),
            atria: None,
        }
    }
}

/// Which side of the wall each vertex lies on, if any. Where two meet, an endocardium wins.
pub(super) fn wall_surfaces(mesh: &Mesh) -> Vec<Option<Patch>> {
    let mut surfaces = vec![None; mesh.points.len()];
    for patch in [Patch::Epi, Patch::EndoRv, Patch::EndoLv] {
        for vertex in mesh.faces_of(patch).flat_map(|face| face.vertices) {
            surfaces[vertex] = Some(patch);
        }
    }
    surfaces
}

/// Whether each vertex is on the base, or on a valve ring that the base does not reach.
fn basal_vertices(mesh: &Mesh, cavities: &[Cavity]) -> Vec<bool> {
    let mut is_basal = vec![false; mesh.points.len()];
    mesh.faces_of(Patch::Base).flat_map(|face| face.vertices).for_each(|vertex| is_basal[vertex] = true);
    for rim in cavities.iter().flat_map(|cavity| &cavity.rims) {
        if !rim.iter().any(|&[vertex, _]| is_basal[vertex]) {
            rim.iter().for_each(|&[vertex, _]| is_basal[vertex] = true);
        }
    }
    is_basal
}

fn require_patches(mesh: &Mesh, base: &[bool]) -> Result<()> {
    let missing =
        [Patch::EndoLv, Patch::Epi].into_iter().find(|&patch| mesh.faces_of(patch).next().is_none());
    missing.or((!base.contains(&true)).then_some(Patch::Base)).map_or(Ok(()), |patch| {
        Err(Error::input(
            format!("the mesh has no {}, which the fiber rule needs", patch.name()),
            format!("import the mesh again and name that surface with --tag {}=ID", patch.key()),
        ))
    })
}

type Solutions<const N: usize> = std::result::Result<[Vec<f64>; N], NotConverged>;

/// The potentials `left`, `right`, `transmural` and `side`.
fn across_the_wall(laplacian: &Laplacian, surfaces: &[Option<Patch>]) -> Solutions<4> {
    let one_on = |patch| surfaces.iter().map(|&on| f64::from(on == Some(patch))).collect::<Vec<_>>();
    let mut walls = laplacian.with_dirichlet(|vertex| surfaces[vertex].is_some());
    let left = walls.harmonic(one_on(Patch::EndoLv))?;
    let right = walls.harmonic(one_on(Patch::EndoRv))?;
    // The three boundary conditions add up to one, and so do their solutions.
    let transmural = left.iter().zip(&right).map(|(left, right)| 1.0 - left - right).collect();
    let mut side = one_on(Patch::EndoRv);
    if side.contains(&1.0) {
        side = laplacian
            .with_dirichlet(|vertex| surfaces[vertex].is_some_and(|on| on != Patch::Epi))
            .harmonic(side)?;
    }
    Ok([left, right, transmural, side])
}

/// The potentials `apicobasal` and `longitudinal`.
fn along_the_wall(mesh: &Mesh, laplacian: &Laplacian, base: &[bool], is_slab: bool) -> Solutions<2> {
    let Landmarks { apex, base_centre, long_axis } = Landmarks::of(mesh);
    let height = |point: Point| (point - mesh.points[apex]).dot(&long_axis);
    if is_slab && height(base_centre) > 0.0 {
        // A slab has no tip for the fibers to circle, so its coordinate is the height.
        let heights: Vec<_> = mesh.points.iter().map(|&point| height(point) / height(base_centre)).collect();
        return Ok([heights.clone(), heights]);
    }
    // A source at the apex gives the same field as a value there, and lets both solves share their Dirichlet nodes.
    let mut problem = laplacian.with_dirichlet(|vertex| base[vertex] && vertex != apex);
    let source: Vec<_> = (0..base.len()).map(|vertex| f64::from(vertex == apex)).collect();
    let potential = problem.response(&source)?;
    let distance = problem.response(&unit_slope_load(mesh, &potential))?;
    Ok([potential, distance].map(|field| field.iter().map(|value| 1.0 - value / field[apex]).collect()))
}

/// The harmonic field with these Dirichlet values, clamped between 0 and 1.
pub(super) fn harmonic(laplacian: &Laplacian, fixed: &[Option<f64>]) -> Result<Vec<f64>> {
    let values = fixed.iter().map(|value| value.unwrap_or(0.0)).collect();
    laplacian.with_dirichlet(|vertex| fixed[vertex].is_some()).harmonic(values).map(clamped).map_err(failed)
}

/// Clamps a field between 0 and 1, since obtuse cells let a discrete solution overshoot a little.
fn clamped(field: Vec<f64>) -> Vec<f64> {
    field.into_iter().map(|value| value.clamp(0.0, 1.0)).collect()
}

pub(super) fn failed(failure: NotConverged) -> Error {
    Error::solver(
        format!("a Laplace problem of the fiber rule failed: {failure}"),
        "look for nearly flat cells in the quality figures of the mesh stage, and remesh",
    )
}
