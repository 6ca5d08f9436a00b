//! A blood pool: the endocardium, with each rim (valve ring) closed by a fan to its centroid.

use std::collections::{BTreeMap, BTreeSet};

use super::{Chamber, Mesh, Patch, Point};

/// An endocardium that encloses less than this times its area^1.5 is flat. A sphere has 0.094.
const FLAT: f64 = 1e-3;

#[derive(Debug, Clone)]
pub struct Cavity {
    pub chamber: Chamber,
    pub endocardium: Patch,
    /// The endocardium, anticlockwise seen from outside the blood.
    pub triangles: Vec<[usize; 3]>,
    /// Each rim's edges, directed so that its fan faces away from the blood too.
    pub rims: Vec<Vec<[usize; 2]>>,
}

impl Cavity {
    /// `None` where the chamber's endocardium is missing or encloses no blood.
    pub fn of(mesh: &Mesh, chamber: Chamber) -> Option<Self> {
        let endocardium = chamber.endocardium();
        let cavity =
            Self::lined_by(chamber, endocardium, mesh.faces_of(endocardium).map(|face| face.vertices));
        if cavity.triangles.is_empty() || cavity.is_cut_out(mesh) {
            return None;
        }
        let area = mesh.area_of(endocardium);
        (cavity.volume(&mesh.points) > FLAT * area.powf(1.5)).then_some(cavity)
    }

    /// The cavity within boundary triangles that face out of the wall.
    pub fn lined_by(chamber: Chamber, endocardium: Patch, faces: impl Iterator<Item = [usize; 3]>) -> Self {
        let triangles: Vec<_> = faces.map(|[a, b, c]| [a, c, b]).collect();
        Self { chamber, endocardium, rims: rims(&triangles), triangles }
    }

    /// A wedge of wall is hollow too, but most of its rim lies on free sides and not on the base.
    fn is_cut_out(&self, mesh: &Mesh) -> bool {
        let free = mesh.vertices_of(Patch::Other);
        let rims = self.rims.iter().flatten();
        let on_free_sides = rims.clone().filter(|[vertex, _]| free.binary_search(vertex).is_ok()).count();
        2 * on_free_sides > rims.count() && mesh.faces_of(Patch::Base).next().is_some()
    }

    /// The enclosed volume in mm³.
    pub fn volume(&self, points: &[Point]) -> f64 {
        let origin = points[self.triangles[0][0]];
        let at = |vertex: usize| points[vertex] - origin;
        let mut sum: f64 = self.triangles.iter().map(|&[a, b, c]| at(a).cross(&at(b)).dot(&at(c))).sum();
        for rim in &self.rims {
            let centre = rim_centre(rim, at);
            sum += rim.iter().map(|&[a, b]| at(a).cross(&at(b)).dot(&centre)).sum::<f64>();
        }
        sum / 6.0
    }

    /// The centroid of each rim's vertices.
    pub fn rim_centres(&self, points: &[Point]) -> Vec<Point> {
        self.rims.iter().map(|rim| rim_centre(rim, |vertex| points[vertex])).collect()
    }
}

fn rim_centre(rim: &[[usize; 2]], at: impl Fn(usize) -> Point) -> Point {
    rim.iter().map(|&[a, _]| at(a)).sum::<Point>() / rim.len() as f64
}

/// The open edges of a surface, reversed and grouped into connected rims.
fn rims(triangles: &[[usize; 3]]) -> Vec<Vec<[usize; 2]>> {
    let edges: BTreeSet<_> = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
    let mut leaving: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &(a, b) in edges.iter().filter(|&&(a, b)| !edges.contains(&(b, a))) {
        leaving.entry(b).or_default().push(a);
    }
    let mut rims = Vec::new();
    while let Some(&start) = leaving.keys().next() {
        let mut rim = Vec::new();
        let mut pending = vec![start];
        while let Some(from) = pending.pop() {
            for to in leaving.remove(&from).unwrap_or_default() {
                rim.push([from, to]);
                pending.push(to);
            }
        }
        rims.push(rim);
    }
    rims
}
