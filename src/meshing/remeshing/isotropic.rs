//! Even triangles on a shape, by splitting, collapsing, flipping and relaxing (Botsch and Kobbelt 2004).

use super::geometry::{area, area_normal, centre, direction, normal, roundness};
use super::shell::{EditableShell, Hinge};
use super::target::{Sizing, TargetShape};
use crate::base::{parallel, progress, sort};
use crate::mesh::{Point, Surface};
use crate::{Progress, Result};

/// Edges stay between these multiples of the local size.
const SHORT: f64 = 0.8;
const LONG: f64 = 4.0 / 3.0;
const ROUNDS: usize = 12;
/// The rounds after which the size shrinks where the triangles do not follow the shape.
const REFINING_ROUNDS: [usize; 2] = [3, 6];
/// How far the middle of an edge may lie from the shape, times the size.
const STRAY: f64 = 0.16;
/// A triangle that is less round than this has no normal to trust.
const FLAT: f64 = 0.1;
const VERTICES_PER_TASK: usize = 256;

struct Remesher<'a> {
    shell: EditableShell,
    shape: &'a TargetShape,
}

/// `shape` is that of `surface` and `ridges`. `sizing` learns where the shape needs shorter edges.
pub fn remesh(
    surface: &Surface,
    ridges: &[Vec<usize>],
    shape: &TargetShape,
    sizing: &mut Sizing,
    progress: &dyn Progress,
) -> Result<Surface> {
    let mut remesher = Remesher { shell: EditableShell::new(surface, ridges), shape };
    remesher.take_sizes(sizing);
    remesher.split_long_edges();
    sizing.follow_thickness(shape, &remesher.samples());
    for round in 0..ROUNDS {
        progress::reached(progress, round as f64 / ROUNDS as f64)?;
        remesher.take_sizes(sizing);
        // The last rounds only even out what there is.
        if round < ROUNDS - 2 {
            remesher.split_long_edges();
            while remesher.collapse_short_edges() > 0 {}
        }
        remesher.flip_edges();
        remesher.relax();
        if REFINING_ROUNDS.contains(&round) {
            sizing.refine(&remesher.misfits(STRAY * sizing.size), 0.65);
        }
    }
    remesher.flip_edges();
    Ok(remesher.shell.to_surface())
}

impl Remesher<'_> {
    fn take_sizes(&mut self, sizing: &Sizing) {
        parallel::for_chunks(&mut self.shell.vertices, VERTICES_PER_TASK, &|_, vertices| {
            for vertex in vertices.iter_mut().filter(|vertex| !vertex.fan.is_empty()) {
                vertex.size = sizing.at(vertex.point);
            }
        });
    }

    fn samples(&self) -> Vec<(Point, Point)> {
        let sample = |vertex: usize| (self.shell.vertices[vertex].point, self.shell.normal(vertex));
        self.shell.live_vertices().into_iter().map(sample).collect()
    }

    /// The length of an edge over the length that it should have.
    fn stretch(&self, a: usize, b: usize) -> f64 {
        let (a, b) = (&self.shell.vertices[a], &self.shell.vertices[b]);
        (a.point - b.point).norm() / a.size.midpoint(b.size)
    }

    /// The edges whose stretch `pick` takes, the shortest first.
    fn edges_by_stretch(&self, pick: impl Fn(f64) -> bool) -> Vec<[usize; 2]> {
        let stretches = self.shell.edges().map(|[a, b]| (self.stretch(a, b), [a, b]));
        let mut edges: Vec<_> = stretches.filter(|&(stretch, _)| pick(stretch)).collect();
        sort::by_value(&mut edges, |edge| edge.0);
        edges.into_iter().map(|(_, edge)| edge).collect()
    }

    fn split_long_edges(&mut self) {
        // Each pass halves the edges, and this bounds the work where projection lengthens them again.
        for _ in 0..16 {
            let long = self.edges_by_stretch(|stretch| stretch > LONG);
            if long.is_empty() {
                break;
            }
            for &[a, b] in long.iter().rev() {
                let Some(hinge) = self.shell.hinge(a, b) else { continue };
                let middle = self.shell.split(hinge);
                self.try_move(middle, self.on_shape(middle, self.shell.vertices[middle].point));
            }
        }
    }

    /// One pass, in which no vertex takes part twice, so that a fine surface coarsens evenly.
    fn collapse_short_edges(&mut self) -> usize {
        let mut is_touched = vec![false; self.shell.vertices.len()];
        let mut collapsed = 0;
        for [a, b] in self.edges_by_stretch(|stretch| stretch < SHORT) {
            if is_touched[a] || is_touched[b] {
                continue;
            }
            let options = [(a, b), (b, a)].into_iter().filter_map(|(from, to)| self.shell.hinge(from, to));
            let rated = options.filter_map(|hinge| Some((self.rate_collapse(hinge)?, hinge)));
            if let Some((_, hinge)) = rated.max_by(|first, second| first.0.total_cmp(&second.0)) {
                self.shell.collapse(hinge);
                (is_touched[a], is_touched[b]) = (true, true);
                collapsed += 1;
            }
        }
        collapsed
    }

    /// The least roundness that is left, if the collapse is allowed.
    fn rate_collapse(&self, hinge: Hinge) -> Option<f64> {
        let [a, b, ..] = hinge.vertices;
        let (from, to) = (&self.shell.vertices[a], &self.shell.vertices[b]);
        let is_tiny = self.stretch(a, b) < SHORT / 3.0;
        let may_leave = from.ridges.is_empty()
            || self.shell.ridge(a, b).is_some() && (!from.is_corner() || to.is_corner() && is_tiny);
        let longest = if is_tiny { 1.25 * LONG } else { LONG };
        let stays_short = || self.shell.neighbours(a).all(|other| self.stretch(b, other) < longest);
        if !(may_leave && stays_short() && self.shell.can_collapse(hinge)) {
            return None;
        }
        self.rate_move(a, to.point, Some(b), 0.25)
    }

    /// The least roundness around `vertex` at `point`, leaving out the triangles at `without`. `None` if a
    /// triangle folds over, or the least roundness falls and ends under `enough`.
    fn rate_move(&self, vertex: usize, point: Point, without: Option<usize>, enough: f64) -> Option<f64> {
        let mean_normal = self.shell.normal(vertex);
        let (mut before, mut after) = (1.0_f64, 1.0_f64);
        for [b, c] in self.shell.ring(vertex) {
            let old = self.shell.at([vertex, b, c]);
            let (old_roundness, old_normal) = (roundness(old), normal(old));
            before = before.min(old_roundness);
            if without == Some(b) || without == Some(c) {
                continue;
            }
            let new = [point, old[1], old[2]];
            let is_flawed = old_roundness < FLAT || old_normal.dot(&mean_normal) < 0.0;
            if normal(new).dot(&old_normal) < 0.6 && !(is_flawed && normal(new).dot(&mean_normal) > 0.0) {
                return None;
            }
            after = after.min(roundness(new));
        }
        (after >= before.min(enough)).then_some(after)
    }

    fn try_move(&mut self, vertex: usize, point: Point) -> bool {
        let is_allowed = self.rate_move(vertex, point, None, 0.45).is_some();
        if is_allowed {
            self.shell.vertices[vertex].point = point;
        }
        is_allowed
    }

    fn on_shape(&self, vertex: usize, point: Point) -> Point {
        match self.shell.vertices[vertex].ridges.first() {
            Some(&(_, ridge)) => self.shape.project_on_ridge(point, ridge),
            None => self.shape.project(point, self.shell.normal(vertex), self.shell.vertices[vertex].size),
        }
    }

    fn flip_edges(&mut self) {
        for _ in 0..2 {
            let edges: Vec<_> = self.shell.edges().collect();
            let gains =
                |&[a, b]: &[usize; 2]| self.shell.hinge(a, b).is_some_and(|hinge| self.flip_gains(hinge));
            for [a, b] in parallel::map(&edges, |edge| gains(edge).then_some(*edge)).into_iter().flatten() {
                if let Some(hinge) = self.shell.hinge(a, b).filter(|&hinge| self.flip_gains(hinge)) {
                    self.shell.flip(hinge);
                }
            }
        }
    }

    /// Whether a flip is worth it, weighing rounder triangles against an edge that lies further from the shape.
    fn flip_gains(&self, hinge: Hinge) -> bool {
        let [a, b, c, d] = self.shell.at(hinge.vertices);
        let (old, new) = ([[a, b, c], [b, a, d]], [[a, d, c], [b, c, d]]);
        let [before, after] = [old, new].map(|[left, right]| roundness(left).min(roundness(right)));
        let [old_cosine, new_cosine] = [old, new].map(|[left, right]| normal(left).dot(&normal(right)));
        let mean_normal = direction(area_normal(old[0]) + area_normal(old[1]));
        let folds =
            new_cosine < old_cosine.min(0.0) || new.iter().any(|&at| normal(at).dot(&mean_normal) <= 0.0);
        let is_fold = old_cosine < -0.8 && new_cosine > 0.0;
        if folds || after < before.min(0.4) && !is_fold || !self.shell.can_flip(hinge) {
            return false;
        }
        if before < FLAT || is_fold || old_cosine.min(new_cosine) > 0.94 {
            return is_fold || after > before + 1e-3;
        }
        let size = self.shell.vertices[hinge.vertices[0]].size;
        let stray = |middle: Point| (self.shape.project(middle, mean_normal, size) - middle).norm() / size;
        after - before > 1e-3 + 3.0 * (stray(centre([c, d])) - stray(centre([a, b])))
    }

    fn relax(&mut self) {
        let mut vertices = self.shell.live_vertices();
        vertices.retain(|&vertex| !self.shell.vertices[vertex].is_corner());
        let goals = parallel::map(&vertices, |&vertex| self.on_shape(vertex, self.balance(vertex)));
        for (vertex, goal) in vertices.into_iter().zip(goals) {
            if !self.try_move(vertex, goal) {
                let nearer = self.shell.vertices[vertex].point.lerp(&goal, 0.3);
                self.try_move(vertex, self.on_shape(vertex, nearer));
            }
        }
    }

    /// Where a vertex would even out the stretch around it, without leaving its tangent.
    fn balance(&self, vertex: usize) -> Point {
        let own = &self.shell.vertices[vertex];
        if let [(a, _), (b, _)] = own.ridges[..] {
            let (a, b) = (&self.shell.vertices[a], &self.shell.vertices[b]);
            let share = (a.size + own.size) / (a.size + 2.0 * own.size + b.size);
            let tangent = direction(b.point - a.point);
            return own.point + 0.7 * tangent * tangent.dot(&(a.point.lerp(&b.point, share) - own.point));
        }
        let mut pull = Point::zeros();
        let mut weights = f64::MIN_POSITIVE;
        for [b, c] in self.shell.ring(vertex) {
            let corners = self.shell.at([vertex, b, c]);
            let weight = area(corners)
                / (own.size + self.shell.vertices[b].size + self.shell.vertices[c].size).powi(2);
            pull += weight * (centre(corners) - own.point);
            weights += weight;
        }
        let step = 1.3 * pull / weights;
        let normal = self.shell.normal(vertex);
        own.point + step - normal * normal.dot(&step)
    }

    /// The middles of the edges that lie further than `tolerance` from the shape, or beside a poor triangle.
    fn misfits(&self, tolerance: f64) -> Vec<Point> {
        let hinges: Vec<_> = self.shell.edges().filter_map(|[a, b]| self.shell.hinge(a, b)).collect();
        let misfit = |hinge: &Hinge| {
            let [a, b, c, d] = self.shell.at(hinge.vertices);
            let middle = centre([a, b]);
            let mean_normal = normal([a, b, c]) + normal([b, a, d]);
            let stray = (self.shape.project(middle, mean_normal, 10.0 * tolerance) - middle).norm();
            (stray > tolerance || roundness([a, b, c]) < 0.3).then_some(middle)
        };
        parallel::map(&hinges, misfit).into_iter().flatten().collect()
    }
}
