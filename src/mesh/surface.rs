//! Triangles in space, before there is a wall between them.

use super::Point;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Surface {
    /// The points in mm.
    pub points: Vec<Point>,
    pub triangles: Vec<[usize; 3]>,
    /// The tag of each triangle.
    pub tags: Vec<Option<i32>>,
}
