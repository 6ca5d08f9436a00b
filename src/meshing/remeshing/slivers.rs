//! Removes flat tetrahedra by reconnecting and moving vertices (after Klingner and Shewchuk 2007).

use super::geometry::{area_normal, centre, compact, direction, normal};
use crate::base::sort;
use crate::mesh::topology::{Sides, triangle_key};
use crate::mesh::{Point, Surface};

/// Cells with a dihedral angle under this, or as near to 180 degrees, are worked on.
const AIM_DEG: f64 = 18.0;
/// The angle under which vertices of the boundary may slide too.
const URGENT_DEG: f64 = 13.0;
const PASSES: usize = 8;

/// The least sine of a cell's dihedral angles, negative if the cell is inverted.
pub fn quality([a, b, c, d]: [Point; 4]) -> f64 {
    let volume = (b - a).cross(&(c - a)).dot(&(d - a)) / 6.0;
    let [at_a, at_b, at_c, at_d] =
        [[b, c, d], [a, c, d], [a, b, d], [a, b, c]].map(|side| area_normal(side).norm());
    let hinges = [
        (a - b, at_c * at_d),
        (a - c, at_b * at_d),
        (a - d, at_b * at_c),
        (b - c, at_a * at_d),
        (b - d, at_a * at_c),
        (c - d, at_a * at_b),
    ];
    let least =
        hinges.map(|(edge, areas)| edge.norm() / areas.max(1e-100)).into_iter().fold(f64::MAX, f64::min);
    1.5 * volume * least
}

#[derive(Debug, Clone, Copy)]
enum Freedom {
    Inside,
    /// A vertex on a smooth part of one patch. It may slide `reach` from `home`, which keeps the wall's volume.
    Sliding {
        home: Point,
        normal: Point,
        reach: f64,
    },
    Fixed,
}

struct Improver {
    points: Vec<Point>,
    freedoms: Vec<Freedom>,
    /// The cells, with `None` for removed ones.
    cells: Vec<Option<[usize; 4]>>,
    stars: Vec<Vec<usize>>,
}

/// `boundary` holds all points. Its triangles stay as they are, and are renumbered with the cells.
pub fn improve(boundary: &mut Surface, cells: &mut Vec<[usize; 4]>) {
    let mut improver = Improver {
        freedoms: freedoms(boundary),
        stars: vec![Vec::new(); boundary.points.len()],
        points: std::mem::take(&mut boundary.points),
        cells: Vec::new(),
    };
    cells.iter().for_each(|&cell| improver.add(cell));
    for _ in 0..PASSES {
        let rated =
            (0..improver.cells.len()).filter_map(|cell| Some((improver.rate(improver.cells[cell]?), cell)));
        let mut poor: Vec<_> = rated.filter(|&(quality, _)| quality < AIM_DEG.to_radians().sin()).collect();
        sort::by_value(&mut poor, |rated| rated.0);
        if poor.into_iter().filter(|&(_, cell)| improver.mend(cell)).count() == 0 {
            break;
        }
    }
    // The triangles ride along as cells with a doubled corner.
    let mut elements: Vec<_> = improver.cells.into_iter().flatten().collect();
    let count = elements.len();
    elements.extend(boundary.triangles.iter().map(|&[a, b, c]| [a, b, c, c]));
    compact(&mut improver.points, &mut elements);
    boundary.triangles = elements.drain(count..).map(|[a, b, c, _]| [a, b, c]).collect();
    (boundary.points, *cells) = (improver.points, elements);
}

fn freedoms(boundary: &Surface) -> Vec<Freedom> {
    let mut fans = vec![Vec::new(); boundary.points.len()];
    for (triangle, &tag) in boundary.triangles.iter().zip(&boundary.tags) {
        triangle.iter().for_each(|&vertex| fans[vertex].push((triangle.map(|at| boundary.points[at]), tag)));
    }
    let freedom = |(fan, &home): (&Vec<([Point; 3], _)>, _)| {
        let Some(&(_, first_tag)) = fan.first() else { return Freedom::Inside };
        let sum: Point = fan.iter().map(|&(corners, _)| area_normal(corners)).sum();
        if fan.iter().all(|&(corners, tag)| tag == first_tag && normal(corners).dot(&direction(sum)) > 0.9) {
            Freedom::Sliding { home, normal: direction(sum), reach: 0.2 * sum.norm().sqrt() }
        } else {
            Freedom::Fixed
        }
    };
    fans.iter().zip(&boundary.points).map(freedom).collect()
}

impl Improver {
    fn rate(&self, cell: [usize; 4]) -> f64 {
        quality(cell.map(|vertex| self.points[vertex]))
    }

    fn worst(&self, cells: &[[usize; 4]]) -> f64 {
        cells.iter().map(|&cell| self.rate(cell)).fold(1.0, f64::min)
    }

    fn corners(&self, cells: &[usize]) -> Vec<[usize; 4]> {
        cells.iter().filter_map(|&cell| self.cells[cell]).collect()
    }

    fn add(&mut self, cell: [usize; 4]) {
        cell.iter().for_each(|&vertex| self.stars[vertex].push(self.cells.len()));
        self.cells.push(Some(cell));
    }

    fn sharing(&self, vertices: &[usize]) -> Vec<usize> {
        let has_all = |cell: &usize| vertices[1..].iter().all(|&vertex| self.stars[vertex].contains(cell));
        self.stars[vertices[0]].iter().copied().filter(has_all).collect()
    }

    /// Tries to improve a poor cell, and tells whether anything got better.
    fn mend(&mut self, cell: usize) -> bool {
        let Some(corners @ [a, b, c, d]) = self.cells[cell] else { return false };
        let before = self.rate(corners);
        if before >= AIM_DEG.to_radians().sin() {
            return false;
        }
        let is_urgent = before < URGENT_DEG.to_radians().sin();
        let edges = [[a, b], [a, c], [a, d], [b, c], [b, d], [c, d]].map(|edge| self.sharing(&edge));
        let sides = [[a, b, c], [a, b, d], [a, c, d], [b, c, d]].map(|side| self.sharing(&side));
        let inner = corners.iter().filter(|&&vertex| matches!(self.freedoms[vertex], Freedom::Inside));
        let mut hollows =
            [edges.to_vec(), sides.to_vec(), inner.map(|&at| self.stars[at].clone()).collect()].concat();
        hollows.extend([sides.concat(), edges.concat()].map(sort::distinct));
        if self.reconnect(&hollows) {
            return true;
        }
        for vertex in corners {
            if is_urgent || matches!(self.freedoms[vertex], Freedom::Inside) {
                self.settle(vertex, &self.corners(&self.stars[vertex]));
            }
        }
        self.rate(corners) > 1.05 * before || is_urgent && hollows.iter().any(|hollow| self.insert(hollow))
    }

    /// Takes the best way to refill one of the hollows from one of its vertices. Flips of sides, removals of
    /// edges and contractions are all of this kind.
    fn reconnect(&mut self, hollows: &[Vec<usize>]) -> bool {
        let mut best = (0.0, None);
        for hollow in hollows {
            let old = self.corners(hollow);
            let before = self.worst(&old);
            let walls = Sides::of(&old).boundary(&old);
            let tips = sort::distinct(walls.as_flattened().to_vec());
            for new in tips.iter().map(|&tip| cones(&walls, tip)) {
                let after = self.worst(&new);
                let keeps_walls = || {
                    Sides::of(&new)
                        .boundary(&new)
                        .into_iter()
                        .map(triangle_key)
                        .eq(walls.iter().copied().map(triangle_key))
                };
                if after > (before + 1e-3).max(best.0) && keeps_walls() {
                    best = (after, Some((hollow, new)));
                }
            }
        }
        best.1.map(|(hollow, new)| self.replace(hollow, new)).is_some()
    }

    /// Refills a hollow from a new vertex, if that is better.
    fn insert(&mut self, hollow: &[usize]) -> bool {
        let old = self.corners(hollow);
        let tip = self.points.len();
        let new = cones(&Sides::of(&old).boundary(&old), tip);
        let centres = old.iter().map(|cell| centre(cell.map(|vertex| self.points[vertex])));
        self.points.push(centres.sum::<Point>() / old.len() as f64);
        self.freedoms.push(Freedom::Inside);
        self.settle(tip, &new);
        let is_better = self.worst(&new) > self.worst(&old).max(0.0) + 0.01;
        if is_better {
            self.stars.push(Vec::new());
            self.replace(hollow, new);
        } else {
            self.points.pop();
            self.freedoms.pop();
        }
        is_better
    }

    fn replace(&mut self, hollow: &[usize], new: Vec<[usize; 4]>) {
        for &cell in hollow {
            for vertex in self.cells[cell].take().into_iter().flatten() {
                self.stars[vertex].retain(|&other| other != cell);
            }
        }
        new.into_iter().for_each(|cell| self.add(cell));
    }

    /// Moves a vertex to where the worst of `cells` is best, by a pattern search.
    fn settle(&mut self, vertex: usize, cells: &[[usize; 4]]) {
        let freedom = self.freedoms[vertex];
        let (home, normal, reach) = match freedom {
            Freedom::Fixed => return,
            Freedom::Inside => (Point::zeros(), Point::zeros(), f64::INFINITY),
            Freedom::Sliding { home, normal, reach } => (home, normal, reach),
        };
        let distance = |&other: &usize| (self.points[other] - self.points[vertex]).norm();
        let mut step =
            0.15 * cells.as_flattened().iter().map(distance).sum::<f64>() / (3 * cells.len()) as f64;
        let mut best = self.worst(cells);
        for _ in 0..8 {
            let before = best;
            for code in (0..27).filter(|&code| code != 13) {
                let way = Point::from([code % 3, code / 3 % 3, code / 9].map(|digit| f64::from(digit - 1)));
                let start = self.points[vertex];
                self.points[vertex] += step * direction(way - normal * normal.dot(&way));
                if (self.points[vertex] - home).norm() <= reach
                    && cells.iter().all(|&cell| self.rate(cell) > best)
                {
                    best = self.worst(cells);
                } else {
                    self.points[vertex] = start;
                }
            }
            if best == before {
                step /= 2.0;
            }
        }
    }
}

/// The cells between `tip` and the outward `walls` that do not touch it.
fn cones(walls: &[[usize; 3]], tip: usize) -> Vec<[usize; 4]> {
    walls.iter().filter(|wall| !wall.contains(&tip)).map(|&[a, b, c]| [tip, a, b, c]).collect()
}
