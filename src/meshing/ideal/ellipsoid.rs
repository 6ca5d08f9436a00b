//! A left ventricle between two truncated ellipsoids.
//!
//! Rings with evenly spaced vertices, fewer towards the apex, triangulate one surface. Copies of it
//! through the wall bound prisms, and each prism is cut into three cells.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::base::sort;
use crate::mesh::topology::enclose;
use crate::mesh::{Mesh, Patch, Point};

/// The default size, which gives about 1,800 vertices.
pub const LV_SIZE_MM: f64 = 5.4;

const ENDOCARDIUM: Spheroid = Spheroid { short_mm: 27.0, long_mm: 62.0, base_mm: BASE_HEIGHT_MM };
const EPICARDIUM: Spheroid = Spheroid { short_mm: 36.0, long_mm: 69.0, base_mm: BASE_HEIGHT_MM };
const BASE_HEIGHT_MM: f64 = 20.0;

/// Larger triangles would no longer follow the apex.
const COARSEST_MM: f64 = 20.0;
/// The height of an equilateral triangle of unit side.
const RING_SPACING: f64 = 0.866;
const MERIDIAN_SAMPLES: usize = 4096;

/// A spheroid about the z axis, cut off at the height of its base.
#[derive(Debug, Clone, Copy)]
pub struct Spheroid {
    pub short_mm: f64,
    pub long_mm: f64,
    pub base_mm: f64,
}

impl Spheroid {
    /// The spheroid at a depth from 0 at the endocardium to 1 at the epicardium.
    fn at_depth([inner, outer]: [Self; 2], depth: f64) -> Self {
        let mix = |inner: f64, outer: f64| inner + depth * (outer - inner);
        Self {
            short_mm: mix(inner.short_mm, outer.short_mm),
            long_mm: mix(inner.long_mm, outer.long_mm),
            base_mm: mix(inner.base_mm, outer.base_mm),
        }
    }

    fn point(self, SurfacePoint { rise, turn }: SurfacePoint) -> Point {
        let polar = rise * (-self.base_mm / self.long_mm).acos();
        let radius = self.short_mm * polar.sin();
        let height = if rise < 1.0 { -self.long_mm * polar.cos() } else { self.base_mm };
        Point::new(radius * (TAU * turn).cos(), radius * (TAU * turn).sin(), height)
    }
}

/// A place on every spheroid: `rise` from 0 at the apex to 1 at the base, `turn` in revolutions.
#[derive(Clone, Copy)]
struct SurfacePoint {
    rise: f64,
    turn: f64,
}

struct RingSurface {
    sites: Vec<SurfacePoint>,
    triangles: Vec<[usize; 3]>,
}

impl RingSurface {
    /// Triangulates `middle` with edges near `size_mm`.
    fn new(middle: Spheroid, size_mm: f64) -> Self {
        let mut surface = Self { sites: vec![SurfacePoint { rise: 0.0, turn: 0.0 }], triangles: Vec::new() };
        let mut below = 0..1;
        for (index, rise) in ring_rises(middle, size_mm).into_iter().enumerate() {
            let radius = middle.point(SurfacePoint { rise, turn: 0.0 }).x;
            let count = ((TAU * radius / size_mm).round() as usize).max(6);
            let stagger = 0.5 * (index % 2) as f64;
            let ring = below.end..below.end + count;
            surface.sites.extend(
                (0..count).map(|step| SurfacePoint { rise, turn: (step as f64 + stagger) / count as f64 }),
            );
            surface.stitch(below, ring.clone());
            below = ring;
        }
        surface
    }

    /// Joins two rings, always along the edge whose middle comes next.
    fn stitch(&mut self, lower: Range<usize>, upper: Range<usize>) {
        let edges = |ring: &Range<usize>, side: usize| {
            let ring = ring.clone();
            let sites = &self.sites;
            ring.clone().filter(move |_| ring.len() > 1).map(move |from| (from, side, sites[from].turn))
        };
        let rings = [lower, upper];
        let middle = |&(_, side, turn): &(usize, usize, f64)| turn + 0.5 / rings[side].len() as f64;
        let mut order: Vec<_> = edges(&rings[0], 0).chain(edges(&rings[1], 1)).collect();
        sort::by_value(&mut order, middle);
        let mut front = [rings[0].start, rings[1].start];
        for (from, side, _) in order {
            let to = if from + 1 < rings[side].end { from + 1 } else { rings[side].start };
            self.triangles.push([front[0], front[1], to]);
            front[side] = to;
        }
    }
}

/// The length of the mid-wall meridian from the apex to each of its samples.
fn meridian_lengths(middle: Spheroid) -> Vec<f64> {
    let at = |sample| middle.point(SurfacePoint { rise: sample as f64 / MERIDIAN_SAMPLES as f64, turn: 0.0 });
    let mut lengths = vec![0.0];
    for sample in 0..MERIDIAN_SAMPLES {
        lengths.push(lengths[sample] + (at(sample + 1) - at(sample)).norm());
    }
    lengths
}

/// The rings' `rise`, evenly spaced along the meridian and ending at the base.
fn ring_rises(middle: Spheroid, size_mm: f64) -> Vec<f64> {
    let lengths = meridian_lengths(middle);
    let total = lengths[MERIDIAN_SAMPLES];
    let rings = (total / (RING_SPACING * size_mm)).round() as usize;
    let rise = |ring| {
        let sample = lengths.partition_point(|&length| length < total * ring as f64 / rings as f64);
        sample as f64 / MERIDIAN_SAMPLES as f64
    };
    (1..rings).map(rise).chain([1.0]).collect()
}

fn layer_count(size_mm: f64) -> f64 {
    ((EPICARDIUM.short_mm - ENDOCARDIUM.short_mm) / size_mm).round().max(2.0)
}

/// Orders the columns of vertices; prisms that share a side then cut it alike (Dompierre 1999).
/// Scrambled, since diagonals that all lean one way would twist the contracting wall.
fn precedence(site: usize) -> u64 {
    let spread = (site as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (spread ^ (spread >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// About how many cells [`lv`] would make, to be asked before it allocates them.
pub fn lv_cell_estimate(size_mm: f64) -> f64 {
    let triangles = RingSurface::new(Spheroid::at_depth([ENDOCARDIUM, EPICARDIUM], 0.5), LV_SIZE_MM)
        .triangles
        .len() as f64
        * (LV_SIZE_MM / size_mm).powi(2);
    3.0 * triangles * layer_count(size_mm)
}

/// The ventricle with edges near `size_mm` and at least two cells through the wall.
///
/// The long axis is z, with the apex below the origin and the flat base above.
pub fn lv(size_mm: f64) -> Mesh {
    between([ENDOCARDIUM, EPICARDIUM], size_mm.min(COARSEST_MM), layer_count(size_mm) as usize)
}

/// The wall between an endocardium and an epicardium.
pub fn between(surfaces: [Spheroid; 2], size_mm: f64, layers: usize) -> Mesh {
    let RingSurface { sites, mut triangles } = RingSurface::new(Spheroid::at_depth(surfaces, 0.5), size_mm);
    let shells = (0..=layers).map(|shell| Spheroid::at_depth(surfaces, shell as f64 / layers as f64));
    let points = shells.flat_map(|shell| sites.iter().map(move |&site| shell.point(site))).collect();

    for triangle in &mut triangles {
        sort::by_key(triangle, |&site| precedence(site));
    }
    let mut cells = Vec::with_capacity(3 * layers * triangles.len());
    for layer in 0..layers {
        for triangle in &triangles {
            let [[a, b, c], [d, e, f]] =
                [layer, layer + 1].map(|shell| triangle.map(|site| shell * sites.len() + site));
            cells.extend([[a, b, c, f], [a, b, f, e], [a, e, f, d]]);
        }
    }

    enclose(points, cells, |face| match face.map(|vertex| vertex / sites.len()) {
        [0, 0, 0] => Patch::EndoLv,
        shells if shells == [layers; 3] => Patch::Epi,
        _ => Patch::Base,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Quality;
    use crate::mesh::tests::assert_sound;

    fn exact_volume(Spheroid { short_mm: a, long_mm: c, .. }: Spheroid) -> f64 {
        let h = BASE_HEIGHT_MM;
        TAU / 2.0 * a * a * (2.0 * c / 3.0 + h - h.powi(3) / (3.0 * c * c))
    }

    #[test]
    fn volumes_converge_to_the_ellipsoids_at_second_order() {
        let errors = |size_mm| {
            let mesh = lv(size_mm);
            let cavity = mesh.cavities()[0].volume(&mesh.points);
            let whole = cavity + mesh.wall_volume(&mesh.points);
            [1.0 - cavity / exact_volume(ENDOCARDIUM), 1.0 - whole / exact_volume(EPICARDIUM)]
        };
        for (coarse, fine) in errors(6.0).into_iter().zip(errors(3.0)) {
            assert!(coarse < 0.015 && (3.5..4.5).contains(&(coarse / fine)), "{coarse} then {fine}");
        }
    }

    #[test]
    fn every_size_gives_sound_cells_and_a_flat_base() {
        for size_mm in [2.0, 3.1, 4.0, LV_SIZE_MM, 7.0] {
            let mesh = lv(size_mm);
            assert_sound(&mesh);
            let quality = Quality::of(&mesh);
            assert!(quality.min_dihedral_deg > 18.0, "{size_mm}: {quality:?}");
            assert!((mesh.cells.len() as f64 / lv_cell_estimate(size_mm) - 1.0).abs() < 0.1);
            assert!(
                mesh.vertices_of(Patch::Base).iter().all(|&vertex| mesh.points[vertex].z == BASE_HEIGHT_MM)
            );
        }
        assert_sound(&lv(1000.0));
        let vertices = lv(LV_SIZE_MM).points.len();
        assert!((1700..1900).contains(&vertices), "{vertices}");
    }
}
