//! A block of wall on a regular grid.

use crate::mesh::{Mesh, Point, hexahedra};

/// The slab of Niederer 2011.
pub const SLAB_EXTENT_MM: [f64; 3] = [20.0, 7.0, 3.0];
/// The coarsest spacing of Niederer 2011.
pub const SLAB_SIZE_MM: f64 = 0.5;

fn divisions(extent_mm: [f64; 3], size_mm: f64) -> [f64; 3] {
    extent_mm.map(|length| (length / size_mm).round().max(1.0))
}

/// How many cells [`slab`] would make, to be asked before it allocates them.
pub fn slab_cell_estimate(extent_mm: [f64; 3], size_mm: f64) -> f64 {
    6.0 * divisions(extent_mm, size_mm).iter().product::<f64>()
}

/// The box from the origin to `extent_mm`, with a grid spacing near `size_mm`.
///
/// The endocardium is at z = 0, the epicardium opposite, and the base at the largest y, so that a helix
/// angle of 0 lies along x.
pub fn slab(extent_mm: [f64; 3], size_mm: f64) -> Mesh {
    Mesh { hexahedra: Vec::new(), ..hexahedral_slab(extent_mm, size_mm) }
}

pub fn hexahedral_slab(extent_mm: [f64; 3], size_mm: f64) -> Mesh {
    let boxes = divisions(extent_mm, size_mm).map(|count| count as usize);
    hexahedra::block(boxes, |shares| Point::from(shares).component_mul(&Point::from(extent_mm)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Patch;
    use crate::mesh::tests::assert_sound;

    #[test]
    fn the_slab_fills_its_box_and_faces_the_stated_ways() {
        let mesh = slab(SLAB_EXTENT_MM, 0.9);
        assert_sound(&mesh);
        assert_eq!(mesh.cells.len() as f64, slab_cell_estimate(SLAB_EXTENT_MM, 0.9));
        assert!((mesh.wall_volume(&mesh.points) - 420.0).abs() < 1e-9);
        assert!(mesh.cavities().is_empty());
        let sides =
            [(Patch::EndoLv, [0., 0., -140.]), (Patch::Epi, [0., 0., 140.]), (Patch::Base, [0., 60., 0.])];
        for (patch, expected) in sides {
            let area: Point = mesh.faces_of(patch).map(|face| face.area_normal(&mesh.points)).sum();
            assert!((area - Point::from(expected)).norm() < 1e-9, "{patch:?}");
        }
    }
}
