//! The patient's directions, from how the chambers lie. Files do not agree on their axes, and meshes state none.

use super::grid::Field;
use super::segmentation::Segmentation;
use crate::base::sort;
use crate::mesh::{Chamber, Part, PerChamber, Point};

/// In the chest, the line from the right ventricle to the left atrium rises by about this, in radians.
const BACKWARD_RISE: f64 = 0.4;
/// The line from the right atrium to the left ventricle falls by about this.
const LEFTWARD_FALL: f64 = 0.15;
/// A place is as good as one that lies this much further along a direction, for each mm that it is nearer to its line.
const STRAYING: f64 = 0.7;
/// The same for each mm that it is less crowded.
const CROWDING: f64 = 4.0;

pub struct Bearings {
    centroids: PerChamber<Point>,
    left: Point,
    back: Point,
    up: Point,
}

impl Bearings {
    /// Up is the side of the four chambers' plane that has the arteries, or else the right ventricle's outflow tract. So a
    /// mirror image gets mirrored bearings.
    pub fn of(found: &Segmentation) -> Self {
        let centroids = PerChamber::from_fn(|chamber| found.voxels.centroid(&found.pool(chamber.muscle())));
        let [lv, rv, la, ra] = Chamber::ALL.map(|chamber| centroids[chamber]);
        let unit = |vector: Point| vector.try_normalize(1e-9).unwrap_or_else(Point::x);
        let left = unit(lv - ra);
        let normal = unit(left.cross(&(la - rv)));
        let back = normal.cross(&left);
        let height = |node: usize| normal.dot(&(found.voxels.place(node) - rv));
        let artery = found.pool(Part::PulmonaryArtery);
        let witnesses = if artery.is_empty() { found.pool(Part::Rv) } else { artery };
        let normal = normal * witnesses.into_iter().map(|node| height(node).powi(3)).sum::<f64>().signum();
        let up = unit(normal + BACKWARD_RISE.tan() * back - LEFTWARD_FALL.tan() * left);
        let left = unit(left - up * up.dot(&left));
        Self { centroids, left, back: unit(back - up * up.dot(&back) - left * left.dot(&back)), up }
    }

    /// How far a place lies to the left of a chamber's centroid, behind it, and above it.
    pub fn offset(&self, chamber: Chamber, place: Point) -> Point {
        let offset = place - self.centroids[chamber];
        Point::new(offset.dot(&self.left), offset.dot(&self.back), offset.dot(&self.up))
    }

    /// Whether a place lies on the left atrium's side that is away from the right heart. The patient's left tells that poorly,
    /// since it points half towards the apex.
    pub fn is_lateral(&self, place: Point) -> bool {
        let [lv, rv, la, ra] = Chamber::ALL.map(|chamber| self.centroids[chamber]);
        let long_axis = la - lv;
        (place - la).cross(&long_axis).dot(&(lv - rv + la - ra).cross(&long_axis)) > 0.0
    }

    /// The node on a chamber's `pool` that lies furthest towards the left, the back and the top in these proportions. The tip of
    /// a stump near that line wins. `crowding` is how much too near a node lies to something else.
    pub fn furthest(
        &self,
        chamber: Chamber,
        pool: &Field,
        towards: [f64; 3],
        crowding: impl Fn(usize) -> f64,
    ) -> usize {
        let towards = Point::from(towards).normalize();
        sort::best(pool.nodes(|value| value.abs() < 1.0), |node| {
            let offset = self.offset(chamber, pool.place(node));
            offset.dot(&towards)
                - STRAYING * offset.cross(&towards).norm()
                - CROWDING * crowding(node).max(0.0)
        })
    }
}
