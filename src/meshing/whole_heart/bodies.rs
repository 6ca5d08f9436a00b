//! The separate bodies of a file, of which one may be a heart and the others what surrounds it.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;

use super::solid::Solid;
use crate::base::sort;
use crate::mesh::topology::UnionFind;
use crate::mesh::{Face, Patch, Point, Surface};
use crate::meshing::remeshing::{orient, solid_angle};

/// A body or a shell with less than this share of the boundary's area is a crumb or a flaw.
const LEAST_BODY: f64 = 0.1;
const LEAST_SHELL: f64 = 0.01;
/// Two ventricles have two handles at the most, with a bridge between the valves of each, and perhaps one more in a trabecula.
const MOST_VENTRICULAR_HANDLES: usize = 3;
/// A wall's area to the power 1.5 is at least this many times its volume. A heart's is about 90 times, and a ball's 11.
const LEAST_WALL_RATIO: f64 = 35.0;

/// The triangles of each connected part, by its first vertex. `linked` holds any further links.
fn connected(triangles: &[[usize; 3]], linked: &mut UnionFind) -> BTreeMap<usize, Vec<[usize; 3]>> {
    triangles.iter().for_each(|&[a, b, c]| [b, c].into_iter().for_each(|other| linked.link(a, other)));
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    triangles.iter().for_each(|&triangle| parts.entry(linked.root(triangle[0])).or_default().push(triangle));
    parts
}

fn area_and_volume(points: &[Point], triangles: &[[usize; 3]]) -> (f64, f64) {
    let faces = triangles.iter().map(|&vertices| Face { vertices, patch: Patch::Other });
    let (area, volume) = faces.fold((0.0, 0.0), |(area, volume), face| {
        let normal = face.area_normal(points);
        (area + normal.norm(), volume + normal.dot(&(face.centre(points) - points[triangles[0][0]])) / 3.0)
    });
    (area, f64::abs(volume))
}

/// The shells that are more than flaws.
fn shells(points: &[Point], triangles: &[[usize; 3]]) -> Vec<Vec<[usize; 3]>> {
    let least = LEAST_SHELL * area_and_volume(points, triangles).0;
    let all = connected(triangles, &mut UnionFind::new(points.len())).into_values();
    all.filter(|shell| area_and_volume(points, shell).0 >= least).collect()
}

/// Whether a closed boundary has more cavities or more openings than two ventricles can have.
pub fn is_intricate(points: &[Point], boundary: &[[usize; 3]]) -> bool {
    let shells = shells(points, boundary);
    // By Euler's formula, with three edges for two triangles.
    let handles = |shell: &Vec<[usize; 3]>| {
        (2 + shell.len() / 2).saturating_sub(sort::distinct(shell.as_flattened().to_vec()).len()) / 2
    };
    shells.len() > 2 || shells.iter().map(handles).sum::<usize>() > MOST_VENTRICULAR_HANDLES
}

/// The large bodies of a volume mesh, the smallest first, since tissue around a heart is larger than the heart.
pub fn of_cells(whole: &Solid) -> Vec<Solid> {
    let mut linked = UnionFind::new(whole.points.len());
    whole.cells.iter().for_each(|cell| cell[1..].iter().for_each(|&vertex| linked.link(cell[0], vertex)));
    let least = LEAST_BODY * area_and_volume(&whole.points, &whole.boundary).0;
    let mut bodies = Vec::new();
    for (root, boundary) in connected(&whole.boundary, &mut linked) {
        if area_and_volume(&whole.points, &boundary).0 >= least {
            let own = whole.cells.iter().zip(&whole.tags).filter(|(cell, _)| linked.root(cell[0]) == root);
            let (cells, tags) = own.map(|(&cell, &tag)| (cell, tag)).unzip();
            bodies.push(Solid { points: whole.points.clone(), boundary, cells, tags });
        }
    }
    sort::by_value(&mut bodies, |body| area_and_volume(&body.points, &body.boundary).1);
    bodies
}

/// The solid between each shell and those inside it, if that is a wall. The innermost come first.
pub fn of_shells(whole: &Solid) -> Vec<Solid> {
    let points = &whole.points;
    let mut shells = shells(points, &whole.boundary);
    sort::by_value(&mut shells, |shell| area_and_volume(points, shell).1);
    let body = |outer: usize| {
        let is_inside = |inner: &&Vec<[usize; 3]>| {
            let seen =
                |triangle: &[usize; 3]| solid_angle(triangle.map(|at| points[at]), points[inner[0][0]]);
            shells[outer].iter().map(seen).sum::<f64>().abs() > 2.0 * PI
        };
        let (mut area, mut volume) = area_and_volume(points, &shells[outer]);
        let mut boundary = shells[outer].clone();
        for inner in shells[..outer].iter().filter(is_inside) {
            let (lining, hollow) = area_and_volume(points, inner);
            (area, volume) = (area + lining, volume - hollow);
            boundary.extend(inner);
        }
        (area.powf(1.5) > LEAST_WALL_RATIO * volume).then(|| Solid {
            points: points.clone(),
            boundary,
            ..Solid::default()
        })
    };
    (0..shells.len()).filter_map(body).collect()
}

/// The solid within triangles, whose corners are joined where they are the same point. Each shell is turned one way.
pub fn welded(surface: &Surface) -> Solid {
    let mut firsts = HashMap::new();
    let mut first = |vertex: usize| {
        *firsts.entry(<[f64; 3]>::from(surface.points[vertex]).map(f64::to_bits)).or_insert(vertex)
    };
    let triangles = surface.triangles.iter().map(|triangle| triangle.map(&mut first)).collect();
    let mut joined = Surface { points: surface.points.clone(), triangles, tags: Vec::new() };
    orient(&mut joined);
    Solid { points: joined.points, boundary: joined.triangles, ..Solid::default() }
}
