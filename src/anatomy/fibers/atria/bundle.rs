//! Bachmann's bundle: a band from the sinus node, over the anterior interatrial groove, to the left appendage.

use super::paths::Paths;
use crate::mesh::locate::nearest_on_segment;
use crate::mesh::topology::UnionFind;
use crate::mesh::{Mesh, Part, Point};

/// Half of the band's width, in radii of the left atrium. A human's is 25 mm.
const HALF_WIDTH: f64 = 0.25;
/// Passes of averaging over the course, which take out the zigzag of the edges.
const SMOOTHING_PASSES: usize = 4;
/// The value of `ab` at which the bundle ends. It is below that of the left veins, so only the appendage has it.
const MOUTH: f64 = -0.05;

/// Where the bundle runs, with vertices numbered as in the whole mesh.
pub(super) struct Course<'a> {
    pub sinus_node: usize,
    /// A vertex in front of the superior cava. The way from there crosses the anterior groove, behind the aorta.
    pub before_cava: usize,
    /// The field `ab` of the left atrium, which is negative in its appendage.
    pub ab: &'a [f64],
    pub radius: f64,
}

impl Course<'_> {
    /// The bundle's direction in each of its cells. It has none if the atria's muscles do not touch.
    pub fn directions(&self, mesh: &Mesh) -> Vec<Option<Point>> {
        let muscle =
            Vec::from_iter((0..mesh.cells.len()).filter(|&cell| Part::ATRIA.contains(&mesh.parts[cell])));
        let mut directions = vec![None; mesh.cells.len()];
        let Some(way) = self.vertices(mesh, &muscle) else { return directions };
        let line = smoothed(way.iter().map(|&vertex| mesh.points[vertex]).collect());
        let half_width = HALF_WIDTH * self.radius;
        let mut pieces = UnionFind::new(mesh.points.len());
        for cell in muscle {
            let (corners, centre) = (mesh.cells[cell], mesh.cell_centre(cell));
            let gap = |ends: &[Point]| (nearest_on_segment(ends[0], ends[1], centre) - centre).norm();
            // The cells on the way's edges keep the band in one piece, however coarse the mesh is.
            let is_on_way = corners.iter().filter(|vertex| way.contains(vertex)).count() > 1;
            if is_on_way || line.windows(2).any(|ends| gap(ends) <= half_width) {
                let weighted = |ends: &[Point]| (ends[1] - ends[0]) / (gap(ends) + half_width).powi(4);
                directions[cell] = line.windows(2).map(weighted).sum::<Point>().try_normalize(0.0);
                corners.iter().for_each(|&vertex| pieces.link(corners[0], vertex));
            }
        }
        // A fold of the wall can come near the course without being part of the band.
        for (direction, corners) in directions.iter_mut().zip(&mesh.cells) {
            direction.take_if(|_| pieces.root(corners[0]) != pieces.root(self.sinus_node));
        }
        directions
    }

    /// The shortest way through the muscle from the sinus node, round the front of the cava, to the mouth of the appendage.
    fn vertices(&self, mesh: &Mesh, muscle: &[usize]) -> Option<Vec<usize>> {
        let paths = Paths::new(&mesh.points, muscle.iter().map(|&cell| &mesh.cells[cell]));
        let from_node = paths.distances(&[self.sinus_node]);
        let is_left = mesh.touches(&[Part::La]);
        let left = (0..mesh.points.len()).filter(|&vertex| is_left[vertex] && from_node[vertex].is_finite());
        let lowest = left.clone().map(|vertex| self.ab[vertex]).reduce(f64::min)?;
        let appendage = Vec::from_iter(left.filter(|&vertex| self.ab[vertex] <= lowest.max(MOUTH)));
        let turn = if from_node[self.before_cava].is_finite() { self.before_cava } else { self.sinus_node };
        let mut way = paths.descent(&from_node, turn);
        way.reverse();
        way.extend(&paths.descent(&paths.distances(&appendage), turn)[1..]);
        Some(way)
    }
}

fn smoothed(mut line: Vec<Point>) -> Vec<Point> {
    for _ in 0..SMOOTHING_PASSES {
        let before = line.clone();
        for (point, around) in line.iter_mut().skip(1).zip(before.windows(3)) {
            *point = (around[0] + 2.0 * around[1] + around[2]) / 4.0;
        }
    }
    line
}
