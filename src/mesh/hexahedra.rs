//! Hexahedra, and the six tetrahedra that stand for each wherever only the vertices matter.
//!
//! Every side is cut through its lowest-numbered vertex, so that neighbours agree (Dompierre 1999).

use std::collections::HashMap;

use super::topology::{Sides, determinant, triangle_key};
use super::{Face, Mesh, Patch, Point};

pub const TETRAHEDRA: usize = 6;

/// The corners of each side, anticlockwise seen from outside, in VTK's numbering.
pub const SIDES: [[usize; 4]; 6] =
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];

pub fn halves(mut corners: [usize; 4]) -> [[usize; 3]; 2] {
    let lowest = (0..4).min_by_key(|&corner| corners[corner]).unwrap_or(0);
    corners.rotate_left(lowest);
    let [a, b, c, d] = corners;
    [[a, b, c], [a, c, d]]
}

/// Cones from the lowest-numbered corner over the three sides that it is not on.
pub fn split(corners: &[usize; 8]) -> [[usize; 4]; TETRAHEDRA] {
    let tip = (0..8).min_by_key(|&corner| corners[corner]).unwrap_or(0);
    let far_sides = SIDES.into_iter().filter(|side| !side.contains(&tip));
    let mut triangles = far_sides.flat_map(|side| halves(side.map(|corner| corners[corner])));
    [(); TETRAHEDRA].map(|()| triangles.next().map_or([0; 4], |[a, b, c]| [corners[tip], a, b, c]))
}

/// Gives a hexahedron a positive volume, and tells whether it had to be turned.
pub fn orient(points: &[Point], corners: &mut [usize; 8]) -> bool {
    let is_inverted = split(corners).into_iter().map(|cell| determinant(points, cell)).sum::<f64>() < 0.0;
    if is_inverted {
        corners.rotate_left(4);
    }
    is_inverted
}

/// A block of hexahedra with this many along each axis. `place` takes the shares of the way along the three.
///
/// The endocardium is at the start of the third axis, the epicardium at its end, and the base at the end of the second.
pub fn block(boxes: [usize; 3], place: impl Fn([f64; 3]) -> Point) -> Mesh {
    let counts = boxes.map(|count| count + 1);
    let strides @ [x, y, z] = [1, counts[0], counts[0] * counts[1]];
    let step = |vertex: usize, axis: usize| vertex / strides[axis] % counts[axis];
    let vertices = 0..counts.iter().product();
    let shares = |vertex| [0, 1, 2].map(|axis| step(vertex, axis) as f64 / boxes[axis] as f64);
    let points = vertices.clone().map(|vertex| place(shares(vertex))).collect();
    let firsts = vertices.filter(|&corner| (0..3).all(|axis| step(corner, axis) < boxes[axis]));
    let hexahedra: Vec<_> = firsts
        .map(|first| [0, x, x + y, y, z, x + z, x + y + z, y + z].map(|corner| first + corner))
        .collect();
    let cells: Vec<_> = hexahedra.iter().flat_map(split).collect();
    let planes = [(2, 0, Patch::EndoLv), (2, boxes[2], Patch::Epi), (1, boxes[1], Patch::Base)];
    let face = |vertices: [usize; 3]| {
        let holds = |&&(axis, level, _): &&_| vertices.iter().all(|&vertex| step(vertex, axis) == level);
        Face { vertices, patch: planes.iter().find(holds).map_or(Patch::Other, |&(.., patch)| patch) }
    };
    let faces = Sides::of(&cells).boundary(&cells).into_iter().map(face).collect();
    Mesh { points, cells, faces, hexahedra, parts: Vec::new() }
}

pub fn boundary(mesh: &Mesh) -> impl Iterator<Item = ([usize; 4], Patch)> {
    let patches: HashMap<_, _> =
        mesh.faces.iter().map(|face| (triangle_key(face.vertices), face.patch)).collect();
    let sides =
        mesh.hexahedra.iter().flat_map(|corners| SIDES.map(|side| side.map(|corner| corners[corner])));
    sides.filter_map(move |side| Some((side, *patches.get(&triangle_key(halves(side)[0]))?)))
}

/// The part of a hexahedron that best holds a point, and the weights of its corners there.
pub fn tetrahedron_at(mesh: &Mesh, hexahedron: usize, point: Point) -> (usize, [f64; 4]) {
    let located = (TETRAHEDRA * hexahedron..TETRAHEDRA * (hexahedron + 1))
        .map(|cell| (cell, mesh.weights_at(cell, point)));
    let least = |weights: &[f64; 4]| weights.iter().copied().fold(f64::INFINITY, f64::min);
    located.max_by(|a, b| least(&a.1).total_cmp(&least(&b.1))).unwrap_or_default()
}
