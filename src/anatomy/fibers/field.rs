//! A rule ready to be evaluated anywhere in the wall.
//!
//! Coordinates are interpolated and the rule is applied to them. Interpolating frames would lose
//! the helix in a wall that is one element thick.

use std::cmp::Reverse;

use super::atria::{Atria, AtrialPoint};
use super::ellipsoid::Spheroids;
use super::potentials::{harmonic, wall_surfaces};
use super::{FiberSettings, Frame, Given, Potentials, Rule, bayer, rossi};
use crate::base::{parallel, sort};
use crate::fem::laplace::{Laplacian, rising_directions};
use crate::mesh::{Chamber, Landmarks, Mesh, Patch, Point};
use crate::{Error, Result};

/// A rule with what it needs besides the potentials.
#[derive(Debug, Clone, PartialEq)]
pub enum BoundRule {
    Bayer,
    Rossi { long_axis: Point },
    Ellipsoid(Spheroids),
    Given(Given),
}

impl BoundRule {
    /// Refuses a rule that does not suit the mesh, before anything is solved.
    pub fn new(mesh: &Mesh, settings: &FiberSettings, given: Option<Given>) -> Result<Self> {
        match settings.rule {
            Rule::Bayer => Ok(Self::Bayer),
            Rule::Rossi => Ok(Self::Rossi { long_axis: Landmarks::of(mesh).long_axis }),
            Rule::Ellipsoid => Spheroids::fit(&mesh.ventricles().mesh).map(Self::Ellipsoid),
            Rule::File => given.map(Self::Given).ok_or_else(|| {
                Error::input(
                    "fibers.rule is file, but no directions were read",
                    "run `myobeat fibers` again with --force",
                )
            }),
        }
    }
}

/// What a rule knows of a point: the potentials, and the directions in which they rise.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct WallPoint {
    pub left: f64,
    pub right: f64,
    pub transmural: f64,
    /// 1 in the septum and 0 in the free walls.
    pub septal: f64,
    /// 0 in the left free wall and 1 in the right one.
    pub side: f64,
    /// The depth by which the angles turn: `transmural`, or the pseudo-distance of Rossi's rule.
    pub outward: f64,
    pub to_left: Point,
    pub to_right: Point,
    pub to_outside: Point,
    pub to_base: Point,
}

impl WallPoint {
    /// 0 on the septum's left face and 1 on its right one.
    pub fn across_septum(&self) -> f64 {
        self.right / (self.left + self.right).max(f64::MIN_POSITIVE)
    }

    pub fn ventricle(&self) -> Chamber {
        if self.side > 0.5 && self.septal < 0.5 { Chamber::Rv } else { Chamber::Lv }
    }

    fn depth(&self) -> f64 {
        self.transmural + self.septal * (self.across_septum() - self.transmural)
    }

    fn plus(self, weight: f64, other: &Self) -> Self {
        Self {
            left: self.left + weight * other.left,
            right: self.right + weight * other.right,
            transmural: self.transmural + weight * other.transmural,
            septal: self.septal + weight * other.septal,
            side: self.side + weight * other.side,
            outward: self.outward + weight * other.outward,
            to_left: self.to_left + weight * other.to_left,
            to_right: self.to_right + weight * other.to_right,
            to_outside: self.to_outside + weight * other.to_outside,
            to_base: self.to_base + weight * other.to_base,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct FiberField {
    settings: FiberSettings,
    rule: BoundRule,
    /// In a whole heart, those beyond the ventricles are blank.
    vertices: Vec<WallPoint>,
    atria: Option<Atria>,
}

impl FiberField {
    /// Builds the field of any rule that needs no file.
    pub fn new(mesh: &Mesh, settings: &FiberSettings) -> Result<Self> {
        let rule = BoundRule::new(mesh, settings, None)?;
        Self::from_potentials(mesh, settings, rule, &Potentials::solve(mesh)?)
    }

    pub fn from_potentials(
        mesh: &Mesh,
        settings: &FiberSettings,
        rule: BoundRule,
        potentials: &Potentials,
    ) -> Result<Self> {
        if let Some(atria) = &potentials.atria {
            let ventricles = mesh.ventricles();
            let own = Self::from_potentials(&ventricles.mesh, settings, rule, &potentials.on(&ventricles))?;
            let vertices = ventricles.spread(own.vertices, mesh.points.len(), WallPoint::default());
            return Ok(Self { vertices, atria: Some(Atria::new(mesh, atria)?), ..own });
        }
        let Potentials { left, right, transmural, apicobasal, side, .. } = potentials;
        let surfaces = wall_surfaces(mesh);
        let normals = surface_normals(mesh, &surfaces);
        let septal = septal_shares(mesh, potentials, &surfaces);
        let outward = match rule {
            BoundRule::Rossi { .. } if surfaces.contains(&Some(Patch::EndoRv)) => {
                &harmonic(&Laplacian::new(mesh), &rossi::boundary_values(&surfaces, &septal))?
            }
            _ => transmural,
        };
        // A potential is level on the wall's surfaces, so there its gradient is along the normal.
        // That holds where the discrete gradient vanishes too, in cells that touch one surface only.
        let towards = |potential: &[f64]| {
            let mut directions = rising_directions(mesh, potential);
            for vertex in (0..surfaces.len()).filter(|&vertex| surfaces[vertex].is_some()) {
                directions[vertex] = if potential[vertex] > 0.5 { normals[vertex] } else { -normals[vertex] };
            }
            directions
        };
        let ((to_left, to_right), (to_outside, to_base)) = parallel::join(
            || (towards(left), towards(right)),
            || (towards(outward), rising_directions(mesh, apicobasal)),
        );
        let point = |vertex: usize| WallPoint {
            left: left[vertex],
            right: right[vertex],
            transmural: transmural[vertex],
            septal: septal[vertex],
            side: side[vertex],
            outward: outward[vertex],
            to_left: to_left[vertex],
            to_right: to_right[vertex],
            to_outside: to_outside[vertex],
            to_base: to_base[vertex],
        };
        let vertices = (0..mesh.points.len()).map(point).collect();
        Ok(Self { settings: settings.clone(), rule, vertices, atria: None })
    }

    /// The vertex of the right atrium's muscle at the lateral rim of the superior cava.
    pub fn sinus_node(&self) -> Option<usize> {
        self.atria.as_ref().map(|atria| atria.sinus_node)
    }

    /// Whether each cell is in Bachmann's bundle. It is empty without atria.
    pub fn bachmann_bundle(&self) -> &[bool] {
        self.atria.as_ref().map_or(&[], |atria| &atria.is_in_bundle)
    }

    pub(super) fn vertices(&self) -> &[WallPoint] {
        &self.vertices
    }

    /// The frame at a point of a cell, given by its weights for the cell's four vertices.
    pub fn frame(&self, mesh: &Mesh, cell: usize, barycentric: [f64; 4]) -> Frame {
        let corners = mesh.cells[cell];
        let point = self.point(mesh, cell, barycentric);
        let spares =
            [1, 2].map(|corner| (mesh.points[corners[corner]] - mesh.points[corners[0]]).normalize());
        if let Some(point) = self.atrial_point(mesh, cell, barycentric) {
            let axes = match &self.rule {
                BoundRule::Given(given) => {
                    given.axes((cell, corners), barycentric, [point.outward, Point::zeros()], &spares)
                }
                _ => point.axes(&spares),
            };
            return Frame { axes, depth: point.depth };
        }
        let axes = match &self.rule {
            BoundRule::Bayer => bayer::axes(&point, &spares, &self.settings),
            BoundRule::Rossi { long_axis } => rossi::axes(&point, *long_axis, &spares, &self.settings),
            BoundRule::Ellipsoid(spheroids) => {
                let place = (0..4).map(|corner| barycentric[corner] * mesh.points[corners[corner]]).sum();
                spheroids.axes(place, point.transmural, &spares, &self.settings)
            }
            BoundRule::Given(given) => {
                let across =
                    if point.septal > 0.5 { point.to_right - point.to_left } else { point.to_outside };
                given.axes((cell, corners), barycentric, [across, point.to_base], &spares)
            }
        };
        Frame { axes, depth: point.depth() }
    }

    /// The transmural depth at such a point.
    pub fn depth(&self, mesh: &Mesh, cell: usize, barycentric: [f64; 4]) -> f64 {
        let atrial = self.atrial_point(mesh, cell, barycentric);
        atrial.map_or_else(|| self.point(mesh, cell, barycentric).depth(), |point| point.depth)
    }

    fn atrial_point(&self, mesh: &Mesh, cell: usize, barycentric: [f64; 4]) -> Option<AtrialPoint> {
        self.atria.as_ref()?.point(mesh, cell, barycentric)
    }

    fn point(&self, mesh: &Mesh, cell: usize, barycentric: [f64; 4]) -> WallPoint {
        let weighted = mesh.cells[cell].into_iter().zip(barycentric);
        weighted.fold(WallPoint::default(), |sum, (vertex, weight)| sum.plus(weight, &self.vertices[vertex]))
    }

    pub fn vertex_frames(&self, mesh: &Mesh) -> Vec<Frame> {
        let mut places = vec![(0, 0); mesh.points.len()];
        // The last cell at a vertex gives its frame, and the muscles have the lowest numbers among the parts.
        let mut cells = Vec::from_iter(0..mesh.cells.len());
        if mesh.is_whole_heart() {
            sort::by_key(&mut cells, |&cell| Reverse(mesh.parts[cell]));
        }
        for cell in cells {
            for (corner, &vertex) in mesh.cells[cell].iter().enumerate() {
                places[vertex] = (cell, corner);
            }
        }
        let frame =
            |(cell, corner)| self.frame(mesh, cell, std::array::from_fn(|other| f64::from(other == corner)));
        parallel::map(&places, |&place| frame(place))
    }
}

/// The outward unit normal at each vertex of the endocardia and the epicardium.
fn surface_normals(mesh: &Mesh, surfaces: &[Option<Patch>]) -> Vec<Point> {
    let mut sums = vec![Point::zeros(); mesh.points.len()];
    for face in &mesh.faces {
        for vertex in face.vertices.into_iter().filter(|&vertex| surfaces[vertex] == Some(face.patch)) {
            sums[vertex] += face.area_normal(&mesh.points);
        }
    }
    sums.iter().map(|sum| sum.try_normalize(0.0).unwrap_or_default()).collect()
}

/// A point is septal if the farther cavity has more influence on it than the epicardium. Both
/// vanish on an endocardium, so they are integrated over the cells around each vertex.
fn septal_shares(mesh: &Mesh, potentials: &Potentials, surfaces: &[Option<Patch>]) -> Vec<f64> {
    let fields = [&potentials.left, &potentials.right, &potentials.transmural];
    let mut integrals = vec![Point::zeros(); mesh.points.len()];
    for (cell, corners) in mesh.cells.iter().enumerate() {
        let sums = Point::from(fields.map(|field| corners.iter().map(|&vertex| field[vertex]).sum::<f64>()));
        let integral = mesh.cell_volume(cell, &mesh.points) * sums;
        for &vertex in corners {
            integrals[vertex] += integral;
        }
    }
    let share = |(integral, surface): (&Point, &Option<Patch>)| {
        // Squared, so that the blend stays close to the junctions.
        let cavity = integral.x.min(integral.y).powi(2);
        let epicardium = integral.z.powi(2);
        if cavity == 0.0 || *surface == Some(Patch::Epi) { 0.0 } else { cavity / (cavity + epicardium) }
    };
    integrals.iter().zip(surfaces).map(share).collect()
}
