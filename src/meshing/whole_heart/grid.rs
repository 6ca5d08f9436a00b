//! The lattice on which a heart is taken apart, and the fields on it.
//!
//! Its lengths are the mm of an adult's heart. A heart of another size is scaled to that, so that one set of thicknesses serves
//! all, and no lattice has more than 13 million nodes.

use nalgebra::Matrix3;

use crate::base::bisection::bounds;
use crate::base::sort;
use crate::mesh::{Point, Surface};
use crate::meshing::isosurface::{self, Voxels, smoothed};

/// The distance between nodes: half of an atrium's wall.
pub const STEP: f64 = 1.25;
pub const NODE_AREA: f64 = STEP * STEP;
pub const NODE_VOLUME: f64 = STEP * STEP * STEP;
/// The room around the heart for its walls and stumps.
const MARGIN: f64 = 25.0;
/// The diameters of adults' hearts and ventricles, which are not scaled, and that to which all others are.
const ADULT_SPANS: std::ops::Range<f64> = 90.0..240.0;
const USUAL_SPAN: f64 = 150.0;

/// A signed distance, which is positive inside.
pub type Field = Voxels<f32>;

#[derive(Debug, Clone)]
pub struct Grid {
    pub size: [usize; 3],
    /// The true length of one of its mm.
    pub scale: f64,
    pub origin: Point,
    /// Its axes as columns, which are orthonormal and right-handed.
    pub frame: Matrix3<f64>,
}

impl Grid {
    /// The lattice around `points`, whose last axis is `up` and whose first lies towards `across`.
    pub fn around(points: &[Point], up: Point, across: Point) -> Self {
        let up = up.normalize();
        let second = up.cross(&across).normalize();
        let frame = Matrix3::from_columns(&[second.cross(&up), second, up]);
        let [low, high] = bounds(points.iter().map(|point| frame.tr_mul(point)));
        let middle = frame * (low + high) / 2.0;
        let span = 2.0 * points.iter().map(|point| (point - middle).norm()).fold(f64::MIN_POSITIVE, f64::max);
        let scale = if ADULT_SPANS.contains(&span) { 1.0 } else { span / USUAL_SPAN };
        let size = ((high - low) / scale).map(|extent| ((extent + 2.0 * MARGIN) / STEP) as usize + 1);
        // The odd offset keeps nodes off the planes in which built meshes and images have their faces.
        let origin = frame * (low - scale * Point::new(0.0137, 0.0291, 0.0419).add_scalar(MARGIN));
        Self { size: size.into(), scale, origin, frame }
    }

    pub fn to_world(&self, place: Point) -> Point {
        self.origin + self.frame * place * self.scale
    }

    pub fn to_place(&self, point: Point) -> Point {
        self.frame.tr_mul(&(point - self.origin)) / self.scale
    }

    pub fn filled<T: Clone>(&self, value: T) -> Voxels<T> {
        Voxels { size: self.size, values: vec![value; self.size.iter().product()] }
    }

    /// The outward surface of the largest part of a field, in the world's coordinates.
    pub fn surface(&self, field: &Field, volume: Option<f64>) -> Option<Surface> {
        let mut surface = isosurface::of_field(field, STEP, volume)?;
        surface.points.iter_mut().for_each(|point| *point = self.to_world(*point));
        Some(surface)
    }
}

impl<T: Copy> Voxels<T> {
    pub fn place(&self, node: usize) -> Point {
        STEP * Point::from(self.coordinates(node).map(|layer| layer as f64))
    }

    pub fn node_at(&self, place: Point) -> usize {
        let layer = |axis: usize| ((place[axis] / STEP + 0.5) as usize).min(self.size[axis] - 1);
        self.strides().into_iter().enumerate().map(|(axis, stride)| layer(axis) * stride).sum()
    }

    pub fn at(&self, place: Point) -> T {
        self.values[self.node_at(place)]
    }

    /// Another lattice of this size, with a value for each node's number.
    pub fn tabulate<U>(&self, value: impl FnMut(usize) -> U) -> Voxels<U> {
        Voxels { size: self.size, values: (0..self.values.len()).map(value).collect() }
    }

    pub fn nodes(&self, is_meant: impl Fn(T) -> bool) -> Vec<usize> {
        (0..self.values.len()).filter(|&node| is_meant(self.values[node])).collect()
    }

    pub fn paint(&mut self, nodes: &[usize], value: T) {
        nodes.iter().for_each(|&node| self.values[node] = value);
    }

    /// The steps in `values` to the six nearest nodes.
    pub fn steps(&self) -> [isize; 6] {
        let [x, y, z] = self.strides().map(|stride| stride as isize);
        [x, -x, y, -y, z, -z]
    }

    /// The six nearest nodes. At the border some are missing or lie on the border opposite.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + use<T> {
        let count = self.values.len();
        self.steps()
            .into_iter()
            .map(move |step| node.wrapping_add_signed(step))
            .filter(move |&next| next < count)
    }

    pub fn centroid(&self, nodes: &[usize]) -> Point {
        nodes.iter().map(|&node| self.place(node)).sum::<Point>() / nodes.len().max(1) as f64
    }

    /// The connected pieces of some nodes, the largest first.
    pub fn pieces(&self, nodes: &[usize]) -> Vec<Vec<usize>> {
        let mut set = self.map(|_| false);
        set.set(nodes, true);
        let mut pieces = isosurface::parts(&set, true, &set.touching_steps());
        sort::by_key(&mut pieces, |piece| std::cmp::Reverse(piece.len()));
        pieces
    }
}

impl Field {
    /// The shape of a mask without gaps narrower than twice `closing`, and without flaps thinner than twice `opening`.
    pub fn rounded(mask: &Voxels<bool>, closing: f32, opening: f32) -> Self {
        let step = STEP as f32;
        let around = if closing > 0.0 {
            mask.distances(step).map(|&distance| distance > closing)
        } else {
            mask.map(|&is_set| !is_set)
        };
        let depth = around.distances(step);
        let to_core = depth.map(|&depth| depth > closing + opening).distances(step);
        // A surface lies about a third of a step short of the nearest node beyond it.
        depth.tabulate(|node| match to_core.values[node] {
            0.0 => depth.values[node] - closing - step / 3.0,
            distance => opening + step / 3.0 - distance,
        })
    }

    /// `deviation` is that of the blur along each axis.
    pub fn smooth(&self, deviation: Point) -> Self {
        smoothed(self, deviation / STEP)
    }

    /// How far the surface must move outwards to hold `volume`, by one step of Newton's method.
    pub fn shortfall(&self, volume: f64) -> f32 {
        let (mut held, mut area) = (0.0, NODE_AREA);
        for share in
            self.values.iter().map(|&value| f64::from(value) / STEP + 0.5).filter(|&share| share > 0.0)
        {
            held += NODE_VOLUME * share.min(1.0);
            area += if share < 1.0 { NODE_AREA } else { 0.0 };
        }
        ((volume - held) / area) as f32
    }

    /// The direction in which it falls.
    pub fn outwards(&self, node: usize) -> Point {
        let value =
            |step| f64::from(*self.values.get(node.wrapping_add_signed(step)).unwrap_or(&self.values[node]));
        let steps = self.steps();
        Point::from_fn(|axis, _| value(steps[2 * axis + 1]) - value(steps[2 * axis])) / (2.0 * STEP)
    }
}
