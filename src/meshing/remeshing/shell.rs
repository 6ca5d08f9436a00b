//! A closed surface whose edges can be split, collapsed and flipped. It knows nothing of when to do so.

use super::geometry::{area_normal, compact, direction};
use crate::mesh::{Point, Surface};

#[derive(Debug, Clone, Default)]
pub struct Vertex {
    pub point: Point,
    /// The length that edges should have here.
    pub size: f64,
    /// The triangles around it. A removed vertex has none.
    pub fan: Vec<usize>,
    /// Its neighbours along ridges, each with the number of the ridge.
    pub ridges: Vec<(usize, usize)>,
}

impl Vertex {
    /// Whether ridges end or meet here.
    pub fn is_corner(&self) -> bool {
        match self.ridges[..] {
            [] => false,
            [(_, first), (_, second)] => first != second,
            _ => true,
        }
    }
}

/// The two triangles at the edge from `a` to `b`: `a b c` and `b a d`.
#[derive(Debug, Clone, Copy)]
pub struct Hinge {
    pub triangles: [usize; 2],
    pub vertices: [usize; 4],
}

pub struct EditableShell {
    pub vertices: Vec<Vertex>,
    /// The triangles, including removed ones, which are in no fan.
    pub triangles: Vec<[usize; 3]>,
    tags: Vec<Option<i32>>,
}

impl EditableShell {
    pub fn new(surface: &Surface, ridges: &[Vec<usize>]) -> Self {
        let vertices = surface.points.iter().map(|&point| Vertex { point, ..Vertex::default() }).collect();
        let mut shell = Self { vertices, triangles: Vec::new(), tags: Vec::new() };
        surface.triangles.iter().zip(&surface.tags).for_each(|(&triangle, &tag)| shell.add(triangle, tag));
        for (number, ridge) in ridges.iter().enumerate() {
            ridge.windows(2).for_each(|ends| shell.link(ends[0], ends[1], number));
        }
        shell
    }

    pub fn to_surface(&self) -> Surface {
        let (mut triangles, tags): (Vec<_>, _) =
            self.live_triangles().map(|at| (self.triangles[at], self.tags[at])).unzip();
        let mut points = self.vertices.iter().map(|vertex| vertex.point).collect();
        compact(&mut points, &mut triangles);
        Surface { points, triangles, tags }
    }

    pub fn live_triangles(&self) -> impl Iterator<Item = usize> {
        (0..self.triangles.len()).filter(|at| self.vertices[self.triangles[*at][0]].fan.contains(at))
    }

    pub fn live_vertices(&self) -> Vec<usize> {
        (0..self.vertices.len()).filter(|&vertex| !self.vertices[vertex].fan.is_empty()).collect()
    }

    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.vertices.len()).flat_map(|a| self.neighbours(a).filter(move |&b| a < b).map(move |b| [a, b]))
    }

    pub fn at<const COUNT: usize>(&self, vertices: [usize; COUNT]) -> [Point; COUNT] {
        vertices.map(|vertex| self.vertices[vertex].point)
    }

    /// The other two corners of each triangle around a vertex, anticlockwise.
    pub fn ring(&self, vertex: usize) -> impl Iterator<Item = [usize; 2]> {
        self.vertices[vertex].fan.iter().map(move |&triangle| match self.triangles[triangle] {
            [a, b, c] if a == vertex => [b, c],
            [a, b, c] if b == vertex => [c, a],
            [a, b, _] => [a, b],
        })
    }

    pub fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.ring(vertex).map(|[next, _]| next)
    }

    pub fn normal(&self, vertex: usize) -> Point {
        direction(self.ring(vertex).map(|[b, c]| area_normal(self.at([vertex, b, c]))).sum())
    }

    pub fn ridge(&self, a: usize, b: usize) -> Option<usize> {
        self.vertices[a].ridges.iter().find(|&&(other, _)| other == b).map(|&(_, ridge)| ridge)
    }

    /// The triangles at an edge, or `None` if it is gone.
    pub fn hinge(&self, a: usize, b: usize) -> Option<Hinge> {
        let side = |from: usize, to: usize| {
            let mut fan = self.vertices[from].fan.iter().zip(self.ring(from));
            fan.find(|&(_, [next, _])| next == to).map(|(&triangle, [_, third])| (triangle, third))
        };
        let ((left, c), (right, d)) = (side(a, b)?, side(b, a)?);
        Some(Hinge { triangles: [left, right], vertices: [a, b, c, d] })
    }

    /// Adds a vertex in the middle of the edge, and returns it.
    pub fn split(&mut self, Hinge { triangles: [left, right], vertices: [a, b, c, d] }: Hinge) -> usize {
        let middle = self.vertices.len();
        let (from, to) = (&self.vertices[a], &self.vertices[b]);
        let point = from.point.lerp(&to.point, 0.5);
        let size = from.size.midpoint(to.size);
        self.vertices.push(Vertex { point, size, ..Vertex::default() });
        self.replace(left, [a, middle, c]);
        self.replace(right, [middle, a, d]);
        self.add([middle, b, c], self.tags[left]);
        self.add([b, middle, d], self.tags[right]);
        if let Some(ridge) = self.ridge(a, b) {
            self.unlink(a, b);
            self.link(a, middle, ridge);
            self.link(middle, b, ridge);
        }
        middle
    }

    /// Whether the surface and its ridges keep their topology when `a` merges into `b`.
    pub fn can_collapse(&self, Hinge { vertices: [a, b, c, d], .. }: Hinge) -> bool {
        let shared = self.neighbours(a).filter(|&near| self.neighbours(b).any(|other| other == near)).count();
        let doubles_ridge = self.vertices[a].ridges.iter().any(|&(other, _)| self.ridge(b, other).is_some());
        shared == 2 && !doubles_ridge && [c, d].iter().all(|&tip| self.vertices[tip].fan.len() > 3)
    }

    pub fn collapse(&mut self, Hinge { triangles, vertices: [a, b, ..] }: Hinge) {
        triangles.into_iter().for_each(|triangle| self.detach(triangle));
        for triangle in self.vertices[a].fan.clone() {
            self.replace(
                triangle,
                self.triangles[triangle].map(|vertex| if vertex == a { b } else { vertex }),
            );
        }
        for (other, ridge) in self.vertices[a].ridges.clone() {
            self.unlink(a, other);
            if other != b {
                self.link(b, other, ridge);
            }
        }
    }

    pub fn can_flip(&self, Hinge { vertices: [a, b, c, d], .. }: Hinge) -> bool {
        c != d && self.ridge(a, b).is_none() && self.neighbours(c).all(|other| other != d)
    }

    pub fn flip(&mut self, Hinge { triangles: [left, right], vertices: [a, b, c, d] }: Hinge) {
        self.replace(left, [a, d, c]);
        self.replace(right, [b, c, d]);
    }

    fn add(&mut self, corners: [usize; 3], tag: Option<i32>) {
        self.triangles.push(corners);
        self.tags.push(tag);
        self.replace(self.triangles.len() - 1, corners);
    }

    fn detach(&mut self, triangle: usize) {
        for vertex in self.triangles[triangle] {
            self.vertices[vertex].fan.retain(|&other| other != triangle);
        }
    }

    fn replace(&mut self, triangle: usize, corners: [usize; 3]) {
        self.detach(triangle);
        self.triangles[triangle] = corners;
        corners.into_iter().for_each(|vertex| self.vertices[vertex].fan.push(triangle));
    }

    fn link(&mut self, a: usize, b: usize, ridge: usize) {
        self.vertices[a].ridges.push((b, ridge));
        self.vertices[b].ridges.push((a, ridge));
    }

    fn unlink(&mut self, a: usize, b: usize) {
        self.vertices[a].ridges.retain(|&(other, _)| other != b);
        self.vertices[b].ridges.retain(|&(other, _)| other != a);
    }
}
